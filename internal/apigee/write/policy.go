package write

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

const (
	// MaxTries is how often a job tries one write while other writes get through.
	MaxTries = 8
	// With this many workers stuck and no write getting through, the fault is the org's and not their apps'.
	outageWorkers = 20
)

// A RetryPolicy is shared by a job's workers, so that it can tell one failing
// app, which is given up, from an outage, which is waited out.
type RetryPolicy struct {
	retryFor time.Duration

	mu        sync.Mutex
	successes int
	// stuck counts the workers with an unclear write since the last good one.
	stuck      int
	stuckSince time.Time
}

// NewRetryPolicy waits out an outage for retryFor, or for 90 seconds if that is zero.
func NewRetryPolicy(retryFor time.Duration) *RetryPolicy {
	return &RetryPolicy{retryFor: cmp.Or(retryFor, rest.DefaultRetryFor)}
}

// RetryFor is how long an outage is waited out.
func (p *RetryPolicy) RetryFor() time.Duration { return p.retryFor }

// ReadLag is how long a read is given to catch up with a write: two seconds, unless the job is told to wait less.
func (p *RetryPolicy) ReadLag() time.Duration { return min(2*time.Second, p.retryFor/4) }

// Backoff waits before a further try, the longer the more often the write has failed.
func (p *RetryPolicy) Backoff(ctx context.Context, attempt int) error {
	return rest.Sleep(ctx, min(rest.Backoff(attempt), p.retryFor/8))
}

// An ID tells one write from a worker's others, however often it is tried.
type ID struct {
	// Name is the kind of call, and Key the index of the key that it is for.
	Name    string
	Key     int
	Product string
	// CreatesParent marks the creation of an owner or an app. Apigee does not
	// document how it refuses one that exists, so any refusal is worth one look.
	CreatesParent bool
}

// Tries counts the failures of one worker on one owner or app. It is not safe for concurrent use.
type Tries struct {
	policy   *RetryPolicy
	failures map[ID]int
	// stuckAt is the policy's count of successes when this worker last counted itself as stuck.
	stuckAt int
}

// NewTries starts the count for an owner or app.
func (p *RetryPolicy) NewTries() *Tries {
	return &Tries{policy: p, failures: map[ID]int{}, stuckAt: -1}
}

// Succeeded records a write that went through, which shows that there is no outage.
func (t *Tries) Succeeded() {
	p := t.policy
	p.mu.Lock()
	defer p.mu.Unlock()
	p.successes++
	p.stuck = 0
}

// Fail counts a failure of the write, and returns how many it has had.
func (t *Tries) Fail(id ID) int {
	t.failures[id]++
	return t.failures[id]
}

// Failures is how often the write has failed so far.
func (t *Tries) Failures(id ID) int { return t.failures[id] }

// Retry is a Loop's Retry for the write that ended in err.
func (t *Tries) Retry(ctx context.Context, id ID, err error) error {
	switch {
	case !apigee.IsItemError(err):
		return err
	case t.orgHasChanged(id, err):
		return t.retryAfterChange(ctx, id, err)
	case apigee.IsRefusal(err):
		return err
	}
	return apigee.After(err, t.retryUnclear(ctx, id, err))
}

func (t *Tries) retryAfterChange(ctx context.Context, id ID, err error) error {
	failures := t.Fail(id)
	if failures == 1 {
		return nil // a fresh look will explain it, so there is nothing to wait for
	}
	if failures >= MaxTries {
		return err
	}
	return t.policy.Backoff(ctx, failures-1)
}

func (t *Tries) retryUnclear(ctx context.Context, id ID, err error) error {
	outage, lasted := t.countAsStuck()
	if outage && lasted > t.policy.retryFor {
		return rest.Stop(fmt.Errorf("the org has accepted no write for %s: %w", t.policy.retryFor, err))
	}
	failures := t.Fail(id)
	// Giving up during an outage would fail one sound app after another.
	if failures >= MaxTries && !outage {
		return err
	}
	return t.policy.Backoff(ctx, failures-1)
}

// orgHasChanged reports whether err suggests that the org is not as it was read.
func (t *Tries) orgHasChanged(id ID, err error) bool {
	if rest.IsMissing(err) || rest.IsConflict(err) {
		return true
	}
	firstTry := t.failures[id] == 0
	return id.CreatesParent && firstTry && apigee.IsRefusal(err)
}

// countAsStuck reports whether enough workers are stuck to make an outage, and for how long the first has been.
func (t *Tries) countAsStuck() (outage bool, lasted time.Duration) {
	p := t.policy
	p.mu.Lock()
	defer p.mu.Unlock()
	if t.stuckAt != p.successes {
		t.stuckAt = p.successes
		p.stuck++
		if p.stuck == 1 {
			p.stuckSince = time.Now()
		}
	}
	return p.stuck >= outageWorkers, time.Since(p.stuckSince)
}
