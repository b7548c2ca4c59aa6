package sim

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

const maxBody = 1 << 20

// reply is a status with a JSON body, an htmlPage or nothing.
type reply struct {
	status     int
	body       any
	retryAfter time.Duration
}

type htmlPage string

// appAddress names an app as a path does, whether or not it exists.
type appAddress struct {
	kind        OwnerKind
	owner, name string
}

// ServeHTTP answers one management call or key check.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if product, ok := strings.CutPrefix(r.URL.Path, "/check/"); ok {
		s.check(r, product).send(w)
		return
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxBody+1))
	if err != nil {
		panic(http.ErrAbortHandler) // half a request has no effect
	}
	c := &call{request: r, body: body, orgName: s.name}
	s.arrive(c)
	pause(r.Context(), c.latency/2)
	answer := s.execute(c)
	pause(r.Context(), c.latency-c.latency/2)
	s.depart(c)
	if c.fault == faultLost {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Date", c.now.UTC().Format(http.TimeFormat))
	answer.send(w)
}

// arrive routes and counts the call and settles its fate, in the order of arrival.
func (s *Server) arrive(c *call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Calls++
	if c.isWrite() {
		s.stats.Writes++
	}
	c.number, c.latency = s.stats.Calls, s.injector.Latency
	c.match(s.routes, s.quirks.PathsDecodedTwice)
	if c.route == nil {
		return
	}
	if c.refusal = s.admit(c); c.refusal != nil || !c.isWrite() || c.path.app == "" {
		return
	}
	c.writesTo = &appAddress{c.route.kind, c.path.owner, c.path.app}
	if s.writing[*c.writesTo]++; s.writing[*c.writesTo] > 1 {
		s.stats.Overlaps++
		if s.quirks.LockedOnOverlap {
			c.refusal = locked()
		}
	}
}

// admit does what Google's front end does before Apigee sees a call.
func (s *Server) admit(c *call) *apiError {
	token, ok := strings.CutPrefix(c.request.Header.Get("Authorization"), "Bearer ")
	if !ok || token == "" || len(s.tokens) > 0 && !slices.Contains(s.tokens, token) {
		return unauthenticated()
	}
	if c.path.org != s.name {
		return forbidden("Permission denied on resource \"organizations/%s\" (or it may not exist)", c.path.org)
	}
	now, fixed := s.now(), s.quirks.FixedWindowQuota
	if !s.quota.allow(now, fixed) || c.route.permission == listProducts && !s.listPace.allow(now, fixed) {
		s.stats.Throttled++
		return exhausted()
	}
	c.fault = s.injector.draw(c.isWrite())
	if c.fault == faultThrottled {
		s.stats.Throttled++
		return exhausted()
	}
	if c.fault != noFault {
		s.stats.Faulted++
	}
	switch c.fault {
	case faultUnavailable:
		return unavailable(c.request.URL.EscapedPath())
	case faultLocked:
		return locked()
	default:
		return nil
	}
}

func (s *Server) execute(c *call) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.org, c.quirks, c.denied, c.now = s.org, &s.quirks, s.denied, s.now()
	if c.route == nil {
		return noSuchPath(c.request)
	}
	if c.refusal != nil {
		answer := c.failure(c.refusal)
		if answer.status == http.StatusTooManyRequests {
			answer.retryAfter = s.injector.RetryAfter
		}
		return answer
	}
	answer, err := c.run()
	if err != nil {
		answer = c.failure(err)
	} else if c.isWrite() {
		s.stats.Applied++
		c.touch()
		if s.afterWrite != nil {
			s.afterWrite(c.written())
		}
	}
	if c.fault == faultInternal {
		return c.failure(internalError(c.request.URL.EscapedPath()))
	}
	return answer
}

// depart runs before the reply leaves, so that a client's next write never counts as an overlap.
func (s *Server) depart(c *call) {
	if c.writesTo == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writing[*c.writesTo]--; s.writing[*c.writesTo] == 0 {
		delete(s.writing, *c.writesTo)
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

func noSuchPath(r *http.Request) reply {
	return reply{status: http.StatusNotFound, body: htmlPage(fmt.Sprintf(
		"<!DOCTYPE html>\n<html lang=en>\n<title>Error 404 (Not Found)</title>\n<p>The requested URL <code>%s</code> was not found on this server.\n",
		html.EscapeString(r.URL.EscapedPath())))}
}

// send ignores write errors: they only mean that the caller has gone.
func (r reply) send(w http.ResponseWriter) {
	if r.retryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(r.retryAfter.Seconds()))))
	}
	switch body := r.body.(type) {
	case nil:
		w.WriteHeader(r.status)
	case htmlPage:
		w.Header().Set("Content-Type", "text/html; charset=UTF-8")
		w.WriteHeader(r.status)
		_, _ = io.WriteString(w, string(body))
	default:
		w.Header().Set("Content-Type", "application/json; charset=UTF-8")
		w.WriteHeader(r.status)
		_ = json.NewEncoder(w).Encode(body)
	}
}
