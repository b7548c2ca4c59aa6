package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

const (
	maxTries = 8
	// With this many apps stuck and no write getting through, the fault is the target's and not theirs.
	outageWitnesses = 20
)

// patience decides when to look again after a write that did not go through.
// Package rest cannot: it repeats only what is safe to repeat without looking.
type patience struct {
	limit time.Duration

	mu        sync.Mutex
	successes int
	// stuck counts the apps with an unclear write since the last good one.
	stuck      int
	stuckSince time.Time
}

func newPatience(limit time.Duration) *patience {
	return &patience{limit: cmp.Or(limit, 90*time.Second)}
}

// readLag is how long a read is given to catch up with a write: two seconds, unless the job is told to wait less.
func (j *job) readLag() time.Duration {
	return min(2*time.Second, cmp.Or(j.Target.RetryFor, time.Hour)/4)
}

// An attempt is one write, however often it is tried.
type attempt struct {
	// item is the index of the key or undo, or -1.
	item    int
	verb    verb
	product string
}

func (a attempt) createsPlace() bool {
	return a.item < 0 && (a.verb == createOwner || a.verb == createApp)
}

// tries counts the failures of one worker on one owner or app.
type tries struct {
	*patience
	failures map[attempt]int
	// countedAt is the number of successes at which this worker last counted itself as stuck.
	countedAt int
}

func (p *patience) newTries() *tries {
	return &tries{patience: p, failures: map[attempt]int{}, countedAt: -1}
}

func (t *tries) succeeded() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.successes++
	t.stuck = 0
}

// again waits and returns nil if the caller should read, plan and try again. Otherwise it returns why not.
func (t *tries) again(ctx context.Context, a attempt, err error) error {
	answer, _ := errors.AsType[*rest.StatusError](err)
	// A 404 or 409 means that the org is not as it was read.
	// So may any refusal to create an owner or app, which is worth one look.
	outdated := answer != nil && answer.JSON && (answer.Status == http.StatusNotFound || answer.Status == http.StatusConflict) ||
		a.createsPlace() && t.failures[a] == 0 && isRefusal(err)
	if !isAboutOneThing(err) || isRefusal(err) && !outdated {
		return err
	}
	outage := !outdated && t.outage()
	if outage && t.outageLasted() {
		return rest.Stop(fmt.Errorf("the org has accepted no write for %s: %w", t.limit, err))
	}
	t.failures[a]++
	failures := t.failures[a]
	if failures >= maxTries && !outage {
		return err
	}
	if failures == 1 && outdated {
		return nil
	}
	return rest.Sleep(ctx, min(rest.Backoff(failures-1), t.limit/8))
}

func (t *tries) outage() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.countedAt != t.successes {
		t.countedAt = t.successes
		if t.stuck++; t.stuck == 1 {
			t.stuckSince = time.Now()
		}
	}
	return t.stuck >= outageWitnesses
}

func (t *tries) outageLasted() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Since(t.stuckSince) > t.limit
}

// isRefusal reports whether Apigee itself said no.
func isRefusal(err error) bool {
	answer, ok := errors.AsType[*rest.StatusError](err)
	return ok && answer.JSON && answer.Status/100 == 4 && !errors.Is(err, errUnclear)
}

// surelyNotApplied reports whether the write that ended in err left the org as it was.
func surelyNotApplied(err error) bool {
	return !errors.Is(err, errUnclear) &&
		(rest.Status(err)/100 == 4 || errors.Is(err, context.Canceled) || errors.Is(err, apigee.ErrExpired))
}
