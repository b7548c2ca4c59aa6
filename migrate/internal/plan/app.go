package plan

import (
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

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
	plan.addParentChecks(in, anySucceeds)
	if in.History.AppGivenUp {
		plan.App.Steps = nil
		plan.Closing.Steps = nil
		plan.EndsAppHold = false
	}

	plan.addRereads(in.Want)
	plan.countParentStepsAsUpdates()
	return plan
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
