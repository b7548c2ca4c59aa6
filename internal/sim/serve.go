package sim

import (
	"context"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"
)

const maxBody = 1 << 20

// appAddress names an app as a path does, whether or not it exists.
type appAddress struct {
	kind        OwnerKind
	owner, name string
}

// ServeHTTP answers one management call or key check.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if product, ok := strings.CutPrefix(r.URL.Path, "/check/"); ok {
		s.checkKey(r, product).send(w)
		return
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBody+1))
	if err != nil {
		panic(http.ErrAbortHandler) // half a request has no effect
	}

	// The lock is free during each pause, so that slow calls overlap.
	c := &call{request: r, body: body, orgName: s.name}
	s.arrive(c)
	pause(r.Context(), c.latency/2)
	answer := s.execute(c)
	pause(r.Context(), c.latency-c.latency/2)
	s.depart(c)

	if c.fault == faultLost {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Date", c.answeredAt.UTC().Format(http.TimeFormat))
	answer.send(w)
}

// arrive counts and routes the call, and decides whether it is rejected or meets a fault.
func (s *Server) arrive(c *call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Calls++
	if c.isWrite() {
		s.stats.Writes++
	}
	c.number = s.stats.Calls
	c.latency = s.injector.Latency

	c.route, c.path = findRoute(s.routes, c.request, s.quirks.PathsDecodedTwice)
	if c.route == nil {
		return
	}
	c.rejection = s.admit(c)
	if c.rejection != nil {
		return
	}
	if c.isWrite() && c.path.app != "" {
		s.beginAppWrite(c)
	}
}

// beginAppWrite notes a write to an app or its keys as under way, until depart.
func (s *Server) beginAppWrite(c *call) {
	address := appAddress{c.route.kind, c.path.owner, c.path.app}
	c.writesTo = &address
	if s.writesInFlight[address] > 0 {
		s.stats.Overlaps++
		if s.quirks.LockedOnOverlap {
			c.rejection = locked()
		}
	}
	s.writesInFlight[address]++
}

// admit does what Google's front end does before Apigee sees a call.
func (s *Server) admit(c *call) *apiError {
	if refusal := s.injector.Block.refusal(); refusal != nil {
		return refusal
	}
	if !s.isAuthenticated(c.request) {
		return unauthenticated()
	}
	if c.path.org != s.name {
		return forbidden("Permission denied on resource \"organizations/%s\" (or it may not exist)", c.path.org)
	}
	if !s.spendQuota(c.route) {
		s.stats.Throttled++
		return exhausted()
	}
	if c.isWrite() {
		s.beginOutage()
	}
	needsRuntime := len(c.route.pattern) > 0
	if needsRuntime && s.now().Before(s.outageEnd) {
		s.stats.Faulted++
		return runtimeDown()
	}
	return s.injectFault(c)
}

// beginOutage starts the one outage that Quirks.RuntimeOutage asks for.
func (s *Server) beginOutage() {
	if s.quirks.RuntimeOutage > 0 && s.outageEnd.IsZero() {
		s.outageEnd = s.now().Add(s.quirks.RuntimeOutage)
	}
}

func (s *Server) isAuthenticated(r *http.Request) bool {
	token, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if !isBearer || token == "" {
		return false
	}
	return len(s.tokens) == 0 || slices.Contains(s.tokens, token)
}

// spendQuota reports whether every quota that applies had room for the call.
func (s *Server) spendQuota(r *route) bool {
	now := s.now()
	if !s.quota.allow(now, s.quirks.FixedWindowQuota) {
		return false
	}
	if r.permission == listProductsPermission {
		return s.productListQuota.allow(now, s.quirks.FixedWindowQuota)
	}
	return true
}

// injectFault draws the call's fault, and returns an error for one that keeps the call from taking effect.
func (s *Server) injectFault(c *call) *apiError {
	c.fault = s.injector.draw(c.isWrite())
	switch c.fault {
	case faultThrottled:
		s.stats.Throttled++
		return exhausted()
	case faultUnavailable:
		s.stats.Faulted++
		return unavailable(c.request.URL.EscapedPath())
	case faultLocked:
		s.stats.Faulted++
		return locked()
	case faultInternal, faultLost:
		s.stats.Faulted++ // the call takes effect, and only its reply is spoilt
	}
	return nil
}

// execute lets the call take effect, unless it was rejected on arrival.
func (s *Server) execute(c *call) reply {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	c.org = s.org
	c.quirks = &s.quirks
	c.denied = s.denied
	c.now = s.now()
	c.answeredAt = c.now

	if c.route == nil {
		return noSuchPath(c.request)
	}
	if c.rejection != nil {
		answer := c.errorReply(c.rejection)
		if answer.status == http.StatusTooManyRequests {
			answer.retryAfter = s.injector.RetryAfter
		}
		return answer
	}

	c.actionDropped = s.dropsAction(c)
	answer, err := c.run()
	if err != nil {
		answer = c.errorReply(err)
	} else if c.isWrite() {
		s.stats.Applied++
		s.publishWrite(c)
	}
	if c.fault == faultInternal {
		return c.errorReply(internalError(c.request.URL.EscapedPath()))
	}
	return answer
}

// publishWrite shows what the call has changed to the listings and to Config.AfterWrite.
func (s *Server) publishWrite(c *call) {
	if c.appExists() {
		s.org.apps.update(c.app)
	}
	if s.afterWrite != nil {
		s.afterWrite(c.exportWrite())
	}
}

// depart runs before the reply leaves, so that a client's next write never counts as an overlap.
func (s *Server) depart(c *call) {
	if c.writesTo == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	address := *c.writesTo
	s.writesInFlight[address]--
	if s.writesInFlight[address] == 0 {
		delete(s.writesInFlight, address)
	}
}

// pause ends early for a caller that has gone; its call still takes effect, as it would in Apigee.
func pause(ctx context.Context, d time.Duration) {
	if d <= 0 {
		return
	}
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
