package rollback

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// planKey takes one key's entries, and the key as the org has it, which is zero if it has none.
func (p appUndoPlanner) planKey(entries history.Entries, key apigee.Key) undo {
	u := p.newUndo(entries)
	former, isBeingReplaced := p.past.Replaced[entries[0].Key]
	if key.Key.IsZero() {
		if isBeingReplaced && !entries.Has(history.Create) {
			u.setOutcome(result.Failed, reason.Unconfirmed,
				"This key was deleted to be replaced and is still down. Only the source has its value: run apply to bring it back.")
		} else {
			u.gone()
		}
		return u
	}

	switch author := authorOf(p.redactor.Hasher, entries, key); {
	case author == byJob && jobGaveProducts(entries, key):
		u.remove(result.OnKey, plan.Step{Verb: plan.DeleteKey, Key: key})
	case author == byJob:
		u.keep("a product that was added since")
		u.mayStillWork = model.IsLive(key, p.now)
	case author == perhapsByJob:
		u.setOutcome(result.Keep, reason.InUse,
			"This job set out to create it, but it came so much later that it may be someone else's, so it stays. "+
				"Delete it in Apigee if it should go.")
		u.mayStillWork = model.IsLive(key, p.now)
	case isBeingReplaced && model.IsHalfReplaced(key, former.Unseal(p.redactor.Hasher, key.Key)):
		u.setOutcome(result.Failed, reason.Unconfirmed,
			"This key was being replaced and does not have its products back yet. Run apply to finish it, then rollback again.")
	default:
		p.restoreKey(&u, key)
	}
	return u
}

// A keyRestorer works out, field by field, the steps that restore one key.
type keyRestorer struct {
	undo *undo
	// have is the key as it was read, and draft.Key as the steps so far will leave it.
	have  apigee.Key
	draft plan.KeyDraft
	// toReattach holds the products that are made pending again.
	toReattach []string
}

// restoreKey undoes the job's net change to each field of a key that was there before it, where the field
// still holds the job's value. What the job took away stays away, and is reported.
func (p appUndoPlanner) restoreKey(u *undo, key apigee.Key) {
	fingerprint := u.entries[0].Key
	r := keyRestorer{undo: u, have: key, draft: plan.KeyDraft{Key: key, OnHold: key.Revoked() && p.past.IsOnHold(fingerprint)}}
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
		}
		return
	case before == "":
		r.draft.DetachProduct(product)
	case before == sources.Revoked && now != "":
		r.draft.RevokeProduct(product)
	case before == sources.Pending && now == sources.Approved:
		// No call makes a product pending; only attaching it does.
		r.draft.DetachProduct(product)
		r.toReattach = append(r.toReattach, product)
	default:
		r.undo.warnStaysRevoked(result.OnKey, field)
		return
	}
	r.draft.AddChange(result.OnKey, field, string(now), string(before))
}

// restoreLists adds the update that restores attributes and scopes.
func (r *keyRestorer) restoreLists(mustNotOpen bool) {
	u := r.undo
	attributes, attributesChange := u.restoreAttributes(result.OnKey, r.have.Attributes)
	scopes := r.restoredScopes()
	scopesChange := !model.SameSet(scopes, r.have.Scopes)
	if !attributesChange && !scopesChange {
		return
	}

	restored := r.draft.Key
	restored.Attributes = attributes
	restored.Scopes = scopes
	if !r.update(restored, nil, mustNotOpen) {
		// So far these are the changes to attributes. The others are in the draft.
		u.Changes = nil
		u.warn(reason.NotUndone, "", "An update may approve a revoked key in this org, so the attributes and scopes that this job set stay.")
	} else if scopesChange {
		u.Changes = append(u.Changes, plan.ScopesChange(u.shownScopes(r.have.Scopes), u.shownScopes(scopes)))
	}
}

// shownScopes is for a key whose scopes the job has edited.
func (u *undo) shownScopes(scopes []string) []string {
	net := netEdits(u.entries, model.Scopes)[0]
	shown := make([]string, len(scopes))
	for i, scope := range scopes {
		shown[i] = u.shown(net, scope)
	}
	return shown
}

// restoredScopes never gives the key a scope that it lacks now. To Apigee, a key with no scopes has all those of its products.
func (r *keyRestorer) restoredScopes() []string {
	u, current := r.undo, r.have.Scopes
	nets := netEdits(u.entries, model.Scopes)
	if len(nets) == 0 {
		return current
	}
	net := nets[0]
	if u.is(net.before, current...) || !u.holdsJobsValue(net, current...) {
		return current
	}

	if len(net.before) == 0 && len(r.draft.Key.Products) == 0 {
		return nil
	}

	var scopes []string
	for _, before := range net.before {
		if i := slices.IndexFunc(current, func(scope string) bool { return u.redactor.Matches(before, scope) }); i >= 0 {
			scopes = append(scopes, current[i])
		} else if len(current) == 0 && !before.Blanked {
			scopes = append(scopes, before.Shown)
		}
	}
	if len(scopes) < len(net.before) || len(scopes) == 0 {
		u.warnStaysRevoked(result.OnKey, result.FieldScopes)
	}
	if len(scopes) == 0 {
		return current
	}
	return scopes
}

func (r *keyRestorer) reattach(mustNotOpen bool) {
	if len(r.toReattach) == 0 {
		return
	}
	restored := r.draft.Key
	restored.Products = slices.Clone(restored.Products)
	for _, product := range r.toReattach {
		restored.Products = append(restored.Products, apigee.Grant{Product: product, Status: sources.Pending})
	}
	if !r.update(restored, r.toReattach, mustNotOpen) {
		r.undo.warn(reason.NotUndone, "products",
			"An update may approve a revoked key in this org, so a product that was pending is taken off instead.")
	}
}

// update adds an UpdateKey, unless it could open a revoked key and mustNotOpen is set.
func (r *keyRestorer) update(restored apigee.Key, attach []string, mustNotOpen bool) (added bool) {
	step := plan.Step{Verb: plan.UpdateKey, Key: restored, Products: attach}
	if step.CouldOpenKey() {
		r.undo.needsUpdateTest = true
		if mustNotOpen {
			return false
		}
	}
	if restored.Revoked() {
		r.draft.ReadBack()
	}
	r.draft.Key = restored
	r.draft.AddStep(step)
	return true
}
