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
	if !p.inOrg {
		return p.plan(outcome, problem)
	}

	asIfMoving := *p
	asIfMoving.alter()
	differences := append(p.unchangeableDifferences(), asIfMoving.Changes...)

	// A conflict must not keep alive what the source has revoked.
	p.takeAccessAway()
	p.Changes = differences
	if len(p.Steps) > 0 {
		amended := *problem
		amended.Message += " What the source revokes is revoked regardless."
		problem = &amended
	}

	// Nor may it keep down a key that worked until this job put it on hold.
	isMeantToWork := !p.parents.isSwitchedOff && !HasExpired(p.want, p.policy.Now)
	mayLiftHold := isMeantToWork && p.isSafeToApprove()
	if p.onHold && mayLiftHold {
		p.LiftHold()
	}
	return p.plan(outcome, problem)
}

// takeAccessAway revokes the key, and its products, where the source does not approve them.
func (p *keyPlanner) takeAccessAway() {
	p.revokeIfWanted()
	for _, grant := range p.want.Products {
		if grant.Status != sources.Approved && p.Key.Grant(grant.Product) == sources.Approved {
			p.RevokeProduct(grant.Product)
		}
	}
}

// isSafeToApprove reports whether the key would open only what the source gives it, or what it opened before its hold.
func (p *keyPlanner) isSafeToApprove() bool {
	mustNotOpen := func(grant apigee.Grant) bool {
		if !isApproved(grant) {
			return false
		}
		if status := p.wantedStatus(grant.Product); status != "" {
			return status != sources.Approved
		}
		return slices.Contains(p.attachedUnderHold, grant.Product)
	}
	return !p.want.Revoked && !slices.ContainsFunc(p.Key.Products, mustNotOpen)
}

// planExpired plans for a key that has expired in the source. It is skipped, unless the org would let it live on.
func (p *keyPlanner) planExpired() KeyPlan {
	if !p.outlivesSource() {
		return KeyPlan{Outcome: result.Expired, Problem: ExpiredProblem}
	}
	if !p.policy.Overwrite && !p.want.Revoked {
		return p.planBlocked(result.Conflict, expiredButWorking)
	}
	// Apigee cannot move an expiry, and a revocation has the same effect.
	p.want.Revoked = true
	p.revokeIfWanted()
	return p.updatedOrUnchanged()
}

func (p *keyPlanner) outlivesSource() bool {
	if !p.inOrg || p.isRevokedNotHeld() {
		return false
	}
	return p.Key.ExpiresAt == 0 || p.Key.ExpiresAt.Time().After(p.policy.Now.Add(expiryTolerance))
}

// giveUp plans for a key on which a step has failed. A step with an unclear end may yet land,
// so the hold is lifted only if it surely had no effect, and nothing would open that should not.
func (p *keyPlanner) giveUp(failure model.Failure) KeyPlan {
	isSafe := failure.NoEffect && p.isSafeToApprove()
	if isSafe && p.onHold {
		p.LiftHold()
	}
	isSurelyRevoked := failure.NoEffect && p.Key.Revoked()

	plan := p.plan(result.Failed, failure.Problem)
	plan.inDoubt = p.inOrg && !isSafe && !isSurelyRevoked
	return plan
}
