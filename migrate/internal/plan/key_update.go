package plan

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// update attaches products and sets scopes and attributes, in one call. That call can open
// too much in two ways, against which a hold goes before it. A product that approves itself
// is open from the moment it is attached, and some orgs approve a revoked key when they update it.
func (p *keyPlanner) update(toAttach []string) {
	scopes, scopesChange := p.mergeScopes()
	attributes, attributesChange := p.mergeAttributes(result.OnKey, p.Key.Attributes, p.want.Attributes)
	listsChange := scopesChange || attributesChange
	if len(toAttach) == 0 && !listsChange {
		return
	}

	p.attaching = slices.DeleteFunc(slices.Clone(toAttach), p.wasOpenBeforeReplacement)
	if p.policy.UpdateApproves {
		// The update would undo a hold on the key, so the app is held.
		p.needsAppHold = p.mustStayShut(toAttach) && !p.parents.isSwitchedOff
	} else if p.opensTooMuch(toAttach) && !p.isRevokedNotHeld() {
		p.holdFor(p.attaching)
	}
	p.checkIf(p.statusUnchecked)
	testFirst := p.canTestUpdate(toAttach)

	p.Key.Scopes = scopes
	p.Key.Attributes = attributes
	for _, product := range toAttach {
		p.setGrant(product, p.policy.Products[product].InitialStatus())
	}
	if p.policy.UpdateApproves {
		p.Key.Status = model.StatusApproved
	}
	p.add(Step{Verb: UpdateKey, Products: toAttach, TestFirst: testFirst})

	if p.policy.UpdateApproves && p.want.Revoked {
		p.Revoke()
	}
}

// mergeScopes returns the scopes that the key is to have, and adds the change.
// Those that the source lacks stay and are reported, unless they may be pruned.
func (p *keyPlanner) mergeScopes() (scopes []string, changed bool) {
	have, want := p.Key.Scopes, p.want.Scopes
	scopes = want
	if !p.mayPruneScopes() {
		scopes = model.Union(have, want)
		// The scopes of a pruned product go with it, as long as another is left.
		if offered := p.offeredOf(scopes); p.policy.Prune && len(offered) > 0 {
			scopes = offered
		}
		if unlisted := model.Without(scopes, want); len(unlisted) > 0 {
			p.extra = append(p.extra, ScopesChange(scopes, want))
			p.warnings = append(p.warnings, extraScopes(unlisted, len(want) == 0))
		}
	}
	if model.SameSet(scopes, have) {
		return scopes, false
	}
	p.Changes = append(p.Changes, ScopesChange(have, scopes))
	return scopes, true
}

// offeredOf returns those of the scopes that one of the source's products for the key has.
func (p *keyPlanner) offeredOf(scopes []string) []string {
	return slices.DeleteFunc(slices.Clone(scopes), func(scope string) bool {
		return !slices.ContainsFunc(p.want.Products, func(grant sources.Grant) bool {
			return slices.Contains(p.policy.Products[grant.Product].Scopes, scope)
		})
	})
}

// scopesProblem is why Apigee would refuse any update of the key as planned, or nil: it has only the source's
// products, and they lack a scope that the source gives, or every scope of a key that may not be left without any.
func (p *keyPlanner) scopesProblem(planned apigee.Key) (result.Outcome, *sources.Problem) {
	hasOtherProduct := slices.ContainsFunc(planned.Products, func(grant apigee.Grant) bool { return p.wantedStatus(grant.Product) == "" })
	if p.policy.Products == nil || hasOtherProduct {
		return "", nil
	}
	offered := p.offeredOf(planned.Scopes)
	if unknown := model.Without(p.want.Scopes, offered); len(unknown) > 0 {
		return result.Invalid, unknownScope(unknown[0])
	}
	if len(planned.Scopes) > 0 && len(offered) == 0 {
		return result.Conflict, scopesInTheWay
	}
	return "", nil
}

// mayPruneScopes is false if that would leave the key with none, unless the source is to win.
// To Apigee, a key with no scopes has all those of its products.
func (p *keyPlanner) mayPruneScopes() bool {
	wouldWiden := len(p.want.Scopes) == 0
	return p.policy.Prune && (p.policy.Overwrite || !wouldWiden)
}

// ScopesChange is how a report gives a change of a key's scopes.
func ScopesChange(from, to []string) result.Change {
	return result.Change{On: result.OnKey, Field: result.FieldScopes, From: strings.Join(from, " "), To: strings.Join(to, " ")}
}

// opensTooMuch reports whether one of the products is approved by being attached, and the source does not approve it.
func (p *keyPlanner) opensTooMuch(toAttach []string) bool {
	return slices.ContainsFunc(toAttach, func(product string) bool {
		approvesItself := p.policy.Products[product].InitialStatus() == sources.Approved
		return approvesItself && p.wantedStatus(product) != sources.Approved
	})
}

// mustStayShut reports whether the key must not work in the moment after its update.
func (p *keyPlanner) mustStayShut(toAttach []string) bool {
	return p.Key.Revoked() || p.opensTooMuch(toAttach)
}

// holdFor revokes the key until the products have the status that they should. A key that is on
// hold already takes the step again if there are new products, so that the journal names them all.
func (p *keyPlanner) holdFor(toAttach []string) {
	if p.OnHold && model.ContainsAll(p.attachedUnderHold, toAttach) {
		return
	}
	p.hold(model.Union(p.attachedUnderHold, toAttach))
}

// canTestUpdate reports whether the key is revoked and about to get its first products. A test
// update can then open nothing. The test is not needed if its answer is known, or a parent is switched off.
func (p *keyPlanner) canTestUpdate(toAttach []string) bool {
	if p.policy.UpdateApproves || p.parents.isSwitchedOff {
		return false
	}
	getsFirstProducts := len(p.Key.Products) == 0 && len(toAttach) > 0
	return p.Key.Revoked() && getsFirstProducts
}
