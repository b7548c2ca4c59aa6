package rest

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strings"
)

const failedPrecondition = "FAILED_PRECONDITION"

// Reasons for a 403, as Google's ErrorInfo names them.
const (
	permissionDenied = "IAM_PERMISSION_DENIED"
	serviceDisabled  = "SERVICE_DISABLED"
	policyViolated   = "SECURITY_POLICY_VIOLATED"
)

// maxIdentifier is well above the length of those that VPC Service Controls gives.
const maxIdentifier = 200

var identifierInMessage = regexp.MustCompile(`vpcServiceControlsUniqueIdentifier\W+([\w-]+)`)

// A googleError is the body of an error from one of Google's APIs.
type googleError struct {
	Status, Message string
	Details         []struct {
		Reason     string
		Metadata   struct{ UID string }
		Violations []struct{ Type, Description string }
	}
}

// parseGoogleError gives a zero value for a body of another shape.
func parseGoogleError(body []byte) googleError {
	var reply struct{ Error googleError }
	_ = json.Unmarshal(body, &reply) // what does not fit stays empty
	return reply.Error
}

// reason falls back on the message, since the details may be absent.
func (e googleError) reason() string {
	for _, detail := range e.Details {
		if detail.Reason != "" {
			return detail.Reason
		}
	}
	switch {
	case e.identifier() != "":
		return policyViolated
	case strings.Contains(e.Message, "has not been used in project"):
		return serviceDisabled
	}
	return ""
}

// identifier is what finds a refusal by VPC Service Controls in Google's logs.
func (e googleError) identifier() string {
	if match := identifierInMessage.FindStringSubmatch(e.Message); match != nil {
		return match[1]
	}
	var found string
	for _, detail := range e.Details {
		found = cmp.Or(found, detail.Metadata.UID)
		for _, violation := range detail.Violations {
			if violation.Type == "VPC_SERVICE_CONTROLS" {
				found = cmp.Or(found, violation.Description)
			}
		}
	}
	return found
}

// blockAdvice says what to do about a 403 that no role would mend. It is empty for any other.
func (e googleError) blockAdvice(hide hidden) string {
	reason := e.reason()
	switch reason {
	case "", permissionDenied:
		return ""
	case serviceDisabled:
		return "SERVICE_DISABLED: switch the API on in the project named, with 'gcloud services enable apigee.googleapis.com'"
	case policyViolated:
		advice := "VPC Service Controls refused the call: run from inside the perimeter, or ask for an ingress rule"
		// The identifier looks like a key, so the message has it masked. Only known secrets are taken out here.
		identifier := Shorten(hide.known(e.identifier()), maxIdentifier)
		if identifier == "" {
			return advice
		}
		return advice + "; the perimeter's admin or Google's support will ask for the identifier " + identifier
	}
	return "the reason is " + Shorten(hide.reply(reason), maxIdentifier)
}
