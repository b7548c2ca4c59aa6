package execute

import (
	"errors"
	"net/http"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A stepError is a step that did not go through.
type stepError struct {
	step plan.Step
	// key is the index of the step's key, or plan.OnApp.
	key int
	err error
}

func (e *stepError) Error() string { return e.err.Error() }

func (e *stepError) id() write.ID {
	name := e.step.Name()
	return write.ID{Name: name.Verb, Key: e.key, Product: name.Product, CreatesParent: e.step.Verb == plan.CreateApp}
}

func (e *stepError) isKeyTaken() bool {
	return e.step.Verb == plan.CreateKey && rest.Status(e.err) == http.StatusConflict
}

// retryOrGiveUp waits for another try of a failed step, or gives up its key or app.
// Either way the run goes on with a new plan. An error ends the whole job.
func (r *appRun) retryOrGiveUp(writeErr error) error {
	failed, isStep := errors.AsType[*stepError](writeErr)
	if !isStep {
		return writeErr
	}
	r.failed = failed

	switch {
	case failed.isKeyTaken(), errors.Is(failed.err, apigee.ErrExpired):
		// The next look, or the next plan, explains these.
		return nil
	case errors.Is(failed.err, errSurprise):
		return r.retryAfterSurprise(failed)
	}
	err := r.tries.Retry(r.ctx(), failed.id(), failed.err)
	if apigee.IsItemError(err) {
		r.giveUp(failed)
		return nil
	}
	return err
}

func (r *appRun) retryAfterSurprise(failed *stepError) error {
	surprises := r.tries.Fail(failed.id())
	switch {
	case surprises == 1:
		// What opened by surprise is to be shut at once.
		return nil
	case surprises < write.MaxTries:
		// The same surprise again means that the read lagged.
		return rest.Sleep(r.ctx(), min(rest.Backoff(surprises), r.executor.Retry.ReadLag()))
	}
	r.giveUp(failed)
	return nil
}

// giveUp keeps the failed step out of all further plans of this run.
func (r *appRun) giveUp(failed *stepError) {
	problem := ledger.ExplainFailure(failed.err, "resume")
	if failed.key == plan.OnApp {
		r.blocked = problem
		r.appGivenUp = true
		if failed.step.Verb == plan.CheckOwner {
			r.ownerStaysOn = true
		}
		return
	}

	key := r.want.Keys[failed.key]
	if r.isBeingReplaced(key) {
		isNewKeysFault := failed.step.Verb == plan.CreateKey || failed.step.Verb == plan.UpdateKey
		if isNewKeysFault && r.putBack[key.Fingerprint] == nil {
			r.putBack[key.Fingerprint] = problem
			r.executor.replacements.refused()
			return
		}
		r.executor.replacements.failed()
	}

	failure, again := r.givenUp[key.Fingerprint]
	failure.Steps = append(failure.Steps, failed.step.Name())
	// An earlier try with an unclear end may have gone through.
	wasOnlyTry := !again && r.tries.Failures(failed.id()) == 0
	failure.NoEffect = wasOnlyTry && apigee.NotApplied(failed.err)
	// The first failure is the one to report.
	if !again {
		failure.Problem = problem
	}
	r.givenUp[key.Fingerprint] = failure
}

// lookAfterFailure reads the app, and plans again from there.
func (r *appRun) lookAfterFailure() error {
	if err := r.recordUpdateBehaviour(); err != nil {
		return err
	}
	if r.failed.step.Verb == plan.CheckOwner && r.blocked == nil {
		outcome, err := r.executor.resettleOwner(r.ctx(), r.owner, r.want, r.redactor)
		if err != nil {
			return err
		}
		r.blockBy(outcome)
	}
	if err := r.readApp(); err != nil {
		return err
	}
	if r.failed.isKeyTaken() {
		if err := r.findTakenKey(r.want.Keys[r.failed.key], r.failed.id()); err != nil {
			return err
		}
	}
	r.plan()
	return nil
}

var notFreedYet = &sources.Problem{
	Reason:  reason.Unconfirmed,
	Field:   "key",
	Message: "The key was deleted to be replaced, and Apigee has not freed it yet, so it is down. Run resume.",
}

// findTakenKey finds out why a key could not be created. It may be in this app after
// all, or in another. If it shows in none, it may be deleted and not yet free, which is waited for.
func (r *appRun) findTakenKey(key model.WantedKey, id write.ID) error {
	if r.observed.App.Key(key.Key) != nil {
		return nil
	}
	tries := r.tries.Fail(id)
	if tries == 1 {
		r.takenSince = time.Now()
	}

	retry := r.executor.Retry
	switch {
	case r.isBeingReplaced(key):
		// The key is down until Apigee frees it, so this is worth a long wait.
		if time.Since(r.takenSince) > 3*retry.RetryFor() {
			r.givenUp[key.Fingerprint] = model.Failure{Problem: notFreedYet, NoEffect: true}
			r.executor.replacements.failed()
			return nil
		}
	case tries == 1:
		holder, err := r.owner.reader.SearchHolder(r.ctx(), key, r.observed.App)
		if err != nil {
			return err
		}
		if holder != "" {
			r.setHolder(key, holder)
			return nil
		}
	case tries >= write.MaxTries:
		r.setHolder(key, "an app that it does not show, or had it until a moment ago (then just run resume)")
		return nil
	}
	return retry.Backoff(r.ctx(), tries)
}

func (r *appRun) setHolder(key model.WantedKey, holder string) {
	if r.observed.Elsewhere == nil {
		r.observed.Elsewhere = map[model.Fingerprint]string{}
	}
	r.observed.Elsewhere[key.Fingerprint] = holder
}
