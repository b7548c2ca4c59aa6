package rest

import (
	"context"
	"net/http"
	"sync"
	"time"
)

// SkewTolerance is how far this machine's clock may be from the server's and still be trusted.
const SkewTolerance = 5 * time.Second

// health is what all calls together have learnt about the server.
type health struct {
	mu sync.Mutex
	// reached is set by any reply at all, and answers counts the definite ones.
	reached bool
	answers int
	// failingSince is when the first call failed after the last answer.
	failingSince time.Time
	skew         time.Duration
}

// A serverState is the server's health as one failed call saw it.
type serverState struct {
	reached bool
	answers int
	downFor time.Duration
}

func (h *health) recordContact() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reached = true
}

// recordAnswer notes a reply that shows the server to be working.
func (h *health) recordAnswer(header http.Header) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reached = true
	h.failingSince = time.Time{}
	h.answers++

	if date, err := http.ParseTime(header.Get("Date")); err == nil {
		// The header is cut to whole seconds.
		h.skew = time.Until(date.Add(time.Second / 2))
	}
}

func (h *health) recordFailure(reply Reply) serverState {
	h.mu.Lock()
	defer h.mu.Unlock()
	if reply.Err == nil {
		h.reached = true
	}
	if h.failingSince.IsZero() {
		h.failingSince = time.Now()
		if !h.reached {
			// The wait for a first reply counts too, so that a silent address is given up soon.
			h.failingSince = reply.Started
		}
	}
	return serverState{reached: h.reached, answers: h.answers, downFor: time.Since(h.failingSince)}
}

func (h *health) hasAnswered() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.answers > 0
}

// downFor is how long calls have been failing with no answer between them.
func (h *health) downFor() time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.failingSince.IsZero() {
		return 0
	}
	return time.Since(h.failingSince)
}

// checkHealth sends the health check, if there is one, and reports whether the server is working.
func (c *Client) checkHealth(ctx context.Context) bool {
	if c.healthCheck == nil {
		return false
	}
	reply, err := c.send(ctx, *c.healthCheck)
	if err != nil {
		return false
	}
	if reply.Status != http.StatusOK || reply.garbled {
		return false
	}
	c.health.recordAnswer(reply.Header)
	return true
}

// isBlockedByProxy reports whether the reply is a proxy's refusal of every call, to a server that has
// worked before. That is an outage: taken for the API's own answer, it would fail one key after another.
func (c *Client) isBlockedByProxy(ctx context.Context, reply Reply) bool {
	if !reply.mayBeFromProxy() {
		return false
	}
	if c.healthCheck == nil || !c.health.hasAnswered() {
		return false
	}
	return !c.checkHealth(ctx)
}

// Skew is how far the server's clock is ahead of this machine's, to about a second.
func (c *Client) Skew() time.Duration {
	c.health.mu.Lock()
	defer c.health.mu.Unlock()
	return c.health.skew
}

// Now is the time by the server's clock, which is the one that expires keys.
func (c *Client) Now() time.Time {
	if skew := c.Skew(); skew.Abs() > SkewTolerance {
		return time.Now().Add(skew)
	}
	return time.Now()
}

// Pause says why calls are held back or slowed, or is empty.
func (c *Client) Pause() string {
	if why := c.pacer.pauseReason(); why != "" {
		return why
	}
	if c.health.downFor() > time.Second {
		return "no answer from " + c.base.Host + "; retrying"
	}
	return ""
}
