package sim

import (
	"fmt"
	"net/http"
	"strconv"
)

// apiError is a call's failure. Some messages repeat the key or the path on purpose:
// a client must scrub them, since Apigee does not promise to keep keys out of its own.
type apiError struct {
	httpStatus int
	rpcStatus  string
	apigeeCode string // such as developer.service.AppDoesNotExist; not every failure has one
	message    string
	info       *detailJSON // Google's own reason, for a call that never reached Apigee
	isPage     bool        // a proxy's HTML, in place of JSON
}

func newError(httpStatus int, rpcStatus, message string) *apiError {
	return &apiError{httpStatus: httpStatus, rpcStatus: rpcStatus, message: message}
}

func invalid(format string, args ...any) *apiError {
	return newError(http.StatusBadRequest, "INVALID_ARGUMENT", fmt.Sprintf(format, args...))
}

func precondition(format string, args ...any) *apiError {
	return newError(http.StatusBadRequest, "FAILED_PRECONDITION", fmt.Sprintf(format, args...))
}

func notFound(format string, args ...any) *apiError {
	return newError(http.StatusNotFound, "NOT_FOUND", fmt.Sprintf(format, args...))
}

func conflict(format string, args ...any) *apiError {
	return newError(http.StatusConflict, "ABORTED", fmt.Sprintf(format, args...))
}

func forbidden(format string, args ...any) *apiError {
	return newError(http.StatusForbidden, "PERMISSION_DENIED", fmt.Sprintf(format, args...))
}

func unauthenticated() *apiError {
	const message = "Request had invalid authentication credentials. " +
		"Expected OAuth 2 access token, login cookie or other valid authentication credential."
	return newError(http.StatusUnauthorized, "UNAUTHENTICATED", message)
}

func exhausted() *apiError {
	return newError(http.StatusTooManyRequests, "RESOURCE_EXHAUSTED", "Quota exceeded for service 'apigee.googleapis.com'.")
}

func unavailable(path string) *apiError {
	return newError(http.StatusServiceUnavailable, "UNAVAILABLE", "The service is currently unavailable for "+path)
}

func internalError(path string) *apiError {
	return newError(http.StatusInternalServerError, "INTERNAL", "Internal error encountered while serving "+path)
}

func deadlineExceeded() *apiError {
	return newError(http.StatusGatewayTimeout, "DEADLINE_EXCEEDED", "Deadline expired before operation could complete.")
}

func runtimeDown() *apiError {
	return precondition("no connections available from the Apigee connect agent(s)").
		withApigeeCode("gaambo.request.connection.failed")
}

func locked() *apiError { return precondition("the resource is locked by another operation") }

func unknownParameter(name string) *apiError {
	return invalid("Invalid JSON payload received. Unknown name %q: Cannot bind query parameter. "+
		"Field '%s' could not be found in request message.", name, name)
}

// alreadyExists refuses a second owner or app of one name.
func (c *call) alreadyExists(what, name string) *apiError {
	if c.quirks.Duplicate400 {
		return precondition("%s %s already exists", what, name)
	}
	return conflict("%s %s already exists", what, name)
}

func (e *apiError) withApigeeCode(code string) *apiError {
	e.apigeeCode = code
	return e
}

type errorReplyJSON struct {
	Error errorJSON `json:"error"`
}

type errorJSON struct {
	Code    int          `json:"code"`
	Message string       `json:"message"`
	Status  string       `json:"status"`
	Details []detailJSON `json:"details,omitempty"`
}

type detailJSON struct {
	Type       string            `json:"@type"`
	Violations []violationJSON   `json:"violations,omitempty"`
	RequestID  string            `json:"requestId,omitempty"`
	Reason     string            `json:"reason,omitempty"`
	Metadata   map[string]string `json:"metadata,omitempty"`
}

type violationJSON struct {
	Type        string `json:"type"`
	Subject     string `json:"subject"`
	Description string `json:"description"`
}

func (c *call) errorReply(e *apiError) reply {
	if e.isPage {
		return reply{status: e.httpStatus, body: htmlPage(e.message)}
	}
	body := errorJSON{Code: e.httpStatus, Message: e.message, Status: e.rpcStatus}
	if e.info != nil && !c.quirks.NoErrorDetails {
		body.Details = []detailJSON{*e.info}
	}
	if e.apigeeCode != "" && !c.quirks.NoErrorDetails {
		violation := violationJSON{Type: e.apigeeCode, Subject: "[" + c.orgName + "]", Description: e.message}
		body.Details = []detailJSON{
			{Type: "type.googleapis.com/google.rpc.PreconditionFailure", Violations: []violationJSON{violation}},
			{Type: "type.googleapis.com/google.rpc.RequestInfo", RequestID: strconv.Itoa(c.number)},
		}
	}
	return reply{status: e.httpStatus, body: errorReplyJSON{Error: body}}
}
