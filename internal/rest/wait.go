package rest

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 5 * time.Second
)

// Backoff is the jittered wait before retry number attempt, counted from 0.
func Backoff(attempt int) time.Duration {
	doublings := min(attempt, 10) // enough to pass maxBackoff, and too few to overflow
	ceiling := min(firstBackoff<<doublings, maxBackoff)
	return ceiling/2 + rand.N(ceiling/2)
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return ctx.Err()
	}
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// retryAfter reads the Retry-After header, which holds seconds or a date. It is 0 without one.
func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	// The date is by the server's clock, which may differ from ours.
	if sent, err := http.ParseTime(header.Get("Date")); err == nil {
		return max(until.Sub(sent), 0)
	}
	return max(time.Until(until), 0)
}
