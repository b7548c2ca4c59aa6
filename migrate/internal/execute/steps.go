package execute

import (
	"crypto/rand"
	"errors"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// runPlan runs the last plan's steps in order. It stops with a *stepError at the first that does not go through.
func (r *appRun) runPlan() error {
	appIsOnHold := r.lastPlan.Closing.Has(plan.ReleaseApp)
	for _, batch := range r.lastPlan.Sequence() {
		if err := r.runBatch(batch); err != nil {
			return err
		}
		if batch.Key != plan.OnApp {
			// This key is up again, unless its whole app is down.
			r.keyIsDown = appIsOnHold
		}
	}
	return nil
}

func (r *appRun) runBatch(batch plan.Batch) error {
	if (plan.Task{Steps: batch.Steps}).Has(plan.DeleteKey) {
		if err := r.waitToReplace(); err != nil {
			return &stepError{step: plan.Step{Verb: plan.DeleteKey}, key: batch.Key, err: err}
		}
	}
	if batch.Key != plan.OnApp {
		// The test may rule the plan out. It also takes time, so it comes before the key is read afresh.
		if err := r.testOnThrowawayKey(batch); err != nil {
			return &stepError{step: plan.Step{Verb: plan.UpdateKey}, key: batch.Key, err: err}
		}
	}
	for _, step := range batch.Steps {
		if err := r.do(step, batch.Key); err != nil {
			return &stepError{step: step, key: batch.Key, err: err}
		}
		if !step.Verb.IsRead() {
			r.tries.Succeeded()
		}
	}

	if r.deleted[batch.Key] && r.lastPlan.Keys[batch.Key].Succeeds() {
		r.executor.replacements.succeeded()
		r.endTurn()
	}
	return nil
}

// do makes a step's call, with the journal entry that must come before or go after it.
func (r *appRun) do(step plan.Step, key int) error {
	if step.Verb.IsRead() {
		return r.check(step, key)
	}
	switch step.Verb {
	case plan.CreateApp:
		return r.createApp(step)
	case plan.DeleteGeneratedKey:
		return r.deleteGeneratedKey(step)
	case plan.HoldApp:
		return r.takeDown(step, history.Hold, r.appHoldDetail())
	case plan.DeleteKey:
		return r.deleteToReplace(step, key)
	case plan.CreateKey:
		return r.createKey(step, r.want.Keys[key])
	case plan.HoldKey:
		return r.holdKey(step)
	case plan.UpdateKey:
		return r.updateKey(step, key)
	}
	_, err := r.send(step)
	return err
}

func (r *appRun) send(step plan.Step) (Reply, error) {
	return sendWithEdits(r.ctx(), r.executor.Client, r.log, r.redactor, r.want.Ref, step)
}

func (r *appRun) recordAndSend(step plan.Step, action history.Action, detail history.Detail) error {
	return r.log.RecordAndWrite(action, step.Key.Key, detail, func() error {
		_, err := r.send(step)
		return err
	})
}

func (r *appRun) createKey(step plan.Step, want model.WantedKey) error {
	if step.Key.Secret.IsZero() {
		step.Key.Secret = sources.NewSecret(rand.Text() + rand.Text())
	}

	// A replaced key that was there before the job gets no entry, or a rollback would delete it as the job's.
	if r.mayHaveDeleted(want) && !r.history.Created[want.Fingerprint] {
		return r.createAgain(step, want)
	}

	secret := r.executor.Hasher.Secret(step.Key.Key, step.Key.Secret)
	detail := history.Detail{Secret: secret[:]}
	for _, grant := range want.Products {
		detail.Products = append(detail.Products, grant.Product)
	}
	return r.recordAndSend(step, history.Create, detail)
}

// holdKey waits for a revocation that has been taken and does not show yet. One that was
// sent again could land after the hold has ended, and would then pass for someone else's.
func (r *appRun) holdKey(step plan.Step) error {
	err := r.takeDown(step, history.Hold, history.Detail{Products: step.Products})
	if !errors.Is(err, apigee.ErrNoEffect) {
		return err
	}
	landed := plan.Step{Verb: plan.CheckKey, Key: step.Key}
	checkErr := Check(r.ctx(), r.executor.Client, r.want.Ref, landed, r.executor.Retry.ReadLag())
	if errors.Is(checkErr, errSurprise) {
		return err
	}
	return checkErr
}

// takeDown sends a step that stops a working key until later steps bring it up again.
func (r *appRun) takeDown(step plan.Step, action history.Action, detail history.Detail) error {
	err := r.recordAndSend(step, action, detail)
	if !apigee.NotApplied(err) {
		r.keyIsDown = true
	}
	return err
}

// check makes a step's read. A hold is forgotten as soon as it is seen to be lifted. Any earlier, and a lift with
// no effect would leave the key down for good. Any later, and someone else's revocation could be taken for the hold.
func (r *appRun) check(step plan.Step, key int) error {
	err := Check(r.ctx(), r.executor.Client, r.want.Ref, step, r.executor.Retry.ReadLag())
	if err != nil || step.Verb != plan.CheckLifted {
		return err
	}
	var lifted model.Fingerprint
	if key != plan.OnApp {
		lifted = r.want.Keys[key].Fingerprint
	}
	return r.forgetHold(lifted)
}

// forgetHold takes the zero fingerprint for the app.
func (r *appRun) forgetHold(key model.Fingerprint) error {
	return r.log.Forget(func(e history.Entry) bool { return e.Action == history.Hold && e.Key == key })
}

// appHoldDetail tells a later run what to make sure of before it lifts the hold, whatever the source lists by then.
func (r *appRun) appHoldDetail() history.Detail {
	var detail history.Detail
	for i, want := range r.want.Keys {
		if !want.IsValid() {
			continue
		}
		have := r.lastPlan.Keys[i].Observed
		revokedInOrg := have != nil && have.Revoked() && !r.history.IsOnHold(want.Fingerprint)
		detail.Covered = append(detail.Covered, history.CoveredKey{
			Fingerprint: want.Fingerprint[:],
			MaskedKey:   want.Key.Masked(),
			Attaching:   r.lastPlan.Keys[i].Attaching,
			WasRevoked:  revokedInOrg,
		})
		if want.Revoked || revokedInOrg {
			detail.Revoked = append(detail.Revoked, want.Fingerprint[:])
		}
	}
	return detail
}
