package rest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// maxMessage is how many bytes of a server's message an error quotes.
const maxMessage = 400

// ErrUnclear marks a call that got no usable answer. If it was a write, it may
// or may not have been applied.
var ErrUnclear = errors.New("no clear answer")

// ErrTooSlow marks an optional read that timed out. It is a kind of ErrUnclear.
var ErrTooSlow = fmt.Errorf("%w in time", ErrUnclear)

// A doubtError is an error of any kind that came after a write which may have been applied.
type doubtError struct{ error }

func (e doubtError) Unwrap() error { return e.error }

// Doubt marks err as coming after a write that may have been applied. Its kind and its words stay.
func Doubt(err error) error {
	if err == nil {
		return nil
	}
	return doubtError{err}
}

// InDoubt reports whether err is unclear, or came after a write that may have been applied.
func InDoubt(err error) bool { return errors.Is(err, ErrUnclear) || errors.As(err, &doubtError{}) }

// A StopError means that no other call will fare better: the credentials are
// dead, or the server stays down.
type StopError struct{ error }

// Unwrap gives the cause.
func (e StopError) Unwrap() error { return e.error }

// Stop marks err as a StopError.
func Stop(err error) error { return StopError{err} }

func stopf(format string, args ...any) error { return StopError{fmt.Errorf(format, args...)} }

// IsStop reports whether err holds a StopError.
func IsStop(err error) bool { return errors.As(err, &StopError{}) }

// A StatusError is an answer other than 2xx.
type StatusError struct {
	// Call is the method and the masked path.
	Call   string
	Status int
	// JSON is false for a page from a proxy or a router, which says nothing
	// about the thing that was asked for.
	JSON bool
	// Message is the server's own, scrubbed.
	Message string
	// Code is the name of the status in a reply of Google's, such as PERMISSION_DENIED.
	Code string

	// blocked marks a 403 that no permission would mend.
	blocked bool
	// inconclusive marks a 4xx that stands for an outage, and says nothing about what was asked for.
	inconclusive bool
}

func (e *StatusError) Error() string {
	return fmt.Sprintf("%s: HTTP %d: %s", e.Call, e.Status, e.Message)
}

// conclusive returns the answer behind err, or a zero one.
func conclusive(err error) StatusError {
	if answer, ok := errors.AsType[*StatusError](err); ok && !answer.inconclusive {
		return *answer
	}
	return StatusError{}
}

// Status returns the HTTP status behind err, or 0. It is also 0 for a 4xx that
// stands for an outage, so that no caller can take one for a refusal or for absence.
func Status(err error) int { return conclusive(err).Status }

// IsRefusal reports whether the API itself said no, as opposed to a proxy or a broken connection.
func IsRefusal(err error) bool { return apiStatus(err)/100 == 4 && !errors.Is(err, ErrUnclear) }

// IsMalformed reports whether err is a 400 over the form of the request, and not over the server's state.
func IsMalformed(err error) bool {
	answer := conclusive(err)
	return answer.Status == http.StatusBadRequest && answer.Code != failedPrecondition
}

// IsDenied reports whether err is a 403 that a permission might mend.
func IsDenied(err error) bool {
	answer := conclusive(err)
	return answer.Status == http.StatusForbidden && !answer.blocked
}

// IsMissing reports whether the API itself said that the thing does not exist.
func IsMissing(err error) bool { return apiStatus(err) == http.StatusNotFound }

// IgnoreMissing returns nil if IsMissing holds for err, and otherwise err.
func IgnoreMissing(err error) error {
	if IsMissing(err) {
		return nil
	}
	return err
}

// IsConflict reports whether the API itself said that the thing exists already.
func IsConflict(err error) bool { return apiStatus(err) == http.StatusConflict }

// apiStatus is Status, but 0 for a page from a proxy or a router.
func apiStatus(err error) int {
	if answer := conclusive(err); answer.JSON {
		return answer.Status
	}
	return 0
}

// hidden is what no error or log line may hold: the few secrets of the call and the client, and the many of the job.
type hidden struct {
	few  []sources.Secret
	many func(string) string
}

func (h hidden) known(text string) string { return scrub.Known(h.many(text), h.few...) }

func (h hidden) reply(text string) string { return scrub.Reply(h.many(text), h.few...) }

func newStatusError(call string, status int, body []byte, hide hidden) *StatusError {
	answer := &StatusError{Call: call, Status: status, JSON: json.Valid(body), Message: http.StatusText(status)}
	if !answer.JSON {
		if len(body) > 0 {
			answer.Message += " (the reply is not JSON; it may come from a proxy, or the address may be wrong)"
			answer.blocked = status == http.StatusForbidden
		}
		return answer
	}

	message := hide.reply(serverMessage(body))
	answer.Message = cmp.Or(Shorten(message, maxMessage), answer.Message)

	google := parseGoogleError(body)
	answer.Code = google.Status
	if status != http.StatusForbidden {
		return answer
	}
	if advice := google.blockAdvice(hide); advice != "" {
		answer.blocked = true
		answer.Message += " (" + advice + ")"
	}
	return answer
}

// Shorten cuts a message to limit bytes, and marks the cut.
func Shorten(message string, limit int) string {
	if len(message) <= limit {
		return message
	}
	return strings.ToValidUTF8(message[:limit], "") + "…"
}

// TransportError is the error for a call that got no reply. It leaves out the
// URL, which may hold a key, and does not wrap cause, which a caller could print unscrubbed.
func TransportError(call string, cause error, hide []sources.Secret) error {
	return transportError(call, cause, hidden{few: hide, many: scrub.Scrubber{}.Text})
}

func transportError(call string, cause error, hide hidden) error {
	if withURL, ok := errors.AsType[*url.Error](cause); ok {
		cause = withURL.Err
	}
	return fmt.Errorf("%s: %s", call, hide.reply(cause.Error()))
}

// serverMessage finds the sentence in the error bodies of Google, Edge, Kong and 3scale.
func serverMessage(body []byte) string {
	var shapes struct {
		Message string
		Error   json.RawMessage
		Fault   struct{ FaultString string }
	}
	var nested struct{ Message string }
	var plain string
	// Each shape that does not fit just stays empty.
	_ = json.Unmarshal(body, &shapes)
	_ = json.Unmarshal(shapes.Error, &nested)
	_ = json.Unmarshal(shapes.Error, &plain)
	return cmp.Or(nested.Message, shapes.Message, shapes.Fault.FaultString, plain)
}
