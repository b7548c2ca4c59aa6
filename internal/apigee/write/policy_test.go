package write_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
)

const (
	retryFor = time.Minute
	// outage is the fewest stuck workers that make one.
	outage = 20
)

// work sees one write through, as a job's worker does.
func work(ctx context.Context, policy *write.RetryPolicy, id write.ID, call func() error) run {
	tries := policy.NewTries()
	result := runLoop(call, func(err error) error { return tries.Retry(ctx, id, err) })
	if result.err == nil {
		tries.Succeeded()
	}
	return result
}

func workTogether(ctx context.Context, policy *write.RetryPolicy, workers int, call func() error) []run {
	runs := make([]run, workers)
	var group sync.WaitGroup
	for i := range runs {
		group.Go(func() { runs[i] = work(ctx, policy, write.ID{}, call) })
	}
	group.Wait()
	return runs
}

func TestHowOftenEachFailureIsTried(t *testing.T) {
	for name, c := range map[string]struct {
		id    write.ID
		err   error
		tries int
	}{
		"no clear reply":                 {err: errUnclear, tries: write.MaxTries},
		"a conflict":                     {err: errConflict, tries: write.MaxTries},
		"a refusal":                      {err: errRefused, tries: 1},
		"a refusal to create a parent":   {id: write.ID{CreatesParent: true}, err: errRefused, tries: 2},
		"a stop":                         {err: errStop, tries: 1},
		"an error that is not the API's": {err: errors.New("disk full"), tries: 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				work(t.Context(), write.NewRetryPolicy(retryFor), c.id, failWith(c.err)).expect(t, c.tries, c.err)
			})
		})
	}
}

func TestOnlyAFirstConflictIsLookedAtWithoutWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tries := write.NewRetryPolicy(retryFor).NewTries()
		for _, wantWait := range []bool{false, true} {
			start := time.Now()
			err := tries.Retry(t.Context(), write.ID{}, errConflict)
			if waited := time.Since(start) > 0; err != nil || waited != wantWait {
				t.Errorf("got %v and waited=%t, want waited=%t", err, waited, wantWait)
			}
		}
	})
}

func TestTooFewStuckWorkersAreNoOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, got := range workTogether(t.Context(), write.NewRetryPolicy(retryFor), outage-1, failWith(errUnclear)) {
			got.expect(t, write.MaxTries, errUnclear)
		}
	})
}

func TestFailingAppsAreGivenUpWhileOtherWritesGetThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		policy := write.NewRetryPolicy(retryFor)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go func() {
			for rest.Sleep(ctx, 10*time.Millisecond) == nil {
				policy.NewTries().Succeeded()
			}
		}()

		for _, got := range workTogether(ctx, policy, 2*outage, failWith(errUnclear)) {
			got.expect(t, write.MaxTries, errUnclear)
			if rest.IsStop(got.err) {
				t.Errorf("the job is stopped: %v", got.err)
			}
		}
	})
}

func TestAnOutageIsWaitedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		end := time.Now().Add(retryFor - time.Second)
		runs := workTogether(t.Context(), write.NewRetryPolicy(retryFor), outage, func() error {
			if time.Now().Before(end) {
				return errUnclear
			}
			return nil
		})
		for _, got := range runs {
			if got.err != nil || got.tries <= write.MaxTries {
				t.Errorf("got %v after %d tries", got.err, got.tries)
			}
		}
	})
}

func TestAnOutageThatLastsStopsTheJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, got := range workTogether(t.Context(), write.NewRetryPolicy(retryFor), outage, failWith(errUnclear)) {
			if !rest.IsStop(got.err) {
				t.Errorf("got %v, want a stop", got.err)
			}
			got.expectTook(t, retryFor, retryFor+5*time.Second)
		}
	})
}

func TestCancellationEndsTheWaitForAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(retryFor/2, cancel)
		for _, got := range workTogether(ctx, write.NewRetryPolicy(retryFor), outage, failWith(errUnclear)) {
			if !errors.Is(got.err, context.Canceled) {
				t.Errorf("got %v, want a cancellation", got.err)
			}
			got.expectTook(t, retryFor/2, retryFor/2)
		}
	})
}

func TestAShortRetryForShortensEveryWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		policy := write.NewRetryPolicy(80 * time.Millisecond)
		work(t.Context(), policy, write.ID{}, failWith(errUnclear)).expectTook(t, 70*time.Millisecond, 70*time.Millisecond)
		if lag := policy.ReadLag(); lag != 20*time.Millisecond {
			t.Errorf("a read is given %s", lag)
		}
	})
}
