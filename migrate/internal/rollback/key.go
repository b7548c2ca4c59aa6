package rollback

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A keyUndoPlanner plans for the keys of one app. It makes no call.
type keyUndoPlanner struct {
	hasher model.Hasher
	// hide holds the app's keys and secrets, which the journal has blanked in its values.
	hide    []sources.Secret
	updates *execute.UpdateBehaviour
}

// plan takes one key's entries, and the key as the org has it, which is zero if it has none.
func (p keyUndoPlanner) plan(entries history.Entries, key apigee.Key) undo {
	u := undo{entries: entries, key: key.Key}
	inOrg := !key.Key.IsZero()
	replacedExistingKey := entries.Has(history.Replace) && !entries.Has(history.Create)
	createdByJob := inOrg && jobCreatedKey(p.hasher, entries, key)

	switch {
	case !inOrg && replacedExistingKey:
		u.setOutcome(result.Failed, reason.Unconfirmed,
			"This key was deleted to be replaced and is still down. Only the source has its value: run apply to bring it back.")
	case !inOrg:
		u.gone()
	case createdByJob && jobGaveProducts(entries, key):
		u.remove(result.OnKey, plan.Step{Verb: plan.DeleteKey, Key: key})
	case createdByJob:
		u.keep("a product that was added since")
	case isHalfReplaced(p.hasher, entries, key):
		u.setOutcome(result.Failed, reason.Unconfirmed,
			"This key was being replaced and does not have its products back yet. Run apply to finish it, then rollback again.")
	default:
		p.restoreKey(&u, key)
	}
	return u
}

// A keyRestorer works out, change by change, the steps that restore one key.
type keyRestorer struct {
	undo *undo
	// have is the key as it was read, and draft.Key as the steps so far will leave it.
	have  apigee.Key
	draft plan.KeyDraft
	// onHold is set while nothing but the job's hold explains why the key is revoked.
	onHold bool

	// scopes and toReattach go into one update, after all other steps but the lifting of a hold.
	scopes     []string
	toReattach []string
}

// restoreKey takes back what the job added to a key that was there before it.
// What the job revoked or removed stays so, and is reported.
func (p keyUndoPlanner) restoreKey(u *undo, key apigee.Key) {
	r := keyRestorer{
		undo:   u,
		have:   key,
		draft:  plan.KeyDraft{Key: key},
		onHold: key.Revoked() && u.entries.Has(history.Hold),
		scopes: key.Scopes,
	}
	for _, change := range latestChangesFirst(u.entries) {
		r.undoChange(change)
	}
	r.update(p.hide, p.updates.Approves())

	// A hold is no revocation: the key worked before it, and the steps above have taken off what was attached under it.
	if r.onHold {
		r.draft.AddChange(result.OnKey, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
		r.draft.LiftHold()
	}

	u.Steps = r.draft.Steps
	u.Changes = append(u.Changes, r.draft.Changes...)
	u.concludeRestored()
}

// undoChange undoes one change. Attributes are handled later, by r.update.
func (r *keyRestorer) undoChange(change result.Change) {
	if product, isProduct := strings.CutPrefix(change.Field, result.FieldProduct); isProduct {
		r.undoProduct(change, product)
		return
	}
	switch change.Field {
	case result.FieldSecret, result.FieldExpiry:
		r.undo.warn(reason.NotUndone, change.Field, "This job replaced the key with the source's secret and expiry. It stays so.")
	case result.FieldScopes:
		r.undoScopes(change)
	case result.FieldStatus:
		r.undoStatus(change)
	}
}

// undoStatus revokes a key that the job approved, and reports one that the job revoked. Either way, it is not merely on hold.
func (r *keyRestorer) undoStatus(change result.Change) {
	switch {
	case change.To == model.StatusRevoked:
		r.onHold = false
		if r.have.Revoked() {
			r.undo.warnStaysRevoked(change)
		}
	case change.From == model.StatusRevoked:
		r.onHold = false
		if !r.draft.Key.Revoked() {
			r.draft.AddChange(result.OnKey, result.FieldStatus, model.StatusApproved, model.StatusRevoked)
			r.draft.Revoke()
		}
	}
}

// undoProduct gives a product its earlier status, if that takes access away. No status means that the key lacks it.
func (r *keyRestorer) undoProduct(change result.Change, product string) {
	now, before := r.draft.Key.Grant(product), sources.GrantStatus(change.From)
	switch {
	case now == before:
		return
	case before == "":
		r.draft.DetachProduct(product)
		// With the product gone, a later revocation of it is no longer worth a warning.
		r.undo.left = slices.DeleteFunc(r.undo.left, func(w sources.Problem) bool { return w.Field == change.Field })
	case before == sources.Revoked && now != "":
		r.draft.RevokeProduct(product)
	case before == sources.Pending && now == sources.Approved:
		// No call makes a product pending; only attaching it does.
		r.draft.DetachProduct(product)
		r.toReattach = append(r.toReattach, product)
	default:
		r.undo.warnStaysRevoked(change)
		return
	}
	r.draft.AddChange(result.OnKey, change.Field, string(now), change.From)
}

// undoScopes removes the scopes that the change added. A key that had none before goes back to none.
func (r *keyRestorer) undoScopes(change result.Change) {
	before, after := strings.Fields(change.From), strings.Fields(change.To)
	added := model.Without(after, before)
	remaining := model.Without(r.scopes, added)

	// To Apigee, a key with no scopes has all those of its products.
	wouldWiden := len(remaining) == 0 && len(before) > 0
	if !wouldWiden {
		r.scopes = remaining
	}
	if !model.ContainsAll(r.scopes, before) {
		r.undo.warnStaysRevoked(change)
	}
}

// update adds the one step that restores attributes and scopes and attaches
// products again, unless the org would open a revoked key with it.
func (r *keyRestorer) update(hide []sources.Secret, updateApproves bool) {
	u := r.undo
	attributes, attributesChange := u.restoreAttributes(r.have.Attributes, hide)
	scopesChange := !model.SameSet(r.scopes, r.have.Scopes)
	if scopesChange {
		u.Changes = append(u.Changes, plan.ScopesChange(r.have.Scopes, r.scopes))
	}
	listsChange := attributesChange || scopesChange
	if !listsChange && len(r.toReattach) == 0 {
		return
	}

	step := plan.Step{Verb: plan.UpdateKey, Key: r.draft.Key, Products: r.toReattach}
	step.Key.Attributes = attributes
	step.Key.Scopes = r.scopes
	// A key on hold is about to be approved anyway.
	u.needsUpdateTest = step.CouldOpenKey() && !r.onHold
	if u.needsUpdateTest && updateApproves {
		// So far these are the changes to attributes and scopes. The others are in the draft.
		u.Changes = nil
		u.warn(reason.NotUndone, "", "This org approves a revoked key when it updates it, so the attributes and scopes that this job set stay.")
		return
	}
	r.draft.Key = step.Key
	r.draft.AddStep(step)
}
