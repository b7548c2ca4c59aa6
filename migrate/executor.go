package migrate

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// An executor is the worker pool. Apps run in parallel, one app's writes run in
// sequence, and an owner is settled once, before its apps.
type executor struct {
	*job
	ledger   *ledger
	observer *observer
	patience *patience
	updates  updateHabits
}

func (j *job) newExecutor(l *ledger) *executor {
	return &executor{job: j, ledger: l, patience: newPatience(j.Target.RetryFor), updates: newUpdateHabits()}
}

// execute works on the apps that the ledger has as due. None starts before the position from.
func (e *executor) execute(ctx context.Context, o *observer, from int) error {
	e.observer = o
	isDue := func(r row) bool { return e.ledger.slots[r.position].due }
	due := e.stage.apps(ctx, from, func(rows []row) bool { return slices.ContainsFunc(rows, isDue) })

	// Results ride along with the journal's commits. This is for when those pause.
	var flusher sync.WaitGroup
	done := make(chan struct{})
	flusher.Go(func() {
		for {
			select {
			case <-time.After(500 * time.Millisecond):
				_ = e.store.Flush() // the next write reports it
			case <-done:
				return
			}
		}
	})
	err := inParallel(ctx, e.workers(), due, func(ctx context.Context, app stagedApp) error {
		found := e.ledger.slots[app.rows[slices.IndexFunc(app.rows, isDue)].position].found
		return e.migrateApp(ctx, app, found)
	})
	close(done)
	flusher.Wait()
	return cmp.Or(err, e.store.Flush())
}

// conclude records a key's outcome in the report and the checkpoint.
func (e *executor) conclude(key entry, outcome Outcome, problem *sources.Problem) error {
	words := usualWords(outcome, true)
	if problem != nil {
		problem = scrubbed(problem, scrub.WorthHiding(key.Key, key.Secret))
		words = *problem
	}
	return cmp.Or(e.ledger.set(key.position, outcome, problem), e.store.SetResult(key.position, resultOf(outcome, words)))
}

// succeed gives a key its planned outcome, or if the plan did not foresee a change, the one that came about.
func (e *executor) succeed(key entry, actual Outcome) error {
	if planned := e.ledger.slots[key.position].first.outcome(); planned == Create || planned == Update {
		actual = planned
	}
	return e.conclude(key, actual, nil)
}

// settleOwner carries out the owner's plan, or notes why it could not.
func (e *executor) settleOwner(ctx context.Context, state *ownerState, want wantedApp) error {
	state.settled.Do(func() {
		err := e.changeOwner(ctx, state, want)
		if isAboutOneThing(err) {
			state.failure = failure(err, "resume")
		} else {
			state.fatal = err
		}
	})
	return state.fatal
}

func (e *executor) changeOwner(ctx context.Context, state *ownerState, want wantedApp) (err error) {
	place, seen := apigee.AppRef{Owner: state.ref}, state.seen
	tries := e.patience.newTries()
	var maybeCreated, noted bool
	for stale := seen.owner != nil; ; stale = true {
		if stale {
			if seen.owner, err = e.client.Owner(ctx, state.ref); err != nil {
				return err
			}
			if seen.shared, err = e.observer.holdsOtherKeys(ctx, state.ref, want.owner, seen.owner); err != nil {
				return err
			}
		}
		if maybeCreated && seen.owner != nil {
			maybeCreated, noted = false, true
			e.ledger.owners.Add(1)
		}
		plan := planOwner(want.owner, seen)
		if state.failure = plan.conflict; seen.owner != nil && len(plan.steps) > 0 && !noted {
			noted = true
			if _, err := e.journal.write(actionChange, place, sources.Secret{}, detail{Changes: scrubChanges(plan.changes, secretsOf(want.keys, nil))}); err != nil {
				return err
			}
		}
		var failed step
		for _, failed = range plan.steps {
			if err = e.ownerStep(ctx, place, failed); failed.verb == createOwner {
				maybeCreated = maybeCreated || !surelyNotApplied(err)
			}
			if err != nil {
				break
			}
			tries.succeeded()
		}
		if err == nil {
			if maybeCreated {
				e.ledger.owners.Add(1)
			}
			return nil
		}
		if err := tries.again(ctx, attempt{item: -1, verb: failed.verb}, err); err != nil {
			return err
		}
	}
}

func (e *executor) ownerStep(ctx context.Context, place apigee.AppRef, s step) error {
	switch s.verb {
	case createOwner:
		intent, err := e.journal.write(actionCreate, place, sources.Secret{},
			detail{Attributes: slices.Sorted(maps.Keys(s.owner.Attributes)), UserName: s.owner.UserName})
		if err != nil {
			return err
		}
		if err = e.client.CreateOwner(ctx, place.Owner, s.owner); surelyNotApplied(err) {
			return cmp.Or(e.store.Forget(intent.ID), err)
		}
		return err
	case deactivateOwner:
		return e.client.SetOwnerInactive(ctx, place.Owner, true)
	default:
		return e.client.UpdateOwner(ctx, place.Owner, s.owner)
	}
}
