package scratch

import (
	"context"
	"errors"
	"iter"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func upTo(n int, end error) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		for i := range n {
			if !yield(i, nil) {
				return
			}
		}
		if end != nil {
			yield(0, end)
		}
	}
}

func TestForEachKeepsAllWorkersBusyAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		started := time.Now()
		err := ForEach(t.Context(), 4, upTo(20, nil), func(context.Context, int) error {
			time.Sleep(time.Second)
			return nil
		})
		if took := time.Since(started); err != nil || took != 5*time.Second {
			t.Errorf("20 seconds of work took 4 workers %s, and ended with %v", took, err)
		}
	})
}

func TestForEachStartsNothingAfterAnError(t *testing.T) {
	failure := errors.New("failure")
	var started atomic.Int32
	err := ForEach(t.Context(), 1, upTo(100, nil), func(_ context.Context, i int) error {
		started.Add(1)
		if i == 2 {
			return failure
		}
		return nil
	})
	if !errors.Is(err, failure) || started.Load() != 3 {
		t.Errorf("%d were started, and the error is %v", started.Load(), err)
	}
}

func TestForEachReportsAFailedRead(t *testing.T) {
	failure := errors.New("failure")
	if err := ForEach(t.Context(), 2, upTo(5, failure), func(context.Context, int) error { return nil }); !errors.Is(err, failure) {
		t.Errorf("the error is %v", err)
	}
}

func TestForEachPutsAStopBeforeALaterError(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	err := ForEach(ctx, 1, upTo(5, nil), func(context.Context, int) error {
		stop()
		return errors.New("the token has expired")
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
