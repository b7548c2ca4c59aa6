package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// planBlocked plans for a key that cannot be made like the source's. Its changes show all
// that differs, but its steps only take access away, and lift a hold where that is safe.
func (p *keyPlanner) planBlocked(outcome result.Outcome, problem *sources.Problem) KeyPlan {
	if p.have == nil {
		return p.plan(outcome, problem)
	}

	asIfMoving := *p
	asIfMoving.alter()
	differences := append(p.unchangeableDifferences(), asIfMoving.Changes...)

	// A conflict must not keep alive what the source has revoked.
	p.takeAccessAway()
	p.Changes = differences
	if p.parents.staysOn {
		problem = amend(problem, "Since its owner or app cannot be switched off, the key itself is revoked.")
	} else if len(p.Steps) > 0 {
		problem = amend(problem, "What the source revokes is revoked regardless.")
	}

	// Nor may it keep down a key that worked until this job put it on hold.
	p.liftHoldIfSafe()
	if HasExpired(p.want, p.policy.Now) {
		p.moveAppHoldToKey()
	}
	// No verify pass will look at a blocked key.
	p.ReadBack()
	return p.plan(outcome, problem)
}

// giveUp plans for a key on which a step has failed. It loses what the source does not give it. A
// step with an unclear end may yet land, so its hold is lifted only if the step surely had no effect.
func (p *keyPlanner) giveUp(failure model.Failure) KeyPlan {
	if p.have == nil {
		return p.plan(result.Failed, failure.Problem)
	}
	p.failedSteps = failure.Steps
	p.takeAccessAway()
	if failure.NoEffect {
		p.liftHoldIfSafe()
	}

	plan := p.plan(result.Failed, failure.Problem)
	opensTooMuch := !p.Key.Revoked() && !p.isSafeToApprove()
	plan.inDoubt = opensTooMuch || !failure.NoEffect
	return plan
}

// takeAccessAway revokes the key, and its products, where the source does not let them work.
func (p *keyPlanner) takeAccessAway() {
	if !p.hasFailed(RevokeKey, "") {
		p.revokeIfWanted()
		// If the key is on hold, the step tells the journal that this is final.
		if p.parents.staysOn && !p.isRevokedNotHeld() {
			p.Revoke()
		}
	}
	for _, grant := range p.Key.Products {
		if !p.mustNotOpen(grant) {
			continue
		}
		isInSource := p.wantedStatus(grant.Product) != ""
		switch {
		case isInSource && !p.hasFailed(RevokeProduct, grant.Product):
			p.RevokeProduct(grant.Product)
		case !isInSource && !p.hasFailed(DetachProduct, grant.Product):
			p.DetachProduct(grant.Product)
		}
	}
}

func (p *keyPlanner) hasFailed(verb Verb, product string) bool {
	return slices.Contains(p.failedSteps, model.StepName{Verb: string(verb), Product: product})
}

func (p *keyPlanner) liftHoldIfSafe() {
	isMeantToWork := !p.parents.isSwitchedOff && !HasExpired(p.want, p.policy.Now)
	mayBeLifted := isMeantToWork && p.isSafeToApprove()
	if p.OnHold && mayBeLifted {
		p.LiftHold()
	}
}

// isSafeToApprove reports whether the key would open only what the source gives it, or what it opened before its hold.
func (p *keyPlanner) isSafeToApprove() bool {
	// To Apigee, a key with no scopes has all those of its products.
	lacksScopes := p.isCreatedByJob && len(p.Key.Scopes) == 0 && len(p.want.Scopes) > 0
	return !p.want.Revoked && !lacksScopes && !slices.ContainsFunc(p.Key.Products, p.mustNotOpen)
}

// mustNotOpen reports whether a product is approved on the key though the source does not
// approve it, or though the job attached it under a hold and the source has dropped it since.
func (p *keyPlanner) mustNotOpen(grant apigee.Grant) bool {
	if !isApproved(grant) {
		return false
	}
	if status := p.wantedStatus(grant.Product); status != "" {
		return status != sources.Approved
	}
	return p.wasAttachedUnderHold(grant.Product)
}

// planExpired plans for a key that has expired in the source. It is skipped, unless the org would let it live on.
func (p *keyPlanner) planExpired() KeyPlan {
	if !p.outlivesSource() {
		return KeyPlan{Outcome: result.Expired, Problem: ExpiredProblem, EndsWork: true, Observed: p.have}
	}
	mayRevoke := p.policy.Overwrite || p.want.Revoked || p.parents.staysOn
	if !mayRevoke {
		return p.planBlocked(result.Conflict, expiredButWorking)
	}
	// Apigee cannot move an expiry, and a revocation has the same effect.
	if p.OnHold {
		p.AddChange(result.OnKey, result.FieldStatus, model.StatusOnHold, model.StatusRevoked)
		p.Revoke()
	}
	p.want.Revoked = true
	p.revokeIfWanted()
	return p.updatedOrUnchanged()
}

func (p *keyPlanner) outlivesSource() bool {
	if p.have == nil || p.isRevokedNotHeld() {
		return false
	}
	return p.Key.ExpiresAt == 0 || p.Key.ExpiresAt.Time().After(p.policy.Now.Add(expiryTolerance))
}
