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
	// Problem is nil if the outcome's standard words will do.
	Problem  *sources.Problem
	Warnings []sources.Problem
	// Extra is the access that the org gives beyond the source, and that is left there.
	Extra []result.Change
	// Attaching lists the products that the steps attach, other than those that a replaced key had open before.
	Attaching []string
	// EndsWork is set if, after the steps, the key is neither on hold nor half replaced.
	EndsWork bool
	// Observed is the key as the app held it, or nil.
	Observed *apigee.Key

	// needsAppHold is set if only revoking the app keeps the key from opening too much during its steps.
	needsAppHold bool
	// inDoubt is set for a key that may open more than it should, and has no steps to mend that.
	inDoubt bool
}

// Succeeds reports whether the outcome is Create, Update or Unchanged.
func (k KeyPlan) Succeeds() bool { return result.IsSuccess(k.Outcome) }

// IsInOrg reports whether the app was seen to hold the key.
func (k KeyPlan) IsInOrg() bool { return k.Observed != nil }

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
	// isSwitchedOff is set if the source switches the owner or app off. That happens
	// before any key is touched, unless staysOn says that it cannot.
	isSwitchedOff, staysOn bool
	// cannotBeHeld is set if a hold on the app would stop a key that no valid row speaks for.
	cannotBeHeld bool
	// isOnHold is set if an earlier plan has put the app on hold, and staysOnHold if the source does not say that it may work.
	isOnHold, staysOnHold bool
}

// A keyPlanner works out the plan for one key. Until it has added a step, a copy
// of it can try out a plan that is then thrown away.
type keyPlanner struct {
	KeyDraft
	policy  Policy
	parents parentState
	want    sources.Record
	// have is the key as the app held it when it was read, or nil.
	have *apigee.Key
	// isCreatedByJob is set for a key that opened nothing before the job.
	isCreatedByJob bool
	// former is the key that this job deleted in a replacement which has not been seen to its end, or nil.
	former *apigee.Key
	// keptProducts are those of want that are not the source's, but the former key's.
	keptProducts []string

	// attachedUnderHold are the products that the key's hold in the history was taken for, and attachedUnderAppHold the app's.
	attachedUnderHold, attachedUnderAppHold []string
	// revokedByJob are the products that the job has revoked on the key.
	revokedByJob []string
	// failedSteps must not be planned again.
	failedSteps []model.StepName

	warnings     []sources.Problem
	extra        []result.Change
	attaching    []string
	needsAppHold bool
}

// planKey gives the verdict on one key. have is the key as the app holds it, or nil.
func (in Input) planKey(want model.WantedKey, have *apigee.Key, parents parentState) KeyPlan {
	planner := in.newKeyPlanner(want, have, parents)
	if !want.IsValid() {
		return planner.planWithoutValidRow(want, in.History)
	}
	if planner.isApprovedByAccident(want, in.History) {
		// Had the run not been stopped, the key would be revoked again, and in conflict.
		planner.want.Revoked = true
		parents.conflict = keyRevokedInOrg
	}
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
	if refusal := in.History.PutBack[want.Fingerprint]; refusal != nil {
		return planner.putBack(refusal)
	}
	if conflict := planner.conflict(); conflict != nil {
		return planner.planBlocked(result.Conflict, conflict)
	}
	if outcome, problem := planner.replacementProblem(); problem != nil {
		return planner.planBlocked(outcome, problem)
	}

	// Only the steps show these last conflicts. They are planned on a copy,
	// so that the untouched planner can still report a conflict.
	mover := planner
	plan := mover.move()
	if plan.needsAppHold && parents.cannotBeHeld {
		return planner.planBlocked(result.Conflict, holdWouldStopOthers)
	}
	if outcome, problem := planner.scopesProblem(mover.Key); problem != nil && plan.Has(UpdateKey) {
		return planner.planBlocked(outcome, problem)
	}
	return plan
}

func (in Input) newKeyPlanner(want model.WantedKey, have *apigee.Key, parents parentState) keyPlanner {
	planner := keyPlanner{policy: in.Policy, parents: parents, want: want.Record, have: have}
	if have != nil {
		planner.Key = *have
		// A row that is not the source's does not have the key.
		planner.want.Key = have.Key
		// A hold is recorded before its call, which may never have been made.
		isHeld := in.History.IsOnHold(want.Fingerprint) && have.Revoked()
		planner.OnHold = isHeld && !want.MustNotWork()
		planner.isCreatedByJob = in.History.Created[want.Fingerprint]
		planner.attachedUnderHold = in.History.Holds[want.Fingerprint]
		planner.revokedByJob = in.History.RevokedProducts[want.Fingerprint]
		planner.recordEdits()
	}
	if hold := in.History.AppHold; hold != nil {
		planner.attachedUnderAppHold = hold.Covered[want.Fingerprint]
	}
	if sealed, ok := in.History.Replaced[want.Fingerprint]; ok {
		former := sealed.Unseal(in.Hasher, planner.want.Key)
		planner.former = &former
		// With no key in the org, the edits go on from its deletion.
		planner.recordEdits()
	}
	return planner
}

// isApprovedByAccident reports whether an update under the app's hold has undone a revocation that the source may not undo.
func (p *keyPlanner) isApprovedByAccident(want model.WantedKey, history model.History) bool {
	if history.AppHold == nil || !history.AppHold.WasRevoked[want.Fingerprint] {
		return false
	}
	isApproved := p.have != nil && !p.have.Revoked()
	return isApproved && !want.Revoked && !p.policy.Overwrite
}

// move plans for a key that nothing stops from becoming like the source's.
func (p *keyPlanner) move() KeyPlan {
	isSecretHidden := p.have != nil && p.Key.Secret.IsZero() && !p.want.Secret.IsZero()
	switch {
	case p.mustReplace():
		p.replace()
	case p.former != nil:
		p.resumeReplacement()
	default:
		p.createOrAlter()
	}
	if isSecretHidden {
		p.warnings = append(p.warnings, secretHidden)
	}

	plan := p.updatedOrUnchanged()
	if p.have == nil {
		plan.Outcome = result.Create
	}
	return plan
}

// updatedOrUnchanged is the plan for a key that ends as it is meant to.
func (p *keyPlanner) updatedOrUnchanged() KeyPlan {
	plan := p.plan(result.Update, nil)
	if len(p.Steps) == 0 {
		plan.Outcome = result.Unchanged
	}
	plan.EndsWork = true
	return plan
}

func (p *keyPlanner) plan(outcome result.Outcome, problem *sources.Problem) KeyPlan {
	return KeyPlan{
		Task:         p.Task,
		Outcome:      outcome,
		Problem:      problem,
		Warnings:     p.warnings,
		Extra:        p.extra,
		Attaching:    p.attaching,
		EndsWork:     !p.isStillOnHold() && !p.isHalfReplaced(),
		Observed:     p.have,
		needsAppHold: p.needsAppHold,
	}
}

// isHalfReplaced reports whether the key was observed deleted, or created again without all its products.
func (p *keyPlanner) isHalfReplaced() bool {
	if p.former == nil {
		return false
	}
	return p.have == nil || model.IsHalfReplaced(*p.have, *p.former)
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

// wasAttachedUnderHold reports whether the product is on the key by this job's doing, under a hold that has not been seen to its end.
func (p *keyPlanner) wasAttachedUnderHold(product string) bool {
	// An app's hold also names the revoked and pending products that a key which is yet to be replaced has always had.
	underAppHold := slices.Contains(p.attachedUnderAppHold, product) && p.Key.Grant(product) == sources.Approved
	return underAppHold || slices.Contains(p.attachedUnderHold, product)
}
