package plan

import (
	"cmp"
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
	Hasher   model.Hasher
}

// An AppPlan takes one app from what the org has to what the source wants. It runs
// after the owner's plan if it needs that, in the order of Sequence.
type AppPlan struct {
	NeedsOwner bool
	// App has the steps on the app itself, and takes the app's hold.
	App Task
	// Keys has one plan for each wanted key.
	Keys []KeyPlan
	// Closing lifts the app's hold.
	Closing Task
	// EndsAppHold is set if, after the steps, the app is not on hold.
	EndsAppHold bool
}

// Calls counts the steps that write and those that read, without the owner's.
func (p AppPlan) Calls() (writes, reads int) {
	count := func(task Task) {
		writes += task.Writes()
		reads += len(task.Steps) - task.Writes()
	}
	count(p.App)
	for _, key := range p.Keys {
		count(key.Task)
	}
	count(p.Closing)
	return writes, reads
}

// HasWork reports whether the plan has any step, the owner's included.
func (p AppPlan) HasWork() bool {
	writes, _ := p.Calls()
	return p.NeedsOwner || writes > 0
}

// TakesAccessAway reports whether a step does that to a key that the org has. The owner's steps are not looked at.
func (p AppPlan) TakesAccessAway() bool {
	if p.App.Has(RevokeApp) && !p.App.Has(CreateApp) {
		return true
	}
	return slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.leadingRestrictions() > 0 })
}

// NeedsFreshApp reports whether the plan, for an app that exists, must not be run unless the app has just been read. Adding
// a key to it needs no read, since that fails if the key is there, unless the key relies on the app being revoked.
func (p AppPlan) NeedsFreshApp(want model.WantedApp) bool {
	changesApp := p.App.Writes()+p.Closing.Writes() > 0
	return changesApp || slices.ContainsFunc(p.Keys, func(key KeyPlan) bool {
		reliesOnApp := key.have != nil || want.App.Revoked
		return len(key.Steps) > 0 && reliesOnApp
	})
}

// UnreadProducts lists those that a replaced key is to get back, and that the policy does not have.
func (p AppPlan) UnreadProducts(policy Policy) []string {
	var unread []string
	for _, key := range p.Keys {
		for i := range key.Steps {
			if key.Steps[i].Verb != UpdateKey {
				continue
			}
			for _, product := range key.Steps[i].Products {
				if _, isRead := policy.Products[product]; !isRead {
					unread = model.Union(unread, []string{product})
				}
			}
		}
	}
	return unread
}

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
	inOrg := in.findWantedKeys()
	parents := in.parentState(appConflict, isShared, inOrg)

	// The keys are planned first, since they decide whether the owner and app are touched at all.
	// Those are created or updated only if a key succeeds. But if the source switches them off, it is enough that a key exists.
	plan := AppPlan{Keys: make([]KeyPlan, len(in.Want.Keys))}
	var anySucceeds, anyInOrg bool
	for i, want := range in.Want.Keys {
		key := in.planKey(want, inOrg[i], parents)
		plan.Keys[i] = key
		if want.IsValid() && key.Outcome != result.Expired {
			anySucceeds = anySucceeds || key.Succeeds()
			anyInOrg = anyInOrg || inOrg[i] != nil
		}
	}
	mustDeactivateOwner := anyInOrg && in.Want.Owner.Inactive
	if anySucceeds || mustDeactivateOwner {
		plan.NeedsOwner = len(in.Owner.Steps) > 0
	}

	switch {
	case appConflict != nil:
		plan.App.AddChange(result.OnApp, result.FieldStatus, statusOf(in.Observed.App.Revoked()), statusOf(in.Want.App.Revoked))
	case anySucceeds:
		app := plan.planAppCreation(in)
		plan.revokeAppIfWanted(&app, in)
		plan.updateApp(app, in.Want.App)
	case anyInOrg:
		app := *in.Observed.App
		plan.revokeAppIfWanted(&app, in)
	}
	plan.deleteLeftovers(leftovers)
	plan.holdAndReleaseApp(in, parents)
	plan.addParentChecks(in)
	if in.History.AppGivenUp {
		plan.App.Steps = nil
		plan.Closing.Steps = nil
		plan.EndsAppHold = false
	}

	plan.addRereads(in.Want)
	plan.countParentStepsAsUpdates()
	return plan
}

// classifyKeysNotInSource looks at the app's keys that the source does not list. It returns
// those that this job left behind, and whether any other is live.
func (in Input) classifyKeysNotInSource() (leftovers []apigee.Key, isShared bool) {
	app := in.Observed.App
	for _, key := range in.Want.KeysNotInSource(app) {
		if in.History.IsLeftover(in.Hasher, key, *app) {
			leftovers = append(leftovers, key)
		} else if model.IsLive(key, in.Policy.Now) {
			isShared = true
		}
	}
	return leftovers, isShared
}

// appConflict is why the app may not be given the source's status, or nil.
func (in Input) appConflict(isShared bool) *sources.Problem {
	app := in.Observed.App
	switch {
	case app == nil, !in.Want.HasValidKey(), app.Revoked() == in.Want.App.Revoked:
		return nil
	case app.Revoked() && !in.History.AppIsOnHold():
		return appRevokedInOrg
	case !app.Revoked() && isShared:
		return appIsShared
	}
	return nil
}

// findWantedKeys gives, for each wanted key, the one that the app holds, or nil.
func (in Input) findWantedKeys() []*apigee.Key {
	found := make([]*apigee.Key, len(in.Want.Keys))
	app := in.Observed.App
	if app == nil {
		return found
	}
	byValue := make(map[string]*apigee.Key, len(app.Keys))
	for i, key := range app.Keys {
		byValue[key.Key.Reveal()] = &app.Keys[i]
	}
	// A row that is not the source's has only the key's fingerprint.
	var byFingerprint map[model.Fingerprint]*apigee.Key
	if slices.ContainsFunc(in.Want.Keys, func(key model.WantedKey) bool { return key.Listing != model.Listed }) {
		byFingerprint = make(map[model.Fingerprint]*apigee.Key, len(app.Keys))
		for i, key := range app.Keys {
			byFingerprint[in.Hasher.Key(key.Key)] = &app.Keys[i]
		}
	}

	for i, want := range in.Want.Keys {
		if want.Listing == model.Listed {
			found[i] = byValue[want.Key.Reveal()]
		} else {
			found[i] = byFingerprint[want.Fingerprint]
		}
	}
	return found
}

func (in Input) parentState(appConflict *sources.Problem, isShared bool, inOrg []*apigee.Key) parentState {
	app := in.Observed.App
	isRevoked := app != nil && app.Revoked()
	state := parentState{
		conflict:      cmp.Or(in.Owner.Conflict, appConflict),
		isSwitchedOff: in.Want.IsSwitchedOff(),
		cannotBeHeld:  isShared,
		isOnHold:      isRevoked && in.History.AppIsOnHold(),
	}

	canRevokeApp := appConflict == nil && !in.History.AppGivenUp
	appEndsRevoked := in.Want.App.Revoked && (isRevoked || canRevokeApp)
	state.staysOn = state.isSwitchedOff && !appEndsRevoked && !in.Owner.EndsInactive

	allAreGone := true
	for i, want := range in.Want.Keys {
		allAreGone = allAreGone && want.Listing == model.Gone
		isLive := inOrg[i] != nil && model.IsLive(*inOrg[i], in.Policy.Now)
		if isLive && !want.IsValid() {
			state.cannotBeHeld = true
		}
	}
	// Only a valid row says whether the source revokes the app.
	state.staysOnHold = state.isOnHold && !in.Want.HasValidKey() && !allAreGone
	return state
}

func (p *AppPlan) deleteLeftovers(leftovers []apigee.Key) {
	for _, key := range leftovers {
		p.App.AddStep(Step{Verb: DeleteGeneratedKey, Key: key})
		p.App.AddChange(result.OnApp, result.FieldGeneratedKey, "yes", "")
	}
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

func (p *AppPlan) revokeAppIfWanted(app *apigee.App, in Input) {
	if !in.Want.App.Revoked || app.Revoked() {
		return
	}
	step := Step{Verb: RevokeApp}
	if in.Observed.App != nil {
		step.Edits = []model.Edit{model.StatusEdit(model.StatusApproved, model.StatusRevoked)}
	}
	p.App.AddStep(step)
	p.App.AddChange(result.OnApp, result.FieldStatus, app.Status, model.StatusRevoked)
	app.Status = model.StatusRevoked
}

func (p *AppPlan) updateApp(before apigee.App, want sources.App) {
	after := before
	after.Attributes, _ = p.App.mergeAttributes(result.OnApp, before.Attributes, want.Attributes)
	edits := model.AttributeEdits(before.Attributes, after.Attributes)
	if want.CallbackURL != "" && want.CallbackURL != before.CallbackURL {
		p.App.AddChange(result.OnApp, result.FieldCallback, before.CallbackURL, want.CallbackURL)
		after.CallbackURL = want.CallbackURL
		edits = append(edits, model.Edit{Field: model.Callback, From: model.Plain(before.CallbackURL), To: model.Plain(after.CallbackURL)})
	}
	if len(edits) > 0 {
		p.App.AddStep(Step{Verb: UpdateApp, App: after, AppBefore: &before, Edits: edits})
	}
}

// holdAndReleaseApp keeps the app revoked while keys are updated whose own revocation the update would undo.
func (p *AppPlan) holdAndReleaseApp(in Input, parents parentState) {
	needsHold := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.needsAppHold })
	// An app that is on hold already takes the step again for new products, so that the journal names them all.
	isCovered := parents.isOnHold && p.isCoveredBy(in)
	if needsHold && !isCovered {
		p.App.AddStep(Step{Verb: HoldApp})
	}
	isOnHold := needsHold || parents.isOnHold
	if !isOnHold || in.Want.App.Revoked {
		p.EndsAppHold = true
		return
	}

	// The hold may be all that stops a key that an update approved and that this plan does not revoke again.
	anyInDoubt := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.inDoubt })
	if anyInDoubt || parents.staysOnHold {
		return
	}
	if keys := p.keysAsPlanned(); len(keys) > 0 {
		p.Closing.AddStep(Step{Verb: CheckApp, App: apigee.App{Keys: keys}})
	}
	p.Closing.AddStep(Step{Verb: ReleaseApp})
	p.Closing.AddStep(Step{Verb: CheckLifted})
	p.EndsAppHold = true
	if parents.isOnHold {
		p.App.AddChange(result.OnApp, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
	}
}

// isCoveredBy reports whether the app's hold in the history names each key that has steps, with the products that they attach.
func (p *AppPlan) isCoveredBy(in Input) bool {
	for i, key := range p.Keys {
		products, isCovered := in.History.AppHold.Covered[in.Want.Keys[i].Fingerprint]
		namesAll := isCovered && model.ContainsAll(products, key.Attaching)
		if len(key.Steps) > 0 && !namesAll {
			return false
		}
	}
	return true
}

// countParentStepsAsUpdates makes work on the owner or app show in a report, which has items for keys alone.
func (p *AppPlan) countParentStepsAsUpdates() {
	if !p.NeedsOwner && p.App.Writes()+p.Closing.Writes() == 0 {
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

// ForUnreadableApp is the plan for an app that the org would not show. All but its invalid keys fail with the problem.
func ForUnreadableApp(want model.WantedApp, problem *sources.Problem) AppPlan {
	plan := AppPlan{Keys: make([]KeyPlan, len(want.Keys))}
	for i, key := range want.Keys {
		if key.Problem == nil {
			plan.Keys[i] = KeyPlan{Outcome: result.Failed, Problem: problem}
		} else {
			plan.Keys[i] = KeyPlan{Outcome: result.Invalid, Problem: key.Problem}
		}
	}
	return plan
}
