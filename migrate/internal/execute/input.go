package execute

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// observe gathers the planner's input, and makes the first plan.
func (r *appRun) observe() (err error) {
	r.observedOwner, err = r.owner.reader.Observe(r.ctx(), r.want.Owner, r.found == model.NoOwner)
	if err != nil {
		return err
	}
	if r.found == model.AppExists || r.executor.Journal.MayBeUnfinished(r.want.Ref) {
		if err := r.observeApp(); err != nil {
			return err
		}
		if err := r.reopenReplacements(); err != nil {
			return err
		}
	}
	r.plan()

	r.observed.Elsewhere, err = r.owner.reader.Holders(r.ctx(), r.lastPlan.KeysToCreate(r.want), false)
	if len(r.observed.Elsewhere) > 0 {
		r.plan()
	}
	return err
}

// observeApp reads the app, unless the plan for it as it was last seen can do without. That
// sight may be hours old by now, and an update replaces whole lists.
func (r *appRun) observeApp() (err error) {
	r.observed.App, err = r.owner.reader.KnownApp(r.want.Ref.Name)
	if err != nil {
		return err
	}
	if r.observed.App == nil || r.executor.Journal.MayBeUnfinished(r.want.Ref) {
		if err := r.readApp(); err != nil {
			return err
		}
		return r.closeLiftedHolds()
	}
	r.plan()
	if !r.lastPlan.NeedsFreshApp(r.want) {
		return nil
	}
	// The owner may take a while, and the read is to be the last thing before the app's steps.
	if err := r.settleOwner(); err != nil {
		return err
	}
	return r.readApp()
}

// closeLiftedHolds keeps this and later runs from lifting a hold that has been seen not to be in force.
func (r *appRun) closeLiftedHolds() error {
	for _, hold := range r.log.Entries.History().HoldsNotInForce(r.executor.Hasher, r.observed.App) {
		if err := r.log.MakeHoldFinal(hold); err != nil {
			return err
		}
	}
	return nil
}

// found says whether the org had the owner and the app at the pass that made the app due.
func (e *Executor) found(want model.WantedApp) model.Presence {
	due := slices.IndexFunc(want.Keys, func(key model.WantedKey) bool { return e.Ledger.IsDue(key.Position) })
	return e.Ledger.Found(want.Keys[due].Position)
}

// openLog spares the read of the journal for an app that is yet to be created, and has no work under way.
func (e *Executor) openLog(app apigee.AppRef, found model.Presence) (*history.Log, error) {
	if found == model.AppExists || e.Journal.MayBeUnfinished(app) {
		return e.Journal.App(app)
	}
	return e.Journal.NewLog(app), nil
}

// plan sets lastPlan from all that the run knows.
func (r *appRun) plan() {
	r.history = r.log.Entries.History()
	r.history.GivenUp = r.givenUp
	r.history.AppGivenUp = r.appGivenUp
	r.history.PutBack = r.putBack
	r.redactor = model.Redactor{Hasher: r.executor.Hasher, Scrubber: model.WithKeysOf(r.executor.Stage.Scrubber, r.observed.App)}

	input := plan.Input{Want: r.want, Observed: r.observed, History: r.history, Hasher: r.executor.Hasher}
	input.Policy = r.executor.Policy(r.want.Ref.Owner.Kind)
	input.Policy.ReplacementsStopped = r.executor.replacements.isStopped.Load()
	if r.want.HasValidKey() {
		input.Owner = plan.ForOwner(r.want.Owner, r.observedOwner)
	}
	if r.blocked != nil {
		input.Owner = plan.OwnerPlan{Conflict: r.blocked, EndsInactive: input.Owner.EndsInactive && !r.ownerStaysOn}
	}
	r.lastPlan = plan.ForApp(input)
}
