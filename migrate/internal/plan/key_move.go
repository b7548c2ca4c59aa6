package plan

import (
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// create adds the steps for a key that the app lacks. A new key is approved, but opens nothing until it has a product.
func (p *keyPlanner) create() {
	p.Key = apigee.Key{Key: p.want.Key, Secret: p.want.Secret, Attributes: p.want.Attributes}
	p.OnHold = false
	p.add(Step{Verb: CreateKey, ExpiresAt: p.want.ExpiresAt, Lifetime: p.want.Lifetime})

	p.AddChange(result.OnKey, result.FieldExists, "", "yes")
	if !p.want.ExpiresAt.IsZero() || p.want.Lifetime > 0 {
		p.AddChange(result.OnKey, result.FieldExpiry, "", formatExpiry(p.want.ExpiresAt, p.want.Lifetime))
	}
	p.addInitialAttributes(result.OnKey, p.want.Attributes)
	p.alter()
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
	if !p.OnHold {
		p.AddChange(result.OnKey, result.FieldStatus, model.StatusRevoked, model.StatusApproved)
		p.approve(ApproveKey)
		return
	}
	// A hold that this same plan takes changes nothing in the end, so it is not reported.
	if !p.Has(HoldKey) {
		p.AddChange(result.OnKey, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
	}
	p.LiftHold()
}
