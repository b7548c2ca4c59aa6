package plan

import (
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/limits"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// mustReplace reports whether the org's key differs in what Apigee cannot change.
func (p *keyPlanner) mustReplace() bool {
	if p.have == nil {
		return false
	}
	return p.secretDiffers() || p.expiryDiffers()
}

// replacementProblem is why a key that must be replaced is not to be deleted, or nil. It makes
// each check on the new key that can be made beforehand, with all that the key is to keep of the old one.
func (p *keyPlanner) replacementProblem() (result.Outcome, *sources.Problem) {
	if !p.mustReplace() {
		return "", nil
	}
	if p.policy.ReplacementsStopped {
		return result.Failed, replacementsStopped
	}

	fresh := keyPlanner{policy: p.policy, want: p.want}
	fresh.keepFrom(p.keyBehindHold())
	if count := len(fresh.want.Attributes); count > limits.Attributes {
		return result.Invalid, tooManyAttributes(count)
	}
	// A product that has not been read is on the key now, so it exists, and it may offer the key's scopes.
	isUnread := func(grant sources.Grant) bool {
		_, isRead := p.policy.Products[grant.Product]
		return !isRead
	}
	if slices.ContainsFunc(fresh.want.Products, isUnread) {
		fresh.want.Products = slices.DeleteFunc(slices.Clone(fresh.want.Products), isUnread)
		fresh.want.Scopes = nil
	}
	return result.Invalid, fresh.productProblem()
}

// replace deletes the key and creates it anew, the only way to another secret or expiry.
func (p *keyPlanner) replace() {
	changes := p.unchangeableDifferences()
	var edits []model.Edit
	if p.secretDiffers() {
		edits = append(edits, model.Edit{Field: model.Secret})
	}
	if p.expiryDiffers() {
		from, to := formatExpiry(p.Key.ExpiresAt.Time(), 0), formatExpiry(p.want.ExpiresAt, p.want.Lifetime)
		edits = append(edits, model.Edit{Field: model.Expiry, From: model.Plain(from), To: model.Plain(to)})
	}

	// The key in the org may itself be what is left of an earlier try.
	former := p.keyBehindHold()
	if p.isHalfReplaced() {
		p.keepFrom(*p.former)
		former.Scopes = model.Union(former.Scopes, p.former.Scopes)
	}

	// The report tells what differs from the key that is there, not all that a new key is given.
	inPlace := *p
	inPlace.alter()
	// The source may drop a new product before the key is whole again, and it must not then pass for the org's.
	former.Products = slices.DeleteFunc(slices.Clone(inPlace.Key.Products), p.isNewProduct)

	var deleted apigee.Key
	edits = append(edits, editsBetween(p.keyBehindHold(), deleted)...)
	p.AddStep(Step{Verb: DeleteKey, Key: former, Edits: edits})
	p.recorded = &deleted
	p.former = &former
	p.keepFrom(former)
	p.create()
	p.checkKeptProducts()

	p.Changes = slices.Concat(changes, inPlace.Changes)
	p.extra = inPlace.extra
	p.warnings = append(slices.Clone(inPlace.warnings), brieflyDown)
}

// isNewProduct reports whether neither the key has the product, nor the one that it replaces.
func (p *keyPlanner) isNewProduct(grant apigee.Grant) bool {
	wasOnFormer := p.former != nil && p.former.Grant(grant.Product) != ""
	return p.Key.Grant(grant.Product) == "" && !wasOnFormer
}

// resumeReplacement makes a replacement that was cut short end as it would have without the stop.
func (p *keyPlanner) resumeReplacement() {
	// If the key is whole and has its old secret, it was never deleted.
	isWhole := p.have != nil && !p.isHalfReplaced()
	asListed := *p
	if !isWhole || !p.former.Secret.Equal(p.Key.Secret) {
		p.keepFrom(*p.former)
	}
	p.createOrAlter()
	p.checkKeptProducts()

	// What is kept is still more than the source gives.
	if p.have != nil {
		asListed.alter()
		p.extra, p.warnings = asListed.extra, asListed.warnings
	}
}

// checkKeptProducts reads back an action on a product that only the org gave the key. Verify knows only the source's.
func (p *keyPlanner) checkKeptProducts() {
	actsOnKept := func(step Step) bool {
		isAction := step.Verb == ApproveProduct || step.Verb == RevokeProduct
		return isAction && slices.Contains(p.keptProducts, step.Products[0])
	}
	if slices.ContainsFunc(p.Steps, actsOnKept) {
		p.AddStep(Step{Verb: CheckProducts, Key: p.Key})
	}
}

func (p *keyPlanner) createOrAlter() {
	if p.have == nil {
		p.create()
	} else {
		p.alter()
	}
}

// putBack brings a deleted key up again as it was, less what the source takes away, since Apigee has refused
// the new one. If only the new key's update was refused, it keeps its new secret and expiry.
func (p *keyPlanner) putBack(refusal *sources.Problem) KeyPlan {
	former := *p.former
	p.want.Secret = former.Secret
	p.want.ExpiresAt = former.ExpiresAt.Time()
	p.want.Lifetime = 0
	p.want.Attributes = former.Attributes
	p.want.Revoked = p.want.Revoked || former.Revoked()
	if former.Key.IsZero() || HasExpired(p.want, p.policy.Now) {
		plan := p.plan(result.Failed, refusal)
		// An expired key was of no use to anyone.
		plan.EndsWork = !former.Key.IsZero()
		return plan
	}

	p.keepFrom(former)
	p.want.Scopes = former.Scopes
	isNew := func(grant sources.Grant) bool { return former.Grant(grant.Product) == "" }
	p.want.Products = slices.DeleteFunc(slices.Clone(p.want.Products), isNew)
	state := "The key was put back with its old secret and expiry."
	if p.mustReplace() {
		state = "The key has its new secret and expiry, and was given back what it had before."
	}
	p.createOrAlter()
	plan := p.plan(result.Failed, amend(refusal, state))
	plan.EndsWork = true
	return plan
}

func (p *keyPlanner) wasOpenBeforeReplacement(product string) bool {
	wasInForce := p.former != nil && model.IsInForce(*p.former, p.policy.Now)
	return wasInForce && p.former.Grant(product) == sources.Approved
}

// keepFrom adds to the wanted key what only the org had on the one that it replaces.
func (p *keyPlanner) keepFrom(former apigee.Key) {
	if p.want.Secret.IsZero() {
		p.want.Secret = former.Secret
	}
	attributes := apigee.Attributes{}
	maps.Copy(attributes, former.Attributes)
	maps.Copy(attributes, p.want.Attributes)
	p.want.Attributes = attributes

	if !p.mayPruneScopes() {
		p.want.Scopes = model.Union(p.want.Scopes, former.Scopes)
	}
	if p.policy.Prune {
		return
	}
	p.want.Products = slices.Clone(p.want.Products)
	// A key that was dead must not come back with a product that the source has dropped since its deletion.
	comesBack := !model.IsInForce(former, p.policy.Now) && !p.want.Revoked
	for _, grant := range former.Products {
		wouldOpen := comesBack && isApproved(grant)
		if p.wantedStatus(grant.Product) == "" && !wouldOpen {
			p.want.Products = append(p.want.Products, p.keptGrant(grant))
			p.keptProducts = append(p.keptProducts, grant.Product)
		}
	}
}

// keptGrant is a former product as the new key is to have it. If a pending one has begun to
// approve itself since the deletion, it is too late to refuse, and only a revocation keeps it shut.
func (p *keyPlanner) keptGrant(grant apigee.Grant) sources.Grant {
	isDeleted := p.former != nil
	product, isRead := p.policy.Products[grant.Product]
	approvesItself := isRead && product.InitialStatus() == sources.Approved
	if isDeleted && approvesItself && grant.Status == sources.Pending {
		grant.Status = sources.Revoked
	}
	return sources.Grant(grant)
}
