package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A KeyDraft collects the steps for one key, and keeps track of what they make of it.
// Some calls clear what they omit, so each step carries the key as it then is.
type KeyDraft struct {
	Task
	// Key is the key in the org as it will be after the steps so far.
	Key apigee.Key
}

// Revoke adds the step that revokes the key.
func (d *KeyDraft) Revoke() { d.setStatus(RevokeKey, model.StatusRevoked) }

// LiftHold approves a key that is on hold. First it takes off the given products,
// which were attached under the hold and must not open.
func (d *KeyDraft) LiftHold(detach ...string) {
	for _, product := range detach {
		if d.Key.Grant(product) != "" {
			d.DetachProduct(product)
		}
	}
	d.setStatus(ReleaseKey, model.StatusApproved)
}

// RevokeProduct adds the step that revokes a product on the key.
func (d *KeyDraft) RevokeProduct(product string) {
	d.setGrant(product, sources.Revoked)
	d.add(RevokeProduct, product)
}

// DetachProduct adds the step that takes a product off the key.
func (d *KeyDraft) DetachProduct(product string) {
	d.setGrant(product, "")
	d.add(DetachProduct, product)
}

func (d *KeyDraft) approveProduct(product string) {
	d.setGrant(product, sources.Approved)
	d.add(ApproveProduct, product)
}

func (d *KeyDraft) setStatus(verb Verb, status string, products ...string) {
	d.Key.Status = status
	d.add(verb, products...)
}

// setGrant makes a new slice, since earlier steps share the old one. No status removes the product.
func (d *KeyDraft) setGrant(product string, status sources.GrantStatus) {
	d.Key.Products = slices.DeleteFunc(slices.Clone(d.Key.Products), func(g apigee.Grant) bool { return g.Product == product })
	if status != "" {
		d.Key.Products = append(d.Key.Products, apigee.Grant{Product: product, Status: status})
	}
}

func (d *KeyDraft) add(verb Verb, products ...string) {
	d.AddStep(Step{Verb: verb, Key: d.Key, Products: products})
}

func isApproved(grant apigee.Grant) bool { return grant.Status == sources.Approved }
