package rest

import (
	"net/http"
	"sync"
	"time"
)

// health is what all calls together have learnt about the server.
type health struct {
	mu           sync.Mutex
	reached      bool
	answers      int
	failingSince time.Time
	skew         time.Duration
}

// answered notes a reply that shows the server to be working.
func (h *health) answered(header http.Header) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reached, h.failingSince = true, time.Time{}
	if h.answers++; h.answers <= 3 || h.answers%64 == 0 {
		if date, err := http.ParseTime(header.Get("Date")); err == nil {
			// The header is cut to whole seconds.
			h.skew = time.Until(date.Add(time.Second / 2))
		}
	}
}

func (h *health) hasAnswered() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.answers > 0
}

// A standing is the server's health as one failed call saw it.
type standing struct {
	reached bool
	answers int
	downFor time.Duration
}

func (h *health) failed(started time.Time, gotReply bool) standing {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reached = h.reached || gotReply
	if h.failingSince.IsZero() {
		h.failingSince = time.Now()
		if !h.reached {
			h.failingSince = started
		}
	}
	return standing{h.reached, h.answers, time.Since(h.failingSince)}
}

// Skew is how far the server's clock is ahead of this machine's, to about a second.
func (c *Client) Skew() time.Duration {
	c.health.mu.Lock()
	defer c.health.mu.Unlock()
	return c.health.skew
}

// Now is the time by the server's clock, which is the one that expires keys.
func (c *Client) Now() time.Time {
	if skew := c.Skew(); skew.Abs() > 5*time.Second {
		return time.Now().Add(skew)
	}
	return time.Now()
}

// Pause says why calls are held back or slowed, or is empty.
func (c *Client) Pause() string {
	if why := c.pacer.pause(); why != "" {
		return why
	}
	c.health.mu.Lock()
	defer c.health.mu.Unlock()
	if since := c.health.failingSince; !since.IsZero() && time.Since(since) > time.Second {
		return "no answer from " + c.base.Host + "; retrying"
	}
	return ""
}
