package rollback

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A keyRestorer works out, field by field, the steps that restore one key.
type keyRestorer struct {
	undo *undo
	// have is the key as it was read, and draft.Key as the steps so far will leave it.
	have  apigee.Key
	draft plan.KeyDraft
	// products has those that readProducts picks.
	products map[string]apigee.Product
	// toReattach holds the products that are made pending again.
	toReattach []string
}

// restoreKey undoes the job's net change to each field of a key that was there before it, where the field
// still holds the job's value. What the job took away stays away, and is reported.
func (p appUndoPlanner) restoreKey(u *undo, key apigee.Key) {
	fingerprint := u.entries[0].Key
	draft := plan.KeyDraft{Key: key, OnHold: key.Revoked() && p.past.IsOnHold(fingerprint)}
	r := keyRestorer{undo: u, have: key, draft: draft, products: p.products}
	attachedUnderHold := p.past.Holds[fingerprint]
	if p.past.AppHold != nil {
		attachedUnderHold = model.Union(attachedUnderHold, p.past.AppHold.Covered[fingerprint])
	}

	r.warnOfReplacement()
	r.restoreStatus()
	r.revokeIfRenewed(p.now)
	// Apigee refuses an update that keeps a scope of a product which has been taken off, so the update comes first.
	// But not if it may approve a revoked key, or if the key is to end with no product, and so can lose its scopes too.
	mayOpen := r.draft.Key.Revoked() && p.updateMayApprove
	// A key on hold is about to be approved anyway.
	mustNotOpen := p.updateMayApprove && !r.draft.OnHold
	if mayOpen || r.losesAllProducts() {
		r.restoreProducts(attachedUnderHold)
		r.restoreLists(mustNotOpen)
	} else {
		r.restoreLists(false)
		r.restoreProducts(attachedUnderHold)
	}
	r.reattach(mustNotOpen)

	// A hold is no revocation: the key worked before it, and what was attached under it is off again.
	if r.draft.OnHold {
		r.draft.AddChange(result.OnKey, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
		r.draft.LiftHold()
	}
	r.draft.ReadBack()

	u.Steps = r.draft.Steps
	u.Changes = append(u.Changes, r.draft.Changes...)
	u.concludeRestored()
}

func (r *keyRestorer) warnOfReplacement() {
	for _, field := range []model.Field{model.Secret, model.Expiry} {
		if len(netEdits(r.undo.entries, field)) > 0 {
			r.undo.warn(reason.NotUndone, string(field), "This job replaced the key with the source's secret and expiry. It stays so.")
		}
	}
}

// restoreStatus revokes a key that the job approved, and reports one that the job revoked.
func (r *keyRestorer) restoreStatus() {
	current := model.StatusApproved
	if r.have.Revoked() && !r.draft.OnHold {
		current = model.StatusRevoked
	}
	for _, net := range netEdits(r.undo.entries, model.Status) {
		switch {
		case r.undo.is(net.before, current), !r.undo.holdsJobsValue(net, current):
		case current == model.StatusRevoked:
			r.undo.warnStaysRevoked(result.OnKey, result.FieldStatus)
		case r.draft.OnHold:
			// It was revoked before the job, so its hold is not lifted.
			r.draft.OnHold = false
		default:
			r.draft.AddChange(result.OnKey, result.FieldStatus, model.StatusApproved, model.StatusRevoked)
			r.draft.Revoke()
		}
	}
}

// revokeIfRenewed shuts a key that would have expired by now, had the job not replaced it. Apigee cannot move an expiry back.
func (r *keyRestorer) revokeIfRenewed(now time.Time) {
	nets := netEdits(r.undo.entries, model.Expiry)
	if len(nets) == 0 {
		return
	}
	// A key that never expired has no time here.
	before, err := time.Parse(time.RFC3339, nets[0].before.single().Shown)
	wouldHaveExpired := err == nil && before.Before(now)
	isRenewed := r.have.ExpiresAt == 0 || r.have.ExpiresAt.Time().After(now)
	if !wouldHaveExpired || !isRenewed {
		return
	}
	r.draft.OnHold = false
	if !r.draft.Key.Revoked() {
		r.draft.AddChange(result.OnKey, result.FieldStatus, model.StatusApproved, model.StatusRevoked)
		r.draft.Revoke()
	}
}

// losesAllProducts reports whether each of the key's products is one that the job attached, and is as the job left it.
func (r *keyRestorer) losesAllProducts() bool {
	nets := netEdits(r.undo.entries, model.Product)
	return !slices.ContainsFunc(r.have.Products, func(grant apigee.Grant) bool {
		return !slices.ContainsFunc(nets, func(net netEdit) bool {
			isAttachment := net.name.Shown == grant.Product && net.before.single().Shown == ""
			return isAttachment && r.undo.holdsJobsValue(net, string(grant.Status))
		})
	})
}

func (r *keyRestorer) restoreProducts(attachedUnderHold []string) {
	// These may be open only because a revocation had no effect, whatever the journal says of them.
	for _, product := range attachedUnderHold {
		if r.draft.Key.Grant(product) == sources.Approved {
			r.draft.AddChange(result.OnKey, result.FieldProduct+product, string(sources.Approved), "")
			r.draft.DetachProduct(product)
		}
	}
	for _, net := range netEdits(r.undo.entries, model.Product) {
		r.restoreProduct(net)
	}
}

// restoreProduct gives a product its earlier status, if that takes access away. No status means that the key lacks it.
func (r *keyRestorer) restoreProduct(net netEdit) {
	product := net.name.Shown
	field := result.FieldProduct + product
	now, before := r.draft.Key.Grant(product), sources.GrantStatus(net.before.single().Shown)
	switch {
	case now == before:
		return
	case !r.undo.holdsJobsValue(net, string(now)):
		if before == "" {
			r.undo.warn(reason.NotUndone, field, "This job attached the product, but someone has changed its status since, so it stays.")
		} else if before == sources.Pending && now == "" {
			// A rollback that was stopped may have taken it off, or someone else has.
			r.undo.warn(reason.NotUndone, field,
				"The product was pending before this job, and the key lacks it now. Attach it by hand if that is right.")
		}
		return
	case before == "":
		r.draft.DetachProduct(product)
	case before == sources.Revoked && now != "":
		r.draft.RevokeProduct(product)
	case before == sources.Pending && now == sources.Approved:
		r.makePending(product)
		return
	default:
		r.undo.warnStaysRevoked(result.OnKey, field)
		return
	}
	r.draft.AddChange(result.OnKey, field, string(now), string(before))
}

// makePending takes an approved product off, to be attached again, since no call makes it pending.
func (r *keyRestorer) makePending(product string) {
	field := result.FieldProduct + product
	if r.products[product].InitialStatus() != sources.Pending {
		r.draft.RevokeProduct(product)
		r.draft.AddChange(result.OnKey, field, string(sources.Approved), string(sources.Revoked))
		r.undo.warn(reason.NotUndone, field,
			"The product was pending before this job, but approves keys itself now, so it is revoked instead.")
		return
	}
	r.draft.DetachProduct(product)
	r.draft.AddChange(result.OnKey, field, string(sources.Approved), string(sources.Pending))
	r.toReattach = append(r.toReattach, product)
}
