package rollback

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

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
		} else if len(current) == 0 && r.isOffered(before.Shown) {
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

// isOffered reports whether one of the key's products has the scope. Apigee refuses any other.
func (r *keyRestorer) isOffered(scope string) bool {
	return slices.ContainsFunc(r.draft.Key.Products, func(grant apigee.Grant) bool {
		return slices.Contains(r.products[grant.Product].Scopes, scope)
	})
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
