package execute

import (
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// finish tells the journal which work has ended, and then the ledger how each key fared.
func (r *appRun) finish() error {
	if err := r.forgetEndedWork(); err != nil {
		return err
	}
	for i, key := range r.want.Keys {
		if !r.executor.Ledger.IsDue(key.Position) {
			continue
		}
		if err := r.conclude(i); err != nil {
			return err
		}
		r.executor.Meter.AddDone(1)
	}
	return nil
}

// forgetEndedWork drops the entries for holds, replacements and throwaway keys that are over. A hold's
// entry tells a later run that it may approve what it finds revoked, so it must not outlive the hold.
func (r *appRun) forgetEndedWork() error {
	endsWork := map[model.Fingerprint]bool{}
	for i, key := range r.want.Keys {
		endsWork[key.Fingerprint] = r.lastPlan.Keys[i].EndsWork
	}
	// The app's own steps have deleted any leftover.
	leftoversAreGone := !r.appGivenUp
	err := r.log.Forget(func(entry history.Entry) bool {
		switch {
		case entry.Action == history.ThrowawayKey:
			return leftoversAreGone
		case entry.Action == history.Hold && !entry.OnKey:
			return r.lastPlan.EndsAppHold
		case entry.Action == history.Hold, entry.Action == history.Replace:
			return endsWork[entry.Key]
		}
		return false
	})
	if err != nil {
		return err
	}
	mayExpectGeneratedKey := r.history.GeneratedKeyIsUnknown || r.executor.Journal.MayBeUnfinished(r.want.Ref)
	if leftoversAreGone && mayExpectGeneratedKey {
		return r.log.RecordGeneratedKeyGone()
	}
	return nil
}

// conclude records the outcome of the key with this index.
func (r *appRun) conclude(i int) error {
	items := r.executor.Ledger
	key, last := r.want.Keys[i], r.lastPlan.Keys[i]
	problem := last.Problem
	if failure, givenUp := r.givenUp[key.Fingerprint]; givenUp {
		problem = failure.Problem
	}
	if problem != nil {
		problem = new(r.redactor.Scrubber.Problem(*problem))
	}

	switch {
	case ledger.IsFailure(problem):
		// To the planner, an owner or app that could not be written is a conflict. To the operator, its keys have failed.
		r.executor.Meter.AddFailed()
		return items.Conclude(key, result.Failed, problem)
	case !last.Succeeds():
		return items.Conclude(key, last.Outcome, problem)
	case r.firstPlan.Keys[i].Succeeds():
		// A later plan sees only what was left to do, and would call a created key updated.
		return items.Succeed(key, r.firstPlan.Keys[i].Outcome)
	}
	return items.Succeed(key, last.Outcome)
}
