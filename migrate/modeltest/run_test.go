package modeltest

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
)

// A run is one command under way. It stands between the job and the org, and deals out the faults.
type run struct {
	world *world
	command
	// token tells this run's calls from stragglers of an earlier one.
	token  string
	cancel context.CancelFunc

	// plan is empty until there is one.
	plan result
	// reads counts those since the last write.
	writes, reads int
	calls         []string

	// struck has the call that each fault has struck, by the fault's index.
	struck map[int]moment
	// standing has the faults that strike every call of a step.
	standing map[string]faultKind
	late     []*lateCall
	// atKill is the checkpoint as the kill left it. It is nil while the job lives.
	atKill checkpointFiles
}

// A lateCall takes effect after so many further calls, or else once its command has ended.
type lateCall struct {
	*call
	callsLeft       int
	wasAcknowledged bool
	// isSuperseded is set once the job has sent another write for the same thing.
	isSuperseded bool
}

func (r *run) isKilled() bool { return r.atKill != nil }

func (r *run) wasDisturbed() bool { return len(r.struck) > 0 }

func (r *run) wasStoppedByStrict(res result) bool {
	hasCause := r.strict && res.problems() > 0
	return hasCause && r.writes == 0
}

// serve answers one call. A nil reply cuts the connection.
func (r *run) serve(c *call) *httptest.ResponseRecorder {
	if r.isKilled() {
		return errorReply(http.StatusForbidden, "PERMISSION_DENIED")
	}
	r.world.oracle.races.noteCall()
	f := r.faultFor(c)
	r.calls = append(r.calls, c.String())
	r.reads++
	if c.isWrite() {
		r.writes++
		r.reads = 0
	}

	overtaken := r.late
	reply := r.answer(c, f)
	r.world.oracle.races.noteSent(c, r.world.now)
	for _, late := range overtaken {
		isFollowUp := c.isWrite() && c.subject() == late.subject()
		// Going on after a bare acknowledgement is no race: the job could have read it back.
		isTakenOnTrust := late.wasAcknowledged && c.step != late.step
		if isFollowUp && !isTakenOnTrust {
			late.isSuperseded = true
		}
		late.callsLeft--
		if late.callsLeft == 0 {
			r.world.landLate(late)
		}
	}
	return reply
}

// faultFor lets the admin cut in, and returns the fault, if any, that decides the call's fate.
func (r *run) faultFor(c *call) fault {
	chosen := fault{kind: r.standing[c.step]}
	for i, f := range r.faults {
		_, isSpent := r.struck[i]
		mustWait := chosen.kind != "" && f.kind != adminCutsIn
		if isSpent || mustWait {
			continue
		}
		if !r.hasReached(f.at, c) || !f.suits(c) {
			continue
		}
		r.struck[i] = moment{call: c.String(), skip: r.countCalls(c.String())}
		r.world.reached[string(f.kind)]++
		if f.kind == adminCutsIn {
			r.world.log("      ! before %s: %s", c, f.edit)
			r.world.adminEdit(f.edit)
			continue
		}
		chosen = f
	}
	return chosen
}

func (r *run) hasReached(at moment, c *call) bool {
	if at.call != "" {
		return strings.HasPrefix(c.String(), at.call) && r.countCalls(at.call) >= at.skip
	}
	if at.writes > 0 && r.plan.Writes == 0 {
		return false
	}
	writes := at.writes % (r.plan.Writes + 1)
	if r.writes != writes {
		return r.writes > writes
	}
	return c.isWrite() || r.reads >= at.reads
}

func (r *run) countCalls(prefix string) int {
	count := 0
	for _, text := range r.calls {
		if strings.HasPrefix(text, prefix) {
			count++
		}
	}
	return count
}

func (f fault) suits(c *call) bool {
	switch f.kind {
	case lateWrite, refuseAlways:
		return c.isWrite()
	case ignoreOnce, ignoreAlways, lateEffect:
		// Only a status action is known to be acknowledged without effect.
		return strings.HasPrefix(c.step, "revoke") || strings.HasPrefix(c.step, "approve")
	}
	return true
}

func (r *run) answer(c *call, f fault) *httptest.ResponseRecorder {
	w := r.world
	if f.kind != "" {
		w.log("      ! %s %s", f.kind, c)
	}
	if f.kind == refuseAlways || f.kind == ignoreAlways {
		r.standing[c.step] = f.kind
	}

	switch f.kind {
	case killBefore:
		r.kill()
		return nil
	case killAfter:
		w.forward(c)
		r.kill()
		return nil
	case interrupt:
		r.cancel()
	case cutReply:
		w.forward(c)
		return nil
	case spoilReply:
		w.forward(c)
		return errorReply(http.StatusInternalServerError, "INTERNAL")
	case lateWrite:
		r.late = append(slices.Clip(r.late), &lateCall{call: c, callsLeft: f.delay})
		return errorReply(http.StatusGatewayTimeout, "DEADLINE_EXCEEDED")
	case lateEffect:
		r.late = append(slices.Clip(r.late), &lateCall{call: c, callsLeft: f.delay, wasAcknowledged: true})
		return &httptest.ResponseRecorder{Code: http.StatusNoContent}
	case unavailable:
		return errorReply(http.StatusServiceUnavailable, "UNAVAILABLE")
	case refuseOnce, refuseAlways:
		return errorReply(http.StatusBadRequest, "INVALID_ARGUMENT")
	case ignoreOnce, ignoreAlways:
		return &httptest.ResponseRecorder{Code: http.StatusNoContent}
	}

	reply := w.forward(c)
	if !c.isWrite() {
		w.oracle.races.noteRead(c, reply, w.now)
	}
	return reply
}

// kill keeps the checkpoint as it is at this call. The job goes on in vain: nothing
// more of it reaches the org, and what it still saves is thrown away.
func (r *run) kill() {
	r.atKill = r.world.readCheckpoint()
	r.cancel()
}

func errorReply(code int, status string) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	reply.Header().Set("Content-Type", "application/json")
	reply.WriteHeader(code)
	fmt.Fprintf(reply, `{"error":{"code":%d,"message":"injected fault","status":%q}}`, code, status)
	return reply
}

func send(w http.ResponseWriter, reply *httptest.ResponseRecorder) {
	if reply == nil {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), reply.Header())
	w.WriteHeader(reply.Code)
	if reply.Body != nil {
		_, _ = w.Write(reply.Body.Bytes())
	}
}
