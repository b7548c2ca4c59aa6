package migrate

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// An updateHabit is whether the org approves a revoked key when it updates it.
// Apigee does not document that, so a job finds out on a key that opens nothing
// either way. Each of the two ways runs once, so that a plan can count its calls.
type updateHabit struct {
	approves atomic.Bool

	mu            sync.Mutex
	probed, tried bool
}

type updateHabits map[sources.OwnerKind]*updateHabit

func newUpdateHabits() updateHabits {
	return updateHabits{sources.Developer: {}, sources.AppGroup: {}}
}

// probe uses a revoked key of the job's that has no product yet. It costs one write.
func (h *updateHabit) probe(ctx context.Context, client *apigee.Client, app apigee.AppRef, key apigee.Key) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.probed {
		return nil
	}
	key.Scopes = nil
	err := h.watchUpdate(ctx, client, app, key)
	h.probed = err == nil
	return err
}

func (h *updateHabit) watchUpdate(ctx context.Context, client *apigee.Client, app apigee.AppRef, key apigee.Key) error {
	reply, err := client.UpdateKey(ctx, app, key, nil)
	if err == nil && reply.Key.IsZero() {
		var read *apigee.Key
		if read, err = client.Key(ctx, app, key.Key); read != nil {
			reply = *read
		}
	}
	h.approves.CompareAndSwap(false, !reply.Key.IsZero() && !reply.Revoked())
	return unlessRefused(err)
}

// unlessRefused drops a refusal. An org that refuses the experiment shows its ways in its reply to the real update.
func unlessRefused(err error) error {
	if isRefusal(err) && isAboutOneThing(err) {
		return nil
	}
	return err
}

// trialWrites create, revoke, update and delete the throwaway key.
const trialWrites = 4

const trialPrefix = "keyhaul-trial-"

// needsTrial reports whether the plan updates a key that has products and that only its revocation keeps shut.
func needsTrial(want wantedApp, plan keyPlan) bool {
	return !want.owner.Inactive && !want.app.Revoked && slices.ContainsFunc(plan.steps, risksOpening)
}

func risksOpening(s step) bool {
	return s.verb == updateKey && s.key.Revoked() && !s.exposed &&
		slices.ContainsFunc(s.key.Products, func(g apigee.Grant) bool { return g.Status == sources.Approved })
}

// trial uses a throwaway key in the app. That has the shape of a generated key,
// so that after a crash it is found and deleted like one.
func (h *updateHabit) trial(ctx context.Context, j *job, app apigee.AppRef, tries *tries) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.tried || h.approves.Load() {
		return nil
	}
	intent, err := j.journal.write(actionTrial, app, sources.Secret{}, detail{})
	if err != nil {
		return err
	}
	// Each of these calls may be repeated blindly. The status done means that an earlier try went through.
	repeat := func(v verb, done int, call func() error) error {
		for {
			err := call()
			if err == nil || rest.Status(err) == done {
				return nil
			}
			if err := tries.again(ctx, attempt{item: -1, verb: v}, err); err != nil {
				return err
			}
		}
	}
	key := apigee.Key{Key: sources.NewSecret(trialPrefix + rand.Text()), Secret: sources.NewSecret(rand.Text())}
	err = repeat(createKey, http.StatusConflict, func() error {
		_, err := j.client.CreateKey(ctx, app, apigee.NewKey{Key: key.Key, Secret: key.Secret, Lifetime: time.Second})
		return err
	})
	if err == nil {
		err = repeat(updateKey, http.StatusOK, func() error {
			if err := j.client.SetKeyRevoked(ctx, app, key, true); err != nil {
				return err
			}
			return h.watchUpdate(ctx, j.client, app, key)
		})
		h.tried = err == nil
	}
	if err := repeat(deleteKey, http.StatusNotFound, func() error { return j.client.DeleteKey(ctx, app, key) }); err != nil {
		return err
	}
	return cmp.Or(j.store.Forget(intent.ID), unlessRefused(err))
}
