package migrate

import (
	"cmp"
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// carryOut runs a plan's steps in order, and stops at the first that does not go through.
func (r *appRun) carryOut(ctx func() context.Context, plan appPlan) *stepError {
	run := func(t task, key int) *stepError {
		for _, s := range t.steps {
			var err error
			// Before the hold, if there is one: what the trial shows may rule the update out.
			if (s.verb == holdKey || s.verb == updateKey) && needsTrial(r.want, plan.keys[key]) {
				err = r.trial(ctx())
			}
			if err == nil {
				err = r.do(ctx(), s, key)
			}
			if err != nil {
				return &stepError{s, key, err}
			}
			r.tries.succeeded()
		}
		return nil
	}
	if plan.has(revokeApp, updateApp) && !plan.has(createApp) && !r.createdApp {
		if err := r.noteChanges(entry{}, plan.changes); err != nil {
			return &stepError{key: -1, err: err}
		}
	}
	if failed := run(plan.task, -1); failed != nil {
		return failed
	}
	appOnHold := len(plan.closing.steps) > 0
	for i, keyPlan := range plan.keys {
		if len(keyPlan.steps) == 0 {
			continue
		}
		key, changes := r.want.keys[i], keyPlan.changes
		if !keyPlan.moves() {
			changes = revocations(keyPlan.steps)
		}
		if keyPlan.outcome != Create && keyPlan.outcome != Failed {
			if err := r.noteChanges(key, changes); err != nil {
				return &stepError{key: i, err: err}
			}
		}
		if failed := run(keyPlan.task, i); failed != nil {
			return failed
		}
		r.down = appOnHold
	}
	return run(plan.closing, -1)
}

// revocations are what these steps change on a key that is otherwise left alone.
func revocations(steps []step) (changes []Change) {
	for _, s := range steps {
		switch s.verb {
		case revokeKey:
			changes = append(changes, Change{On: OnKey, Field: fieldStatus, From: statusApproved, To: statusRevoked})
		case revokeProduct:
			changes = append(changes, Change{On: OnKey, Field: fieldProduct + s.products[0], From: statusApproved, To: statusRevoked})
		}
	}
	return changes
}

// noteChanges tells a later rollback what was there before, once for each key or the app.
func (r *appRun) noteChanges(key entry, changes []Change) error {
	if r.noted[key.fingerprint] {
		return nil
	}
	r.noted[key.fingerprint] = true
	_, err := r.note(actionChange, key.Key, detail{Changes: scrubChanges(changes, secretsOf(r.want.keys, r.seen.app))})
	return err
}

// do makes one call, with the journal entry that must precede or follow it.
func (r *appRun) do(ctx context.Context, s step, index int) error {
	app, client := r.want.ref, r.client
	switch s.verb {
	case createApp:
		return r.createApp(ctx, s)
	case deleteGenerated:
		return r.deleteGenerated(ctx, s)
	case revokeApp:
		return client.SetAppRevoked(ctx, app, true)
	case updateApp:
		was := *r.seen.app
		was.Status = s.app.Status
		return client.UpdateApp(ctx, app, was, s.app)
	case holdApp:
		return r.takeDown(actionHold, sources.Secret{}, detail{Revoked: r.revokedKeys()}, func() error { return client.SetAppRevoked(ctx, app, true) })
	case releaseApp:
		return r.release(client.SetAppRevoked(ctx, app, false), nil)
	case deleteKey:
		former, err := r.journal.sealFormer(s.key)
		if err != nil {
			return err
		}
		return r.takeDown(actionReplace, s.key.Key, detail{Former: former}, func() error { return client.DeleteKey(ctx, app, s.key) })
	case createKey:
		return r.createKey(ctx, s, r.want.keys[index])
	case revokeKey, approveKey:
		return client.SetKeyRevoked(ctx, app, s.key, s.verb == revokeKey)
	case holdKey:
		return r.takeDown(actionHold, s.key.Key, detail{Products: s.products}, func() error { return client.SetKeyRevoked(ctx, app, s.key, true) })
	case releaseKey:
		return r.release(client.SetKeyRevoked(ctx, app, s.key, false), r.want.keys[index].fingerprint[:])
	case updateKey:
		return r.updateKey(ctx, s)
	case detachProduct:
		return client.DeleteGrant(ctx, app, s.key, s.products[0])
	default:
		return client.SetGrantRevoked(ctx, app, s.key, s.products[0], s.verb == revokeProduct)
	}
}

// revokedKeys lists the keys that an update may approve, and that must be shut again before the app's hold is lifted.
func (r *appRun) revokedKeys() (revoked [][]byte) {
	for _, key := range r.want.keys {
		_, held := r.seen.holds[key.fingerprint]
		if have := r.seen.app.Key(key.Key); have != nil && (key.Revoked || have.Revoked() && !held) {
			revoked = append(revoked, key.fingerprint[:])
		}
	}
	return revoked
}

// withIntent makes a call once the journal has it, and takes that back if the call surely did nothing.
func (r *appRun) withIntent(action string, key sources.Secret, d detail, call func() error) error {
	intent, err := r.note(action, key, d)
	if err != nil {
		return err
	}
	if err = call(); surelyNotApplied(err) {
		return cmp.Or(r.forget(func(n note) bool { return n.ID == intent.ID }), err)
	}
	return err
}

func (r *appRun) takeDown(action string, key sources.Secret, d detail, call func() error) error {
	err := r.withIntent(action, key, d, call)
	r.down = r.down || !surelyNotApplied(err)
	return err
}

// release forgets a hold as soon as it is lifted. If it lingered, a later
// revocation by someone else would be taken for this job's own.
func (r *appRun) release(callErr error, key []byte) error {
	if callErr != nil {
		return callErr
	}
	return r.forget(func(n note) bool { return n.Action == actionHold && slices.Equal(n.Fingerprint, key) })
}

func (r *appRun) createApp(ctx context.Context, s step) error {
	return r.withIntent(actionCreate, sources.Secret{}, detail{Attributes: slices.Sorted(maps.Keys(s.app.Attributes))}, func() error {
		created, err := r.client.CreateApp(ctx, r.want.ref, s.app)
		r.generatedPending = r.generatedPending || !surelyNotApplied(err)
		r.createdApp, r.generated = r.createdApp || err == nil, nil
		if err == nil && len(created.Keys) == 1 {
			r.generated = &created.Keys[0]
		}
		return err
	})
}

func (r *appRun) deleteGenerated(ctx context.Context, s step) error {
	key := &s.key
	if key.Key.IsZero() {
		if key = r.generated; key == nil {
			return errSurprise
		}
	}
	r.generatedPending = false
	if err := r.client.DeleteKey(ctx, r.want.ref, *key); !rest.IsMissing(err) {
		return err
	}
	return nil
}

func (r *appRun) createKey(ctx context.Context, s step, want entry) error {
	key := apigee.NewKey{Key: s.key.Key, Secret: s.key.Secret, Attributes: s.key.Attributes, ExpiresAt: s.expiresAt, Lifetime: s.lifetime}
	if key.Secret.IsZero() {
		key.Secret = sources.NewSecret(rand.Text() + rand.Text())
	}
	call := func() error {
		_, err := r.client.CreateKey(ctx, r.want.ref, key)
		return err
	}
	// A replaced key was there before the job, and a rollback must not take it for the job's.
	replacing := slices.ContainsFunc(r.notes, func(n note) bool { return n.Action == actionReplace && n.key() == want.fingerprint })
	if replacing && !r.seen.created[want.fingerprint] {
		return call()
	}
	secret := r.hasher.secret(key.Key, key.Secret)
	d := detail{Secret: secret[:]}
	for _, grant := range want.Products {
		d.Products = append(d.Products, grant.Product)
	}
	return r.withIntent(actionCreate, key.Key, d, call)
}

func (r *appRun) trial(ctx context.Context) error {
	habit := r.updates[r.want.ref.Owner.Kind]
	err := habit.trial(ctx, r.job, r.want.ref, r.tries)
	if err == nil && habit.approves.Load() {
		return errSurprise
	}
	return err
}

func (r *appRun) updateKey(ctx context.Context, s step) error {
	habit := r.updates[r.want.ref.Owner.Kind]
	if s.exposed {
		if err := habit.probe(ctx, r.client, r.want.ref, s.key); err != nil {
			return err
		}
	}
	if s.key.Revoked() && habit.approves.Load() {
		// Another worker has found this out since the plan was made.
		return errSurprise
	}
	reply, err := r.client.UpdateKey(ctx, r.want.ref, s.key, s.products)
	if err != nil || reply.Key.IsZero() {
		return err
	}
	if s.key.Revoked() && !reply.Revoked() {
		habit.approves.Store(true)
	}
	differs := func(g apigee.Grant) bool { return reply.Grant(g.Product) != g.Status }
	if reply.Revoked() != s.key.Revoked() || slices.ContainsFunc(s.key.Products, differs) {
		return errSurprise
	}
	return nil
}
