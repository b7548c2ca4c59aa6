// Package write takes a write to Apigee and sees it through, or says why not.
//
// Package rest repeats only what is safe to repeat blindly. A write with no clear
// reply may or may not have been applied, so the org has to be looked at first.
// Loop does that for jobs, keys and doctor alike, and a policy says for how long.
package write

import (
	"context"
	"errors"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// A Loop writes, looks and tries again.
type Loop struct {
	// Write makes the calls that are still needed.
	Write func() error
	// Retry gets Write's error. It waits and returns nil for another try, or returns why there is none.
	Retry func(error) error
	// Look reads the org before the next try. It is nil if Write is safe to repeat as it is.
	Look func() error
}

// Run ends when Write succeeds, or with the first error from Retry or Look.
// apigee.NotApplied holds for that error only if it holds for every try.
func (l Loop) Run() error {
	var writeErr error
	for {
		writeErr = apigee.After(writeErr, l.Write())
		if writeErr == nil {
			return nil
		}
		if err := l.Retry(writeErr); err != nil {
			return apigee.After(writeErr, err)
		}
		if l.Look == nil {
			continue
		}
		if err := l.Look(); err != nil {
			return apigee.After(writeErr, err)
		}
	}
}

// UpTo is the Retry of a command that someone is waiting for: a write with no
// clear reply gets so many tries in all. Each Loop needs one of its own.
func UpTo(ctx context.Context, tries int) func(error) error {
	failures := 0
	return func(err error) error {
		failures++
		worthRepeating := errors.Is(err, rest.ErrUnclear) && !rest.IsStop(err)
		if failures == tries || !worthRepeating {
			return err
		}
		return rest.Sleep(ctx, rest.Backoff(failures-1))
	}
}
