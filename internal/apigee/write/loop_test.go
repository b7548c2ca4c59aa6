package write_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
)

var (
	errUnclear  = fmt.Errorf("%w: HTTP 503", rest.ErrUnclear)
	errRefused  = &rest.StatusError{Status: http.StatusBadRequest, JSON: true}
	errConflict = &rest.StatusError{Status: http.StatusConflict, JSON: true}
	errStop     = rest.Stop(errors.New("the credentials are dead"))
)

func TestLoopLooksBeforeEachFurtherTry(t *testing.T) {
	for name, c := range map[string]struct {
		failures          int
		retryErr, lookErr error
		wantSteps         string
		wantErr           error
	}{
		"a good write":   {wantSteps: "write"},
		"two failures":   {failures: 2, wantSteps: "write retry look write retry look write"},
		"no further try": {failures: 2, retryErr: errRefused, wantSteps: "write retry", wantErr: errRefused},
		"a failing look": {failures: 2, lookErr: errStop, wantSteps: "write retry look", wantErr: errStop},
	} {
		var steps []string
		step := func(name string, err error) error {
			steps = append(steps, name)
			return err
		}
		err := write.Loop{
			Write: func() error {
				if c.failures == 0 {
					return step("write", nil)
				}
				c.failures--
				return step("write", errUnclear)
			},
			Retry: func(error) error { return step("retry", c.retryErr) },
			Look:  func() error { return step("look", c.lookErr) },
		}.Run()
		if got := strings.Join(steps, " "); got != c.wantSteps || !errors.Is(err, c.wantErr) {
			t.Errorf("%s: got %q and %v, want %q and %v", name, got, err, c.wantSteps, c.wantErr)
		}
	}
}

// A run is how a Loop fared.
type run struct {
	tries int
	took  time.Duration
	err   error
}

func runLoop(call func() error, retry func(error) error) run {
	var result run
	start := time.Now()
	result.err = write.Loop{
		Write: func() error {
			result.tries++
			return call()
		},
		Retry: retry,
	}.Run()
	result.took = time.Since(start)
	return result
}

func failWith(err error) func() error { return func() error { return err } }

func (r run) expect(t *testing.T, tries int, err error) {
	t.Helper()
	if r.tries != tries || !errors.Is(r.err, err) {
		t.Errorf("got %v after %d tries, want %v after %d", r.err, r.tries, err, tries)
	}
}

func (r run) expectTook(t *testing.T, from, to time.Duration) {
	t.Helper()
	if r.took < from || r.took > to {
		t.Errorf("it took %s, want %s to %s", r.took, from, to)
	}
}

func TestUpToRepeatsOnlyAnUnclearWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unclear := runLoop(failWith(errUnclear), write.UpTo(t.Context(), 4))
		unclear.expect(t, 4, errUnclear)
		// Three waits, each half to all of 100, 200 and 400 ms.
		unclear.expectTook(t, 350*time.Millisecond, 700*time.Millisecond)

		for _, err := range []error{errRefused, errConflict, errStop} {
			definite := runLoop(failWith(err), write.UpTo(t.Context(), 4))
			definite.expect(t, 1, err)
			definite.expectTook(t, 0, 0)
		}
	})
}

func TestUpToEndsOnCancellation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(10*time.Millisecond, cancel)
		got := runLoop(failWith(errUnclear), write.UpTo(ctx, 4))
		got.expect(t, 1, context.Canceled)
		got.expectTook(t, 10*time.Millisecond, 10*time.Millisecond)
	})
}
