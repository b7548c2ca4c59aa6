package plan

import (
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// create adds the steps for a key that the app lacks. A new key is approved, but opens nothing until it has a product.
func (p *keyPlanner) create() {
	p.Key = apigee.Key{Key: p.want.Key, Secret: p.want.Secret, Attributes: p.want.Attributes}
	p.onHold = false
	p.AddStep(Step{Verb: CreateKey, Key: p.Key, ExpiresAt: p.want.ExpiresAt, Lifetime: p.want.Lifetime})

	p.AddChange(result.OnKey, result.FieldExists, "", "yes")
	if !p.want.ExpiresAt.IsZero() || p.want.Lifetime > 0 {
		p.AddChange(result.OnKey, result.FieldExpiry, "", formatExpiry(p.want.ExpiresAt, p.want.Lifetime))
	}
	p.addInitialAttributes(result.OnKey, p.want.Attributes)
	p.alter()
}

// replace deletes the key and creates it anew, the only way to another secret or expiry.
func (p *keyPlanner) replace() {
	// The report tells what differs from the key that is there, not all that a new key is given.
	inPlace := *p
	inPlace.alter()
	changes := append(p.unchangeableDifferences(), inPlace.Changes...)

	former := p.Key
	former.Products = inPlace.Key.Products
	p.AddStep(Step{Verb: DeleteKey, Key: former})
	p.keepFrom(former)
	p.create()

	p.Changes = changes
	p.extra = inPlace.extra
	p.warnings = append(slices.Clone(inPlace.warnings), brieflyDown)
}

// resumeReplacement makes a replacement that was cut short end as it would have without the stop.
func (p *keyPlanner) resumeReplacement() {
	if p.former != nil {
		p.keepFrom(*p.former)
	}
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

	if p.policy.Prune {
		return
	}
	p.want.Products = slices.Clone(p.want.Products)
	for _, grant := range former.Products {
		if p.wantedStatus(grant.Product) == "" {
			p.want.Products = append(p.want.Products, sources.Grant(grant))
		}
	}
	p.want.Scopes = model.Union(p.want.Scopes, former.Scopes)
}

// alter takes a key that exists to the source's products, scopes, attributes and status. The
// order is what keeps it from ever opening too much: access is removed first and granted last.
func (p *keyPlanner) alter() {
	p.revokeIfWanted()
	p.pruneProducts()
	toAttach := p.restrictProducts()

	p.update(toAttach)

	// Apigee attaches a product as approved or pending, whatever the source says.
	for _, product := range p.productsYetToBe(sources.Revoked) {
		p.RevokeProduct(product)
	}
	for _, product := range p.productsYetToBe(sources.Approved) {
		p.approveProduct(product)
	}
	p.approveIfWanted()
}

func (p *keyPlanner) revokeIfWanted() {
	if p.want.Revoked && !p.Key.Revoked() {
		p.AddChange(result.OnKey, result.FieldStatus, p.Key.Status, model.StatusRevoked)
		p.Revoke()
	}
}

// pruneProducts removes the products that the source lacks or, without Prune, reports them.
func (p *keyPlanner) pruneProducts() {
	var kept []string
	for _, grant := range p.Key.Products {
		if p.wantedStatus(grant.Product) != "" {
			continue
		}
		removal := result.Change{On: result.OnKey, Field: result.FieldProduct + grant.Product, From: string(grant.Status)}
		// One that this job attached under a hold has left the source since, and would open with the key.
		if p.policy.Prune || p.wasAttachedUnderHold(grant.Product) {
			p.Changes = append(p.Changes, removal)
			p.DetachProduct(grant.Product)
		} else {
			p.extra = append(p.extra, removal)
			kept = append(kept, grant.Product)
		}
	}
	if len(kept) > 0 {
		p.warnings = append(p.warnings, extraAccess("products", kept))
	}
}

// restrictProducts adds a change for each product whose status differs, and the steps for
// those that lose access. It returns the products that are to be attached.
func (p *keyPlanner) restrictProducts() (toAttach []string) {
	for _, want := range p.want.Products {
		have := p.Key.Grant(want.Product)
		if have == want.Status {
			continue
		}
		p.AddChange(result.OnKey, result.FieldProduct+want.Product, string(have), string(want.Status))
		switch {
		case have == "":
			toAttach = append(toAttach, want.Product)
		case want.Status == sources.Revoked:
			p.RevokeProduct(want.Product)
		case want.Status == sources.Pending:
			// No call makes a product pending; only attaching it does.
			p.DetachProduct(want.Product)
			toAttach = append(toAttach, want.Product)
		}
	}
	return toAttach
}

// productsYetToBe lists the products that have this status in the source and another on the key.
func (p *keyPlanner) productsYetToBe(status sources.GrantStatus) []string {
	var products []string
	for _, want := range p.want.Products {
		if want.Status == status && p.Key.Grant(want.Product) != status {
			products = append(products, want.Product)
		}
	}
	return products
}

func (p *keyPlanner) approveIfWanted() {
	if p.want.Revoked || !p.Key.Revoked() {
		return
	}
	if !p.onHold {
		p.AddChange(result.OnKey, result.FieldStatus, model.StatusRevoked, model.StatusApproved)
		p.setStatus(ApproveKey, model.StatusApproved)
		return
	}
	// A hold that this same plan takes changes nothing in the end, so it is not reported.
	if !p.Has(HoldKey) {
		p.AddChange(result.OnKey, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
	}
	p.LiftHold()
}
