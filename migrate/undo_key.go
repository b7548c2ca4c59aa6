package migrate

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// planKeyUndo takes the key as the org has it, which is zero if it has none.
func (r *rollback) planKeyUndo(app apigee.AppRef, notes []placedNote, key apigee.Key, hide []sources.Secret) undo {
	u := undo{notes: notes, key: key.Key}
	switch {
	case key.Key.IsZero() && hasAction(notes, actionReplace) && !hasAction(notes, actionCreate):
		u.outcome, u.problem = Failed, sources.Problem{Reason: reason.Unconfirmed,
			Message: "This key was deleted to be replaced and is still down. Only the source has its value: run apply to bring it back."}
	case key.Key.IsZero():
		return gone(notes)
	case !r.createdKey(notes, key) && r.halfReplaced(notes, key):
		u.outcome, u.problem = Failed, sources.Problem{Reason: reason.Unconfirmed,
			Message: "This key was being replaced and does not have its products back yet. Run apply to finish it, then rollback again."}
	case !r.createdKey(notes, key):
		r.restoreKey(&u, app, key, hide)
	case slices.ContainsFunc(key.Products, func(g apigee.Grant) bool { return !gaveProduct(notes, g.Product) }):
		u.inUse("a product that was added since")
	default:
		u.remove(OnKey, func(ctx context.Context) error { return r.client.DeleteKey(ctx, app, key) })
	}
	return u
}

func (r *rollback) createdKey(notes []placedNote, key apigee.Key) bool {
	secret := r.hasher.secret(key.Key, key.Secret)
	return created(notes, key.IssuedAt) &&
		(key.Secret.IsZero() || slices.ContainsFunc(notes, func(n placedNote) bool { return bytes.Equal(n.Secret, secret[:]) }))
}

// halfReplaced reports whether the key has been created anew and lacks some of what it had.
func (r *rollback) halfReplaced(notes []placedNote, key apigee.Key) bool {
	return slices.ContainsFunc(notes, func(n placedNote) bool {
		if n.Action != actionReplace {
			return false
		}
		former := r.journal.openFormer(key.Key, n.Former)
		untouched := former.Secret.Equal(key.Secret) && former.ExpiresAt == key.ExpiresAt
		return !untouched && slices.ContainsFunc(former.Products, func(g apigee.Grant) bool { return key.Grant(g.Product) != g.Status })
	})
}

func gaveProduct(notes []placedNote, product string) bool {
	return slices.ContainsFunc(notes, func(n placedNote) bool {
		return slices.Contains(n.Products, product) ||
			slices.ContainsFunc(n.Changes, func(c Change) bool { return c.Field == fieldProduct+product && c.From == "" })
	})
}

// restoreKey takes back what the job added to a key that was there before it.
func (r *rollback) restoreKey(u *undo, app apigee.AppRef, key apigee.Key, hide []sources.Secret) {
	// The shaper keeps track of the key as the calls will leave it.
	s := shaper{key: key}
	var reattach []string
	held := hasAction(u.notes, actionHold) && key.Revoked()
	scopes := key.Scopes
	for _, c := range changesToUndo(u.notes) {
		product, isProduct := strings.CutPrefix(c.Field, fieldProduct)
		have, from := s.key.Grant(product), sources.GrantStatus(c.From)
		switch {
		case c.Field == fieldSecret || c.Field == fieldExpiry:
			u.leave(reason.NotUndone, c, "This job replaced the key with the source's secret and expiry. It stays so.")
		case c.Field == fieldScopes:
			before, after := strings.Fields(c.From), strings.Fields(c.To)
			left := slices.DeleteFunc(slices.Clone(scopes), func(scope string) bool { return slices.Contains(after, scope) && !slices.Contains(before, scope) })
			// To Apigee, a key with no scopes has all those of its products.
			if len(left) > 0 || len(before) == 0 {
				scopes = left
			}
			if !sameSet(union(scopes, before), scopes) {
				u.leaveOff(c)
			}
		case c.Field == fieldStatus && c.To == statusRevoked:
			if held = false; key.Revoked() {
				u.leaveOff(c)
			}
		case c.Field == fieldStatus && c.From == statusRevoked:
			if held = false; !s.key.Revoked() {
				s.plan.change(OnKey, fieldStatus, statusApproved, statusRevoked)
				s.setStatus(revokeKey, statusRevoked)
			}
		case !isProduct || have == from:
		case from == "":
			s.plan.change(OnKey, c.Field, string(have), "")
			s.changeGrant(detachProduct, product, "")
			// The job's later changes to it no longer matter.
			u.left = slices.DeleteFunc(u.left, func(p sources.Problem) bool { return p.Field == c.Field })
		case from == sources.Revoked && have != "":
			s.plan.change(OnKey, c.Field, string(have), c.From)
			s.changeGrant(revokeProduct, product, sources.Revoked)
		case from == sources.Pending && have == sources.Approved:
			s.plan.change(OnKey, c.Field, string(have), c.From)
			s.changeGrant(detachProduct, product, "")
			reattach = append(reattach, product)
		default:
			u.leaveOff(c)
		}
	}
	attributes, changed := u.restoreAttributes(key.Attributes, hide)
	if !sameSet(scopes, key.Scopes) {
		u.changes = append(u.changes, Change{On: OnKey, Field: fieldScopes, From: showScopes(key.Scopes), To: showScopes(scopes)})
		changed = true
	}
	if changed || len(reattach) > 0 {
		u.risksOpening = !held && risksOpening(step{verb: updateKey, key: s.key})
		if u.risksOpening && r.updates[app.Owner.Kind].approves.Load() {
			u.changes = nil
			u.leave(reason.NotUndone, Change{}, "This org approves a revoked key when it updates it, so the attributes and scopes that this job set stay.")
		} else {
			s.key.Attributes, s.key.Scopes = attributes, scopes
			s.add(updateKey, reattach...)
		}
	}
	if held {
		// A hold is no revocation: the key worked before, and what went on under the hold is off again.
		s.plan.change(OnKey, fieldStatus, onHold, statusApproved)
		s.setStatus(releaseKey, statusApproved)
	}
	u.changes = append(u.changes, s.plan.changes...)
	for _, step := range s.plan.steps {
		u.call(func(ctx context.Context) error { return r.undoStep(ctx, app, step) })
	}
	u.conclude()
}

func (r *rollback) undoStep(ctx context.Context, app apigee.AppRef, s step) error {
	switch s.verb {
	case revokeKey, releaseKey:
		return r.client.SetKeyRevoked(ctx, app, s.key, s.verb == revokeKey)
	case detachProduct:
		return r.client.DeleteGrant(ctx, app, s.key, s.products[0])
	case revokeProduct:
		return r.client.SetGrantRevoked(ctx, app, s.key, s.products[0], true)
	}
	reply, err := r.client.UpdateKey(ctx, app, s.key, s.products)
	// The update may have approved the key, and a later plan would not know that it had been revoked.
	if s.key.Revoked() && !reply.Revoked() && !surelyNotApplied(err) {
		if revokeErr := r.client.SetKeyRevoked(context.WithoutCancel(ctx), app, s.key, true); err == nil {
			err = revokeErr
		}
	}
	return err
}
