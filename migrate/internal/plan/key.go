package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A KeyPlan is the verdict on one key, and its steps.
type KeyPlan struct {
	Task
	Outcome result.Outcome
	// Problem is set unless the key succeeds.
	Problem  *sources.Problem
	Warnings []sources.Problem
	// Extra is the access that the org gives beyond the source, and that is left there.
	Extra []result.Change

	// needsAppHold is set if only revoking the app keeps the key from opening too much during its steps.
	needsAppHold bool
	// inDoubt is set for a key that may open more than it should, and has no steps to mend that.
	inDoubt bool
}

// Succeeds reports whether the outcome is Create, Update or Unchanged.
func (k KeyPlan) Succeeds() bool { return result.IsSuccess(k.Outcome) }

// NeedsOwnTest reports whether the update test is to be made on this key itself.
func (k KeyPlan) NeedsOwnTest() bool {
	return slices.ContainsFunc(k.Steps, func(step Step) bool { return step.TestFirst })
}

// NeedsThrowawayTest reports whether the update test must be made on a throwaway key before this key of app is updated.
func (k KeyPlan) NeedsThrowawayTest(app model.WantedApp) bool {
	return !app.IsSwitchedOff() && slices.ContainsFunc(k.Steps, Step.CouldOpenKey)
}

// parentState is what a key's owner and app mean for it.
type parentState struct {
	// conflict is the owner's or the app's. It blocks the key.
	conflict *sources.Problem
	// isSwitchedOff is set if the source switches the owner or app off, which happens before any key is touched.
	isSwitchedOff bool
	// isShared is set if the app holds keys that are not the source's.
	isShared bool
}

// A keyPlanner works out the plan for one key. Until it has added a step, a copy
// of it can try out a plan that is then thrown away.
type keyPlanner struct {
	KeyDraft
	policy  Policy
	parents parentState
	want    sources.Record
	// inOrg says whether the app held the key when it was read.
	inOrg bool
	// former is the key that this job deleted in a replacement which has not been seen to its end, or nil.
	former *apigee.Key

	// onHold is set while the key is revoked by this job's hold, and for no other reason.
	onHold bool
	// attachedUnderHold are the products that a hold in the history was taken for.
	attachedUnderHold []string

	warnings     []sources.Problem
	extra        []result.Change
	needsAppHold bool
}

// planKey gives the verdict on one key. have is the key as the app holds it, or nil.
func (in Input) planKey(want model.WantedKey, have *apigee.Key, parents parentState) KeyPlan {
	if !want.IsValid() {
		// What the source wants is unknown, so nothing is written.
		return KeyPlan{Outcome: result.Invalid, Problem: want.Problem, inDoubt: have != nil}
	}
	planner := in.newKeyPlanner(want, have, parents)

	if failure, givenUp := in.History.GivenUp[want.Fingerprint]; givenUp {
		return planner.giveUp(failure)
	}
	if HasExpired(want.Record, in.Policy.Now) {
		return planner.planExpired()
	}
	if problem := planner.productProblem(); problem != nil {
		return planner.planBlocked(result.Invalid, problem)
	}
	if holder, taken := in.Observed.Elsewhere[want.Fingerprint]; taken && have == nil {
		return planner.planBlocked(result.Conflict, keyElsewhere(holder))
	}
	if parents.conflict != nil {
		return planner.planBlocked(result.Conflict, parents.conflict)
	}
	if conflict := planner.conflict(); conflict != nil {
		return planner.planBlocked(result.Conflict, conflict)
	}

	// Only the steps show whether the app must go on hold. They are planned on a copy,
	// so that the untouched planner can still report a conflict.
	mover := planner
	plan := mover.move()
	if plan.needsAppHold && parents.isShared {
		return planner.planBlocked(result.Conflict, holdWouldStopOthers)
	}
	return plan
}

func (in Input) newKeyPlanner(want model.WantedKey, have *apigee.Key, parents parentState) keyPlanner {
	planner := keyPlanner{policy: in.Policy, parents: parents, want: want.Record}
	if former, ok := in.History.Replaced[want.Fingerprint]; ok {
		planner.former = &former
	}
	if have == nil {
		return planner
	}
	planner.inOrg = true
	planner.Key = *have
	// A hold is recorded before its call, which may never have been made.
	products, isRecorded := in.History.Holds[want.Fingerprint]
	planner.onHold = isRecorded && have.Revoked()
	planner.attachedUnderHold = products
	return planner
}

// move plans for a key that nothing stops from becoming like the source's.
func (p *keyPlanner) move() KeyPlan {
	if !p.inOrg {
		p.resumeReplacement()
		p.create()
		return p.plan(result.Create, nil)
	}

	isSecretHidden := p.Key.Secret.IsZero() && !p.want.Secret.IsZero()
	if p.mustReplace() {
		p.replace()
	} else {
		p.resumeReplacement()
		p.alter()
	}
	if isSecretHidden {
		p.warnings = append(p.warnings, secretHidden)
	}
	return p.updatedOrUnchanged()
}

func (p *keyPlanner) updatedOrUnchanged() KeyPlan {
	if len(p.Steps) == 0 {
		return p.plan(result.Unchanged, nil)
	}
	return p.plan(result.Update, nil)
}

func (p *keyPlanner) plan(outcome result.Outcome, problem *sources.Problem) KeyPlan {
	return KeyPlan{
		Task:         p.Task,
		Outcome:      outcome,
		Problem:      problem,
		Warnings:     p.warnings,
		Extra:        p.extra,
		needsAppHold: p.needsAppHold,
	}
}

// wantedStatus is the product's status in the source, or "" if the key does not have it there.
func (p *keyPlanner) wantedStatus(product string) sources.GrantStatus {
	for _, grant := range p.want.Products {
		if grant.Product == product {
			return grant.Status
		}
	}
	return ""
}

// wasAttachedUnderHold reports whether the product is on the key by this job's doing, under the hold that the key is still on.
func (p *keyPlanner) wasAttachedUnderHold(product string) bool {
	return p.onHold && slices.Contains(p.attachedUnderHold, product)
}
