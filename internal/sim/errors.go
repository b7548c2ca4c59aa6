package sim

import (
	"fmt"
	"net/http"
	"strconv"
)

// apiError is a call's failure. Some messages repeat the key or the path on purpose:
// a client must scrub them, since Apigee does not promise to keep keys out of its own.
type apiError struct {
	code    int
	status  string
	dotted  string // Apigee's own code, if the failure has one
	message string
}

func invalid(format string, args ...any) *apiError {
	return &apiError{code: http.StatusBadRequest, status: "INVALID_ARGUMENT", message: fmt.Sprintf(format, args...)}
}

func precondition(format string, args ...any) *apiError {
	return &apiError{code: http.StatusBadRequest, status: "FAILED_PRECONDITION", message: fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) *apiError {
	return &apiError{code: http.StatusNotFound, status: "NOT_FOUND", message: fmt.Sprintf(format, args...)}
}

func conflict(format string, args ...any) *apiError {
	return &apiError{code: http.StatusConflict, status: "ABORTED", message: fmt.Sprintf(format, args...)}
}

func forbidden(format string, args ...any) *apiError {
	return &apiError{code: http.StatusForbidden, status: "PERMISSION_DENIED", message: fmt.Sprintf(format, args...)}
}

func unauthenticated() *apiError {
	return &apiError{
		code: http.StatusUnauthorized, status: "UNAUTHENTICATED",
		message: "Request had invalid authentication credentials. Expected OAuth 2 access token, login cookie or other valid authentication credential.",
	}
}

func exhausted() *apiError {
	return &apiError{code: http.StatusTooManyRequests, status: "RESOURCE_EXHAUSTED", message: "Quota exceeded for service 'apigee.googleapis.com'."}
}

func unavailable(path string) *apiError {
	return &apiError{code: http.StatusServiceUnavailable, status: "UNAVAILABLE", message: "The service is currently unavailable for " + path}
}

func internalError(path string) *apiError {
	return &apiError{code: http.StatusInternalServerError, status: "INTERNAL", message: "Internal error encountered while serving " + path}
}

func locked() *apiError { return precondition("the resource is locked by another operation") }

func unknownParameter(name string) *apiError {
	return invalid("Invalid JSON payload received. Unknown name %q: Cannot bind query parameter. Field '%s' could not be found in request message.", name, name)
}

// exists refuses a second owner or app of one name.
func (c *call) exists(what, name string) *apiError {
	if c.quirks.Duplicate400 {
		return precondition("%s %s already exists", what, name)
	}
	return conflict("%s %s already exists", what, name)
}

func (e *apiError) coded(dotted string) *apiError {
	e.dotted = dotted
	return e
}

type errorJSON struct {
	Code    int          `json:"code"`
	Message string       `json:"message"`
	Status  string       `json:"status"`
	Details []detailJSON `json:"details,omitempty"`
}

type detailJSON struct {
	Type       string          `json:"@type"`
	Violations []violationJSON `json:"violations,omitempty"`
	RequestID  string          `json:"requestId,omitempty"`
}

type violationJSON struct {
	Type        string `json:"type"`
	Subject     string `json:"subject"`
	Description string `json:"description"`
}

func (c *call) failure(e *apiError) reply {
	body := errorJSON{Code: e.code, Message: e.message, Status: e.status}
	if e.dotted != "" && !c.quirks.NoErrorDetails {
		body.Details = []detailJSON{
			{Type: "type.googleapis.com/google.rpc.PreconditionFailure", Violations: []violationJSON{{e.dotted, "[" + c.orgName + "]", e.message}}},
			{Type: "type.googleapis.com/google.rpc.RequestInfo", RequestID: strconv.Itoa(c.number)},
		}
	}
	return reply{status: e.code, body: struct {
		Error errorJSON `json:"error"`
	}{body}}
}
