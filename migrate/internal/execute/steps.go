package execute

import (
	"crypto/rand"
	"errors"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// onApp takes the place of a key's index for a step on the app itself.
const onApp = -1

// errSurprise means that a reply showed the org to be other than the plan expected.
var errSurprise = errors.New("the org did not end up as planned")

// runPlan runs the last plan's steps in order. It stops with a *stepError at the first that does not go through.
func (r *appRun) runPlan() error {
	appPlan := r.lastPlan
	if err := r.recordAppChanges(appPlan.App); err != nil {
		return err
	}
	if err := r.runSteps(appPlan.App.Steps, onApp); err != nil {
		return err
	}

	appIsOnHold := len(appPlan.Closing.Steps) > 0
	for i, keyPlan := range appPlan.Keys {
		if len(keyPlan.Steps) == 0 {
			continue
		}
		if err := r.recordKeyChanges(r.want.Keys[i], keyPlan); err != nil {
			return err
		}
		if err := r.runSteps(keyPlan.Steps, i); err != nil {
			return err
		}
		// This key is up again, unless its whole app is down.
		r.keyIsDown = appIsOnHold
	}
	return r.runSteps(appPlan.Closing.Steps, onApp)
}

// runSteps runs the steps for the key with this index, or onApp.
func (r *appRun) runSteps(steps []plan.Step, key int) error {
	for _, step := range steps {
		if err := r.do(step, key); err != nil {
			return &stepError{step: step, key: key, err: err}
		}
		r.tries.Succeeded()
	}
	return nil
}

// do makes a step's call, with the journal entry that must come before or go after it.
func (r *appRun) do(step plan.Step, key int) error {
	switch step.Verb {
	case plan.CreateApp:
		return r.createApp(step)
	case plan.DeleteGeneratedKey:
		return r.deleteGeneratedKey(step)
	case plan.HoldApp:
		return r.takeDown(step, history.Hold, history.Detail{Revoked: r.keysToKeepRevoked()})
	case plan.ReleaseApp:
		return r.release(step, model.Fingerprint{})
	case plan.DeleteKey:
		return r.deleteToReplace(step)
	case plan.CreateKey:
		return r.createKey(step, r.want.Keys[key])
	case plan.HoldKey:
		return r.holdKey(step, key)
	case plan.UpdateKey:
		return r.updateKey(step, key)
	case plan.ReleaseKey:
		return r.release(step, r.want.Keys[key].Fingerprint)
	}
	_, err := r.send(step)
	return err
}

func (r *appRun) send(step plan.Step) (Reply, error) {
	return Send(r.ctx(), r.executor.Client, r.want.Ref, step)
}

func (r *appRun) recordAndSend(step plan.Step, action history.Action, detail history.Detail) error {
	return r.log.RecordAndWrite(action, step.Key.Key, detail, func() error {
		_, err := r.send(step)
		return err
	})
}

func (r *appRun) createApp(step plan.Step) error {
	detail := history.Detail{Attributes: slices.Sorted(maps.Keys(step.App.Attributes))}
	return r.log.RecordAndWrite(history.Create, history.NoKey, detail, func() error {
		reply, err := r.send(step)
		r.generatedKey = nil
		if !apigee.NotApplied(err) {
			r.awaitsGeneratedKey = true
		}
		if err != nil {
			return err
		}
		r.createdApp = true
		if len(reply.App.Keys) == 1 {
			r.generatedKey = &reply.App.Keys[0]
		}
		return nil
	})
}

func (r *appRun) deleteGeneratedKey(step plan.Step) error {
	// A step that was planned before the app existed does not name the key.
	if step.Key.Key.IsZero() {
		if r.generatedKey == nil {
			return errSurprise
		}
		step.Key = *r.generatedKey
	}
	r.awaitsGeneratedKey = false
	_, err := r.send(step)
	if rest.IsMissing(err) {
		return nil
	}
	return err
}

func (r *appRun) createKey(step plan.Step, want model.WantedKey) error {
	if step.Key.Secret.IsZero() {
		step.Key.Secret = sources.NewSecret(rand.Text() + rand.Text())
	}

	// A replaced key that was there before the job gets no entry, or a rollback would delete it as the job's.
	isReplacement := slices.ContainsFunc(r.log.Entries, func(e history.Entry) bool {
		return e.Action == history.Replace && e.Key == want.Fingerprint
	})
	if isReplacement && !r.history.Created[want.Fingerprint] {
		_, err := r.send(step)
		return err
	}

	secret := r.executor.Hasher.Secret(step.Key.Key, step.Key.Secret)
	detail := history.Detail{Secret: secret[:]}
	for _, grant := range want.Products {
		detail.Products = append(detail.Products, grant.Product)
	}
	return r.recordAndSend(step, history.Create, detail)
}

func (r *appRun) deleteToReplace(step plan.Step) error {
	former, err := history.SealFormer(r.executor.Hasher, step.Key)
	if err != nil {
		return err
	}
	return r.takeDown(step, history.Replace, history.Detail{Former: former})
}

func (r *appRun) holdKey(step plan.Step, key int) error {
	// The test may rule out the update that the hold is for, so it comes first.
	if err := r.testOnThrowawayKey(key); err != nil {
		return err
	}
	return r.takeDown(step, history.Hold, history.Detail{Products: step.Products})
}

// takeDown sends a step that stops a working key until later steps bring it up again.
func (r *appRun) takeDown(step plan.Step, action history.Action, detail history.Detail) error {
	err := r.recordAndSend(step, action, detail)
	if !apigee.NotApplied(err) {
		r.keyIsDown = true
	}
	return err
}

// release lifts the hold on a key or, with the zero fingerprint, on the app, and forgets it at once.
// If the entry lingered, a later revocation by someone else would be taken for this job's hold, and lifted.
func (r *appRun) release(step plan.Step, key model.Fingerprint) error {
	if _, err := r.send(step); err != nil {
		return err
	}
	return r.log.Forget(func(e history.Entry) bool { return e.Action == history.Hold && e.Key == key })
}

// keysToKeepRevoked lists the keys that an update under the app's hold may approve, though they must not work after it.
func (r *appRun) keysToKeepRevoked() [][]byte {
	var fingerprints [][]byte
	for _, want := range r.want.Keys {
		have := r.observed.App.Key(want.Key)
		if have == nil {
			continue
		}
		_, isOnHold := r.history.Holds[want.Fingerprint]
		revokedInOrg := have.Revoked() && !isOnHold
		if want.Revoked || revokedInOrg {
			fingerprints = append(fingerprints, want.Fingerprint[:])
		}
	}
	return fingerprints
}

// updateKey sends an update once it is known not to open a revoked key, and checks the reply against the plan.
func (r *appRun) updateKey(step plan.Step, key int) error {
	if err := r.testOnThrowawayKey(key); err != nil {
		return err
	}
	if step.TestFirst {
		if err := r.updates.testOnKey(r.ctx(), r.updateTest(), step.Key); err != nil {
			return err
		}
	}
	// The plan is from before this was known, here or by another worker.
	if step.Key.Revoked() && r.updates.Approves() {
		return errSurprise
	}

	reply, err := r.send(step)
	if err != nil || reply.Key.Key.IsZero() {
		return err
	}
	if step.Key.Revoked() && !reply.Key.Revoked() {
		r.updates.approves.Store(true)
	}
	productDiffers := func(planned apigee.Grant) bool { return reply.Key.Grant(planned.Product) != planned.Status }
	if reply.Key.Revoked() != step.Key.Revoked() || slices.ContainsFunc(step.Key.Products, productDiffers) {
		return errSurprise
	}
	return nil
}

// testOnThrowawayKey makes the update test, if the plan for the key with this index rests on its answer being no.
func (r *appRun) testOnThrowawayKey(key int) error {
	if !r.lastPlan.Keys[key].NeedsThrowawayTest(r.want) {
		return nil
	}
	if err := r.updates.TestOnThrowawayKey(r.ctx(), r.updateTest(), r.log, r.tries); err != nil {
		return err
	}
	if r.updates.Approves() {
		return errSurprise
	}
	return nil
}
