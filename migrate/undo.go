package migrate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// What was made further than this from the moment that the journal announced it, someone else made.
const longestCall = 15 * time.Minute

// created reports whether the notes show that this job made a thing of that age.
func created(notes []placedNote, born apigee.Millis) bool {
	return slices.ContainsFunc(notes, func(n placedNote) bool {
		return n.Action == actionCreate && (born == 0 || born.Time().Sub(n.At).Abs() < longestCall)
	})
}

// madeByOthers reports whether an owner or app has details that the job did not
// give it: someone has added to it, or made it before the job's call went out.
func madeByOthers(notes []placedNote, userName string, attributes apigee.Attributes) bool {
	for name := range attributes {
		if !slices.ContainsFunc(notes, func(n placedNote) bool {
			return slices.Contains(n.Attributes, name) || slices.ContainsFunc(n.Changes, func(c Change) bool { return c.Field == fieldAttr+name })
		}) {
			return true
		}
	}
	return userName != "" && !slices.ContainsFunc(notes, func(n placedNote) bool { return strings.EqualFold(n.UserName, userName) })
}

func hasAction(notes []placedNote, action string) bool {
	return slices.ContainsFunc(notes, func(n placedNote) bool { return n.Action == action })
}

// changesToUndo lists the job's changes, the latest first.
func changesToUndo(notes []placedNote) (changes []Change) {
	for _, n := range slices.Backward(notes) {
		changes = append(changes, n.Changes...)
	}
	return changes
}

func gone(notes []placedNote) undo {
	return undo{notes: notes, outcome: Unchanged, problem: sources.Problem{Reason: reason.NotInOrg, Message: "It is not in the org; there is nothing to undo."}}
}

func (u *undo) call(call func(context.Context) error) { u.calls = append(u.calls, call) }

func (u *undo) remove(on Level, call func(context.Context) error) {
	u.outcome, u.problem = Remove, sources.Problem{Reason: reason.CreatedByJob, Message: "This job created it."}
	u.changes = []Change{{On: on, Field: fieldExists, From: "yes", To: ""}}
	u.call(call)
}

func (u *undo) inUse(what string) {
	u.outcome, u.problem = Keep, sources.Problem{Reason: reason.InUse,
		Message: "This job created it, but it holds " + what + ", so it stays. Delete it in Apigee if it should go."}
}

func (u *undo) leave(code sources.Reason, c Change, message string) {
	u.left = union(u.left, []sources.Problem{{Reason: code, Field: c.Field, Message: message}})
}

func (u *undo) leaveOff(c Change) {
	u.leave(reason.RevocationKept, c, fmt.Sprintf("This job took access away (the %s's %s), and a rollback gives none back. Restore it by hand if that is right.", c.On, c.Field))
}

// conclude names the outcome for a thing that was there before the job.
func (u *undo) conclude() {
	switch {
	case len(u.calls) > 0:
		u.outcome, u.problem = Restore, sources.Problem{Reason: reason.ChangedByJob, Message: "It was there before this job, whose changes to it are undone."}
	case len(u.left) > 0:
		u.outcome, u.problem, u.left = Keep, u.left[0], u.left[1:]
	default:
		u.outcome, u.problem = Unchanged, sources.Problem{Reason: reason.Equal, Message: "It has nothing of this job's making."}
	}
}

// restore returns what a value was before c, unless someone has changed it since.
func (u *undo) restore(c Change, current string, hide []sources.Secret) (string, bool) {
	shown := scrub.Known(current, hide...)
	if shown == c.To && wasScrubbed(c.From) || shown != c.To && shown != c.From && wasScrubbed(c.To) {
		u.leave(reason.NotUndone, c, "Its value held a key or secret, which the checkpoint does not keep. Set it back by hand.")
		return current, false
	}
	if shown != c.To {
		return current, false
	}
	u.changes = append(u.changes, Change{On: c.On, Field: c.Field, From: c.To, To: c.From})
	return c.From, true
}

func (u *undo) restoreAttributes(current apigee.Attributes, hide []sources.Secret) (attributes apigee.Attributes, changed bool) {
	attributes = apigee.Attributes{}
	maps.Copy(attributes, current)
	for _, c := range changesToUndo(u.notes) {
		name, isAttribute := strings.CutPrefix(c.Field, fieldAttr)
		if !isAttribute {
			continue
		}
		if value, restored := u.restore(c, attributes[name], hide); restored {
			if attributes[name], changed = value, true; value == "" {
				delete(attributes, name)
			}
		}
	}
	return attributes, changed
}

func (r *rollback) planOwnerUndo(ctx context.Context, notes []placedNote) ([]undo, error) {
	ref := refOf(notes[0].Place).Owner
	owner, err := r.client.Owner(ctx, ref)
	if err != nil {
		return nil, err
	}
	if owner == nil {
		return []undo{gone(notes)}, nil
	}
	u := undo{notes: notes}
	if created(notes, owner.CreatedAt) {
		switch inUse, err := r.keepsApps(ctx, ref); {
		case err != nil:
			return nil, err
		case inUse:
			u.inUse("apps that stay")
		case madeByOthers(notes, owner.UserName, owner.Attributes):
			u.inUse("details that the job did not give it")
		default:
			u.remove(OnOwner, func(ctx context.Context) error { return r.client.DeleteOwner(ctx, ref) })
		}
		return []undo{u}, nil
	}
	for _, c := range changesToUndo(notes) {
		if c.Field == fieldStatus && owner.Inactive() {
			u.leaveOff(c)
		}
	}
	var changed bool
	if owner.Attributes, changed = u.restoreAttributes(owner.Attributes, nil); changed {
		u.call(func(ctx context.Context) error { return r.client.UpdateOwner(ctx, ref, *owner) })
	}
	u.conclude()
	return []undo{u}, nil
}

// planAppUndo gives an undo for each key that has notes, and last the app's own.
func (r *rollback) planAppUndo(ctx context.Context, notes []placedNote) (undos []undo, err error) {
	ref := refOf(notes[0].Place)
	app, err := readAppWithKeys(ctx, r.client, ref, 3)
	if err != nil {
		return nil, err
	}
	staying := map[fingerprint]apigee.Key{}
	if app != nil {
		for _, key := range app.Keys {
			staying[r.hasher.key(key.Key)] = key
		}
	}
	own, byKey := splitNotes(notes)
	hide := secretsOf(nil, app)
	for _, notes := range byKey {
		u := r.planKeyUndo(ref, notes, staying[notes[0].key()], hide)
		if u.risksOpening && !app.Revoked() {
			if err := r.trial(ctx, ref); err != nil {
				return nil, err
			}
			u = r.planKeyUndo(ref, notes, staying[notes[0].key()], hide)
		}
		if undos = append(undos, u); u.outcome == Remove {
			delete(staying, notes[0].key())
		}
	}
	if app == nil {
		return append(undos, gone(own)), nil
	}

	u := undo{notes: own}
	ours := created(own, app.CreatedAt)
	past := r.journal.memoryOf(plain(notes), wantedApp{})
	past.createdApp = ours
	for sum, key := range staying {
		if past.leftBehind(key, *app) {
			u.call(func(ctx context.Context) error { return r.client.DeleteKey(ctx, ref, key) })
			delete(staying, sum)
		}
	}
	switch {
	case !ours:
		r.restoreApp(&u, ref, *app)
	case len(staying) > 0:
		u.inUse("keys that stay")
	case madeByOthers(own, "", app.Attributes):
		u.inUse("attributes that the job did not give it")
	default:
		u.remove(OnApp, func(ctx context.Context) error { return r.client.DeleteApp(ctx, ref) })
		return append(undos, u), nil
	}
	revokedForGood := slices.ContainsFunc(changesToUndo(own), func(c Change) bool { return c.Field == fieldStatus })
	if hasAction(own, actionHold) && app.Revoked() && !revokedForGood {
		r.releaseApp(&u, ref, staying)
	}
	if u.outcome == "" {
		u.conclude()
	}
	return append(undos, u), nil
}

func plain(placed []placedNote) (notes []note) {
	for _, n := range placed {
		notes = append(notes, n.note)
	}
	return notes
}

func (r *rollback) trial(ctx context.Context, app apigee.AppRef) error {
	if r.forReal {
		return r.updates[app.Owner.Kind].trial(ctx, r.job, app, r.patience.newTries())
	}
	if _, counted := r.trials.LoadOrStore(app.Owner.Kind, true); !counted {
		r.writes.Add(trialWrites)
	}
	return nil
}

// releaseApp lifts a hold, once the keys that an update approved under it are revoked again.
func (r *rollback) releaseApp(u *undo, ref apigee.AppRef, keys map[fingerprint]apigee.Key) {
	for _, n := range u.notes {
		for _, sum := range n.Revoked {
			if key, stays := keys[fingerprint(sum)]; stays && !key.Revoked() {
				u.call(func(ctx context.Context) error { return r.revokeAsItIs(ctx, ref, key.Key) })
			}
		}
	}
	u.changes = append(u.changes, Change{On: OnApp, Field: fieldStatus, From: onHold, To: statusApproved})
	u.call(func(ctx context.Context) error { return r.client.SetAppRevoked(ctx, ref, false) })
}

// revokeAsItIs reads the key first: the call may carry its attributes, which its own undo has changed by now.
func (r *rollback) revokeAsItIs(ctx context.Context, ref apigee.AppRef, value sources.Secret) error {
	key, err := r.client.Key(ctx, ref, value)
	if key == nil {
		return err
	}
	return r.client.SetKeyRevoked(ctx, ref, *key, true)
}

func (r *rollback) restoreApp(u *undo, ref apigee.AppRef, app apigee.App) {
	hide, restored := secretsOf(nil, &app), app
	var changed bool
	restored.Attributes, changed = u.restoreAttributes(app.Attributes, hide)
	for _, c := range changesToUndo(u.notes) {
		if c.Field == fieldCallback {
			restored.CallbackURL, _ = u.restore(c, restored.CallbackURL, hide)
		} else if c.Field == fieldStatus && app.Revoked() {
			u.leaveOff(c)
		}
	}
	if changed || restored.CallbackURL != app.CallbackURL {
		u.call(func(ctx context.Context) error { return r.client.UpdateApp(ctx, ref, app, restored) })
	}
}
