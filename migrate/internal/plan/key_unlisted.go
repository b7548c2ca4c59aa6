package plan

import (
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// planWithoutValidRow plans for a key whose row is invalid, or that has work under way and no row
// in this app any more. What the source wants of it is not known, so its steps only end that work.
func (p *keyPlanner) planWithoutValidRow(want model.WantedKey, history model.History) KeyPlan {
	failure, givenUp := history.GivenUp[want.Fingerprint]
	keepRevoked := history.AppHold != nil && history.AppHold.KeepRevoked[want.Fingerprint]
	mustNotWork := want.MustNotWork() || keepRevoked
	switch {
	case p.have == nil, givenUp:
	case want.Listing == model.Listed && p.parents.staysOn:
		// The app's valid rows switch off all that the source lists in it.
		if !p.isRevokedNotHeld() {
			p.Revoke()
		}
		p.ReadBack()
	case mustNotWork:
		p.keepShut(history.AppHold != nil)
	case want.Listing == model.Gone:
		p.restoreGoneKey()
	default:
		p.moveAppHoldToKey()
	}

	plan := p.plan(result.Invalid, want.Problem)
	plan.inDoubt = givenUp
	isDownForReplacement := p.isHalfReplaced() && !want.MustNotWork()
	if mustNotWork {
		plan.EndsWork = !givenUp && !isDownForReplacement
	}
	if want.Listing == model.Listed {
		return plan
	}

	switch {
	case givenUp:
		plan.Outcome, plan.Problem = result.Failed, failure.Problem
	case history.AppGivenUp:
		plan.Outcome, plan.Problem = result.Failed, p.parents.conflict
	case want.Listing == model.Moved && p.have == nil:
		// Its own row creates it. The journal keeps its deletion, of which a rollback must tell.
		plan.Outcome, plan.Problem = result.Unchanged, unlistedWorkIsEnded
	case isDownForReplacement:
		plan.Outcome, plan.Problem = result.Failed, unlistedAndHalfReplaced
	case !plan.EndsWork, p.parents.staysOnHold:
		plan.Outcome, plan.Problem = result.Failed, unlistedAndOnHold
	case len(p.Steps) > 0:
		plan.Outcome, plan.Problem = result.Update, unlistedWorkIsEnded
	default:
		plan.Outcome, plan.Problem = result.Unchanged, unlistedWorkIsEnded
	}
	return plan
}

// keepShut makes sure that lifting the app's hold does not open the key. A hold on the key itself simply stays for good.
func (p *keyPlanner) keepShut(isUnderAppHold bool) {
	if isUnderAppHold && !p.Key.Revoked() {
		p.AddChange(result.OnKey, result.FieldStatus, p.Key.Status, model.StatusRevoked)
		p.Revoke()
		p.ReadBack()
	}
}

// restoreGoneKey gives a key that the source no longer lists the access that it had before its hold, like any key that is not the source's.
func (p *keyPlanner) restoreGoneKey() {
	for _, grant := range p.Key.Products {
		if p.wasAttachedUnderHold(grant.Product) {
			p.AddChange(result.OnKey, result.FieldProduct+grant.Product, string(grant.Status), "")
			p.DetachProduct(grant.Product)
		}
	}
	mayWork := !p.parents.isSwitchedOff && !p.isHalfReplaced()
	if p.OnHold && mayWork {
		p.AddChange(result.OnKey, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
		p.LiftHold()
	}
}

// moveAppHoldToKey keeps a key in doubt from working when its app comes off hold for the sake of the others.
func (p *keyPlanner) moveAppHoldToKey() {
	isToBeReleased := p.parents.isOnHold && !p.parents.staysOnHold
	if isToBeReleased && model.IsInForce(p.Key, p.policy.Now) {
		p.AddChange(result.OnKey, result.FieldStatus, p.Key.Status, model.StatusOnHold)
		p.hold(model.Union(p.attachedUnderHold, p.attachedUnderAppHold))
	}
}
