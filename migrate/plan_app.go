package migrate

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// An appPlan takes one app from what the org has to what the source wants. It
// runs in this order: the owner's plan, the app's own task, each key's, closing.
type appPlan struct {
	needsOwner bool
	task
	// keys has one plan for each wanted key.
	keys    []keyPlan
	closing task
}

// planApp is the planner: a pure function that plan, apply and verify share.
// After any prefix of its steps, no key has gained access that the source does
// not give it, and planning again from there leads to the same end.
func planApp(want wantedApp, owner ownerPlan, seen seenApp, p policy) appPlan {
	inOrg := map[string]*apigee.Key{}
	if seen.app != nil {
		for i, key := range seen.app.Keys {
			inOrg[key.Key.Reveal()] = &seen.app.Keys[i]
		}
	}
	strangers := otherKeys(want, seen.app)
	shared := slices.ContainsFunc(strangers, func(k apigee.Key) bool { return !k.IsGenerated(*seen.app) && !seen.leftBehind(k, *seen.app) })
	appConflict, statusChange := conflictOverApp(want, seen, shared)
	place := keyPlace{
		conflict: cmp.Or(owner.conflict, appConflict),
		off:      want.owner.Inactive || want.app.Revoked,
		shared:   shared,
	}

	plan := appPlan{keys: make([]keyPlan, len(want.keys))}
	var moving, present bool
	for i, key := range want.keys {
		have := inOrg[key.Key.Reveal()]
		plan.keys[i] = planKey(key, have, place, seen, p)
		moving = moving || plan.keys[i].moves()
		present = present || have != nil && key.Problem == nil && plan.keys[i].outcome != Expired
	}

	// An owner or app is made or changed only for a key that moves, but is switched off for any that is there.
	plan.needsOwner = len(owner.steps) > 0 && (moving || present && want.owner.Inactive)
	for _, key := range strangers {
		if seen.leftBehind(key, *seen.app) {
			plan.steps = append(plan.steps, step{verb: deleteGenerated, key: key})
			plan.change(OnApp, "generated_key", "yes", "")
		}
	}
	if appConflict != nil {
		plan.changes = append(plan.changes, statusChange)
	} else if moving || present {
		plan.shapeApp(want, seen, moving)
	}
	plan.holdIfNeeded(want, seen)

	for i := range plan.keys {
		key := &plan.keys[i]
		if key.outcome == Unchanged && (plan.needsOwner || len(plan.steps)+len(plan.closing.steps) > 0) {
			key.outcome = Update
		}
	}
	return plan
}

// otherKeys returns the keys of app that the source does not list there.
func otherKeys(want wantedApp, app *apigee.App) (others []apigee.Key) {
	if app == nil {
		return nil
	}
	listed := make(map[string]bool, len(want.keys))
	for _, key := range want.keys {
		listed[key.Key.Reveal()] = true
	}
	for _, key := range app.Keys {
		if !listed[key.Key.Reveal()] {
			others = append(others, key)
		}
	}
	return others
}

func conflictOverApp(want wantedApp, seen seenApp, shared bool) (*sources.Problem, Change) {
	switch {
	case seen.app == nil:
	case seen.app.Revoked() && !seen.appOnHold && !want.app.Revoked:
		return &sources.Problem{Reason: reason.OffInOrg, Field: "app_status",
				Message: "The app is revoked in the org and approved in the source. Approve it in Apigee if that is right, or mark it revoked in the source."},
			Change{On: OnApp, Field: fieldStatus, From: statusRevoked, To: statusApproved}
	case !seen.app.Revoked() && want.app.Revoked && shared:
		return &sources.Problem{Reason: reason.HoldsOtherKeys, Field: "app_status",
				Message: "The app is revoked in the source, but in the org it holds keys that the source lacks, and revoking it would stop them. Revoke it in Apigee, or mark it approved in the source and revoke its keys there."},
			Change{On: OnApp, Field: fieldStatus, From: statusApproved, To: statusRevoked}
	}
	return nil, Change{}
}

func (plan *appPlan) shapeApp(want wantedApp, seen seenApp, moving bool) {
	app := apigee.App{CallbackURL: want.app.CallbackURL, Attributes: want.app.Attributes}
	if seen.app != nil {
		app = *seen.app
	} else {
		// The generated key is not known yet: it comes with the reply.
		plan.steps = append(plan.steps, step{verb: createApp, app: app}, step{verb: deleteGenerated})
		plan.change(OnApp, fieldExists, "", "yes")
		if app.CallbackURL != "" {
			plan.change(OnApp, fieldCallback, "", app.CallbackURL)
		}
		plan.mergeAttributes(OnApp, nil, app.Attributes)
	}
	if want.app.Revoked && !app.Revoked() {
		plan.steps = append(plan.steps, step{verb: revokeApp})
		plan.change(OnApp, fieldStatus, app.Status, statusRevoked)
		app.Status = statusRevoked
	}
	if !moving {
		return
	}
	var changed bool
	app.Attributes, changed = plan.mergeAttributes(OnApp, app.Attributes, want.app.Attributes)
	if want.app.CallbackURL != "" && want.app.CallbackURL != app.CallbackURL {
		plan.change(OnApp, fieldCallback, app.CallbackURL, want.app.CallbackURL)
		app.CallbackURL, changed = want.app.CallbackURL, true
	}
	if changed {
		plan.steps = append(plan.steps, step{verb: updateApp, app: app})
	}
}

// holdIfNeeded keeps the app revoked around keys whose own revocation an update would undo.
func (plan *appPlan) holdIfNeeded(want wantedApp, seen seenApp) {
	held := seen.appOnHold && seen.app != nil && seen.app.Revoked()
	if !held && slices.ContainsFunc(plan.keys, func(k keyPlan) bool { return k.needsAppHold }) {
		plan.steps = append(plan.steps, step{verb: holdApp})
		held = true
	}
	// A key that is not being set right may have been left open under the hold.
	unsettled := func(k keyPlan) bool { return k.inDoubt }
	if held && !want.app.Revoked && !slices.ContainsFunc(plan.keys, unsettled) {
		plan.closing.steps = []step{{verb: releaseApp}}
	}
}

func (plan *appPlan) writes() int {
	n := len(plan.steps) + len(plan.closing.steps)
	for _, key := range plan.keys {
		n += len(key.steps)
	}
	return n
}

func (plan *appPlan) hasWork() bool { return plan.needsOwner || plan.writes() > 0 }
