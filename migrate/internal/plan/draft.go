package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A KeyDraft collects the steps for one key, and keeps track of what they make of it. Some calls
// clear what they omit, so each step carries the key as it then is.
//
// Apigee may acknowledge an action before it takes effect, or without that. So the draft
// puts a CheckKey between a step that takes access away and a later one that relies on it.
type KeyDraft struct {
	Task
	// Key is the key in the org as it will be after the steps so far.
	Key apigee.Key
	// OnHold is set while the key is revoked by this job's hold, and for no other reason.
	OnHold bool

	// statusUnchecked and productsUnchecked are set while a step has taken that away, and has not been read back.
	statusUnchecked, productsUnchecked bool
	// recorded is the key as the steps' edits have it so far. It is nil for a key whose steps get no edits.
	recorded *apigee.Key
}

// Revoke adds the step that revokes the key for good.
func (d *KeyDraft) Revoke() {
	d.Key.Status = model.StatusRevoked
	d.OnHold = false
	d.statusUnchecked = true
	d.add(Step{Verb: RevokeKey})
}

// LiftHold approves a key that is on hold. First it takes off the given products,
// which were attached under the hold and must not open.
func (d *KeyDraft) LiftHold(detach ...string) {
	for _, product := range detach {
		if d.Key.Grant(product) != "" {
			d.DetachProduct(product)
		}
	}
	d.approve(ReleaseKey)
	d.AddStep(Step{Verb: CheckLifted, Key: d.Key})
}

// RevokeProduct adds the step that revokes a product on the key.
func (d *KeyDraft) RevokeProduct(product string) {
	d.setGrant(product, sources.Revoked)
	d.productsUnchecked = true
	d.add(Step{Verb: RevokeProduct, Products: []string{product}})
}

// DetachProduct adds the step that takes a product off the key.
func (d *KeyDraft) DetachProduct(product string) {
	d.setGrant(product, "")
	d.productsUnchecked = true
	d.add(Step{Verb: DetachProduct, Products: []string{product}})
}

// ReadBack adds a CheckKey if any step has not been read back.
func (d *KeyDraft) ReadBack() { d.checkIf(d.statusUnchecked || d.productsUnchecked) }

// hold revokes the key for as long as these products may be open when they must not.
func (d *KeyDraft) hold(products []string) {
	d.Key.Status = model.StatusRevoked
	d.OnHold = true
	d.statusUnchecked = true
	d.add(Step{Verb: HoldKey, Products: products})
}

func (d *KeyDraft) approve(verb Verb) {
	d.checkIf(d.productsUnchecked)
	d.Key.Status = model.StatusApproved
	d.OnHold = false
	d.statusUnchecked = false
	d.add(Step{Verb: verb})
}

func (d *KeyDraft) approveProduct(product string) {
	d.checkIf(d.statusUnchecked)
	d.setGrant(product, sources.Approved)
	d.add(Step{Verb: ApproveProduct, Products: []string{product}})
}

func (d *KeyDraft) checkIf(isNeeded bool) {
	if isNeeded {
		d.AddStep(Step{Verb: CheckKey, Key: d.Key})
		d.statusUnchecked = false
		d.productsUnchecked = false
	}
}

// setGrant makes a new slice, since earlier steps share the old one. No status removes the product.
func (d *KeyDraft) setGrant(product string, status sources.GrantStatus) {
	d.Key.Products = slices.DeleteFunc(slices.Clone(d.Key.Products), func(g apigee.Grant) bool { return g.Product == product })
	if status != "" {
		d.Key.Products = append(d.Key.Products, apigee.Grant{Product: product, Status: status})
	}
}

// add adds a write that leaves the key as d.Key is.
func (d *KeyDraft) add(step Step) {
	step.Key = d.Key
	if d.recorded != nil {
		now := d.keyBehindHold()
		step.Edits = editsBetween(*d.recorded, now)
		d.recorded = &now
	}
	d.AddStep(step)
}

// recordEdits gives each further step its edits.
func (d *KeyDraft) recordEdits() {
	now := d.keyBehindHold()
	d.recorded = &now
}

// keyBehindHold is the key as it would be without its hold, which is no change that a rollback is to undo.
func (d *KeyDraft) keyBehindHold() apigee.Key {
	key := d.Key
	if d.OnHold {
		key.Status = model.StatusApproved
	}
	return key
}

// isStillOnHold is false after an update that approved the key.
func (d *KeyDraft) isStillOnHold() bool { return d.OnHold && d.Key.Revoked() }

func editsBetween(before, after apigee.Key) []model.Edit {
	edits := model.KeyEdits(before, after)
	if before.Revoked() != after.Revoked() {
		edits = append(edits, model.StatusEdit(statusOf(before.Revoked()), statusOf(after.Revoked())))
	}
	return edits
}

func isApproved(grant apigee.Grant) bool { return grant.Status == sources.Approved }
