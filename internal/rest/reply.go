package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"regexp"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

const (
	// statusCancelled is how Google's front ends report a call that was broken off.
	statusCancelled = 499
	// A call that fails after this long has met a time limit, however a proxy reports that.
	slowFailure = 10 * time.Second
)

// runtimeDownSigns tell Apigee's reply in an outage from its other failed preconditions, which are refusals.
var runtimeDownSigns = regexp.MustCompile(`(?i)gaambo\.request\.connection|no connections|apigee.connect.agent`)

// A Reply is the result of one attempt. Its Status is 0 if Err is set.
type Reply struct {
	Started time.Time
	Status  int
	Header  http.Header
	Body    []byte
	// Err is why no whole reply arrived.
	Err error

	// garbled marks a 2xx whose body is cut off or is not JSON.
	garbled bool
	// token is the bearer token that was sent.
	token sources.Secret
}

func (r Reply) isThrottled() bool {
	if r.Status == http.StatusForbidden {
		// Some Google front ends report a spent quota as 403.
		return bytes.Contains(r.Body, []byte("RATE_LIMIT_EXCEEDED"))
	}
	return r.Status == http.StatusTooManyRequests
}

// isTransient reports whether r says nothing definite about the request, so that another attempt may fare better.
func (r Reply) isTransient() bool {
	if r.Err != nil || r.garbled {
		return true
	}
	if r.isRuntimeDown() {
		return true
	}
	if r.Status == http.StatusBadRequest {
		// Apigee's answer while another operation holds the resource.
		return bytes.Contains(r.Body, []byte("locked by another operation"))
	}
	return r.Status >= 500 || r.isCutShort()
}

// isRuntimeDown reports whether r is the 400 with which Apigee says that it cannot reach the org's runtime.
func (r Reply) isRuntimeDown() bool {
	if r.Status != http.StatusBadRequest {
		return false
	}
	return bytes.Contains(r.Body, []byte(failedPrecondition)) && runtimeDownSigns.Match(r.Body)
}

// isTimeout reports whether r, which has just failed, ran into a time limit: the server's, a proxy's or ours.
func (r Reply) isTimeout() bool {
	if netErr, ok := errors.AsType[net.Error](r.Err); ok && netErr.Timeout() {
		return true
	}
	if r.Status == http.StatusGatewayTimeout || r.isCutShort() {
		return true
	}
	return time.Since(r.Started) >= slowFailure && !r.isRuntimeDown()
}

// isCutShort reports whether r is a 4xx that says only that the call did not run to its end.
func (r Reply) isCutShort() bool {
	return r.Status == http.StatusRequestTimeout || r.Status == statusCancelled
}

// mayBeFromProxy reports whether r is a refusal that is not in the API's own words.
func (r Reply) mayBeFromProxy() bool {
	isRefusal := r.Status/100 == 4 && r.Status != http.StatusUnauthorized
	return isRefusal && !json.Valid(r.Body)
}

// mayBeApplied reports whether a write that failed with r could have taken effect all the same.
func (r Reply) mayBeApplied() bool {
	if netErr, ok := errors.AsType[*net.OpError](r.Err); ok {
		neverConnected := netErr.Op == "dial" || netErr.Op == "proxyconnect"
		return !neverConnected
	}
	if r.Status/100 != 4 {
		return true
	}
	return r.isCutShort() || r.isRuntimeDown()
}
