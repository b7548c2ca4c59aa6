package execute

import (
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// finish tells the journal which work has ended, and then the ledger how each key fared. In the
// other order, a crash in between would leave a hold's entry on an app that no resume comes back to.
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
	mayForget := map[model.Fingerprint]bool{}
	for i, key := range r.want.Keys {
		mayForget[key.Fingerprint] = r.mayForgetKeyWork(key, r.lastPlan.Keys[i])
	}
	return r.log.Forget(func(entry history.Entry) bool {
		switch {
		case entry.Action == history.ThrowawayKey:
			// The app's own steps have deleted any such key.
			return !r.appGivenUp
		case entry.Action == history.Hold && !entry.OnKey:
			return r.mayForgetAppHold()
		case entry.Action == history.Hold, entry.Action == history.Replace:
			return mayForget[entry.Key]
		}
		return false
	})
}

// mayForgetKeyWork reports whether no later run needs to bring the key up: it has arrived, it works, or it is meant not to.
func (r *appRun) mayForgetKeyWork(want model.WantedKey, keyPlan plan.KeyPlan) bool {
	if keyPlan.Succeeds() {
		return true
	}
	have := r.observed.App.Key(want.Key)
	if have == nil {
		return false
	}
	return !have.Revoked() || isRevokedInSource(want)
}

// mayForgetAppHold reports whether no later run needs to approve the app. A hold that this run
// lifted is forgotten already, so this is for one whose call never landed, or that the source has made final.
func (r *appRun) mayForgetAppHold() bool {
	if r.appGivenUp {
		return false
	}
	if r.want.App.Revoked {
		return true
	}
	wasApproved := r.observed.App != nil && !r.observed.App.Revoked()
	return wasApproved && !r.lastPlan.App.Has(plan.HoldApp)
}

// conclude records the outcome of the key with this index.
func (r *appRun) conclude(i int) error {
	items := r.executor.Ledger
	key, last := r.want.Keys[i], r.lastPlan.Keys[i]
	problem := last.Problem
	if failure, givenUp := r.givenUp[key.Fingerprint]; givenUp {
		problem = failure.Problem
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
