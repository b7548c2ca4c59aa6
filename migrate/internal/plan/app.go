package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Input is all that the plan for one app depends on.
type Input struct {
	Want     model.WantedApp
	Observed model.ObservedApp
	History  model.History
	Owner    OwnerPlan
	Policy   Policy
}

// An AppPlan takes one app from what the org has to what the source wants. It runs
// in the order of its fields, after the owner's plan if it needs that.
type AppPlan struct {
	NeedsOwner bool
	// App has the steps on the app itself, and takes the app's hold.
	App Task
	// Keys has one plan for each wanted key.
	Keys []KeyPlan
	// Closing lifts the app's hold.
	Closing Task
}

// Writes counts the steps, without the owner's.
func (p AppPlan) Writes() int {
	writes := len(p.App.Steps) + len(p.Closing.Steps)
	for _, key := range p.Keys {
		writes += len(key.Steps)
	}
	return writes
}

// HasWork reports whether the plan has any step, the owner's included.
func (p AppPlan) HasWork() bool { return p.NeedsOwner || p.Writes() > 0 }

// KeysToCreate returns those of the wanted keys that the plan would create.
func (p AppPlan) KeysToCreate(want model.WantedApp) []model.WantedKey {
	var keys []model.WantedKey
	for i, key := range p.Keys {
		if key.Outcome == result.Create {
			keys = append(keys, want.Keys[i])
		}
	}
	return keys
}

// ForApp plans for one app and its keys.
func ForApp(in Input) AppPlan {
	leftovers, isShared := in.classifyKeysNotInSource()
	appConflict := in.appConflict(isShared)
	parents := parentState{conflict: in.Owner.Conflict, isSwitchedOff: in.Want.IsSwitchedOff(), isShared: isShared}
	if parents.conflict == nil {
		parents.conflict = appConflict
	}

	// The keys are planned first, since they decide whether the owner and app are touched at all.
	// Those are created or updated only if a key succeeds. But if the source switches them off, it is enough that a key exists.
	var plan AppPlan
	var anyInOrg bool
	plan.Keys, anyInOrg = in.planKeys(parents)
	anySucceeds := slices.ContainsFunc(plan.Keys, KeyPlan.Succeeds)
	mustDeactivateOwner := anyInOrg && in.Want.Owner.Inactive
	if anySucceeds || mustDeactivateOwner {
		plan.NeedsOwner = len(in.Owner.Steps) > 0
	}

	for _, key := range leftovers {
		plan.App.AddStep(Step{Verb: DeleteGeneratedKey, Key: key})
		plan.App.AddChange(result.OnApp, result.FieldGeneratedKey, "yes", "")
	}
	switch {
	case appConflict != nil:
		plan.App.AddChange(result.OnApp, result.FieldStatus, statusOf(in.Observed.App.Revoked()), statusOf(in.Want.App.Revoked))
	case anySucceeds:
		app := plan.planAppCreation(in)
		plan.revokeAppIfWanted(&app, in.Want.App)
		plan.updateApp(app, in.Want.App)
	case anyInOrg:
		app := *in.Observed.App
		plan.revokeAppIfWanted(&app, in.Want.App)
	}
	plan.holdAndReleaseApp(in)

	plan.countParentStepsAsUpdates()
	return plan
}

// classifyKeysNotInSource looks at the app's keys that the source does not list. It returns
// those that this job left behind, and whether any other is a real key of someone else's.
func (in Input) classifyKeysNotInSource() (leftovers []apigee.Key, isShared bool) {
	app := in.Observed.App
	for _, key := range in.Want.KeysNotInSource(app) {
		if in.History.IsLeftover(key, *app) {
			leftovers = append(leftovers, key)
		} else if !key.IsGenerated(*app) {
			isShared = true
		}
	}
	return leftovers, isShared
}

// appConflict is why the app may not be given the source's status, or nil.
func (in Input) appConflict(isShared bool) *sources.Problem {
	app := in.Observed.App
	switch {
	case app == nil, app.Revoked() == in.Want.App.Revoked:
		return nil
	case app.Revoked() && !in.History.AppOnHold:
		return appRevokedInOrg
	case !app.Revoked() && isShared:
		return appIsShared
	}
	return nil
}

// planKeys also reports whether the app holds any of the keys that are valid and have not expired.
func (in Input) planKeys(parents parentState) (plans []KeyPlan, anyInOrg bool) {
	inOrg := map[string]*apigee.Key{}
	if app := in.Observed.App; app != nil {
		for i, key := range app.Keys {
			inOrg[key.Key.Reveal()] = &app.Keys[i]
		}
	}

	plans = make([]KeyPlan, len(in.Want.Keys))
	for i, want := range in.Want.Keys {
		have := inOrg[want.Key.Reveal()]
		plans[i] = in.planKey(want, have, parents)
		counts := want.IsValid() && plans[i].Outcome != result.Expired
		if have != nil && counts {
			anyInOrg = true
		}
	}
	return plans, anyInOrg
}

// planAppCreation returns the app as the org has it, or will.
func (p *AppPlan) planAppCreation(in Input) apigee.App {
	if in.Observed.App != nil {
		return *in.Observed.App
	}
	app := apigee.App{CallbackURL: in.Want.App.CallbackURL, Attributes: in.Want.App.Attributes}
	p.App.AddStep(Step{Verb: CreateApp, App: app})
	// This step has no key yet. Apigee names it in its reply to the one before.
	p.App.AddStep(Step{Verb: DeleteGeneratedKey})

	p.App.AddChange(result.OnApp, result.FieldExists, "", "yes")
	if app.CallbackURL != "" {
		p.App.AddChange(result.OnApp, result.FieldCallback, "", app.CallbackURL)
	}
	p.App.addInitialAttributes(result.OnApp, app.Attributes)
	return app
}

func (p *AppPlan) revokeAppIfWanted(app *apigee.App, want sources.App) {
	if want.Revoked && !app.Revoked() {
		p.App.AddStep(Step{Verb: RevokeApp})
		p.App.AddChange(result.OnApp, result.FieldStatus, app.Status, model.StatusRevoked)
		app.Status = model.StatusRevoked
	}
}

func (p *AppPlan) updateApp(before apigee.App, want sources.App) {
	after := before
	var changed bool
	after.Attributes, changed = p.App.mergeAttributes(result.OnApp, before.Attributes, want.Attributes)
	if want.CallbackURL != "" && want.CallbackURL != before.CallbackURL {
		p.App.AddChange(result.OnApp, result.FieldCallback, before.CallbackURL, want.CallbackURL)
		after.CallbackURL = want.CallbackURL
		changed = true
	}
	if changed {
		p.App.AddStep(Step{Verb: UpdateApp, App: after, AppBefore: &before})
	}
}

// holdAndReleaseApp keeps the app revoked while keys are updated whose own revocation the update
// would undo. While any key is in doubt, as one with an invalid row is, the whole app stays on hold.
func (p *AppPlan) holdAndReleaseApp(in Input) {
	isRevoked := in.Observed.App != nil && in.Observed.App.Revoked()
	onHold := isRevoked && in.History.AppOnHold
	needsHold := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.needsAppHold })
	if needsHold && !onHold {
		p.App.AddStep(Step{Verb: HoldApp})
		onHold = true
	}

	// The hold may be all that stops a key that an update approved and that this plan does not revoke again.
	anyInDoubt := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.inDoubt })
	mustStayRevoked := in.Want.App.Revoked || anyInDoubt
	if onHold && !mustStayRevoked {
		p.Closing.AddStep(Step{Verb: ReleaseApp})
	}
}

// countParentStepsAsUpdates makes work on the owner or app show in a report, which has items for keys alone.
func (p *AppPlan) countParentStepsAsUpdates() {
	if !p.NeedsOwner && len(p.App.Steps)+len(p.Closing.Steps) == 0 {
		return
	}
	for i, key := range p.Keys {
		if key.Outcome == result.Unchanged {
			p.Keys[i].Outcome = result.Update
		}
	}
}

func statusOf(revoked bool) string {
	if revoked {
		return model.StatusRevoked
	}
	return model.StatusApproved
}

// ForFinishedApp is the plan for an app that the checkpoint has as finished. It repeats the saved outcomes.
func ForFinishedApp(want model.WantedApp, policy Policy) AppPlan {
	plan := AppPlan{Keys: make([]KeyPlan, len(want.Keys))}
	for i, key := range want.Keys {
		if key.IsValid() && key.Saved.Outcome != result.Expired {
			plan.Keys[i].Outcome = key.Saved.Outcome
		} else {
			// These come with a problem, which the planner gives without a look at the org.
			plan.Keys[i] = Input{Policy: policy}.planKey(key, nil, parentState{})
		}
	}
	return plan
}

// ForUnreadableApp is the plan for an app that the org would not show. Its valid keys fail with the problem.
func ForUnreadableApp(want model.WantedApp, problem *sources.Problem) AppPlan {
	plan := AppPlan{Keys: make([]KeyPlan, len(want.Keys))}
	for i, key := range want.Keys {
		if key.IsValid() {
			plan.Keys[i] = KeyPlan{Outcome: result.Failed, Problem: problem}
		} else {
			plan.Keys[i] = KeyPlan{Outcome: result.Invalid, Problem: key.Problem}
		}
	}
	return plan
}
