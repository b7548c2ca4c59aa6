package execute

import (
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// An appCreation is how far a run has got with creating its app, and with the key that comes with that.
type appCreation struct {
	// isDone is set once the app is known to exist by this run's doing.
	isDone bool
	// expectsShortLivedKey is what the journal was told before the call.
	expectsShortLivedKey bool
	// awaitsKey is set from a call that may have created the app until the generated key has been seen.
	awaitsKey bool
	// generatedKey is nil until the org has shown it.
	generatedKey *apigee.Key
}

func (r *appRun) createApp(step plan.Step) error {
	creation := &r.creation
	creation.expectsShortLivedKey = r.executor.generatesShortLivedKeys.Load()
	creation.generatedKey = nil
	detail := history.Detail{
		Attributes:               r.redactor.AttributeNames(step.App.Attributes),
		GeneratedKeyIsShortLived: creation.expectsShortLivedKey,
	}
	var reply Reply
	err := r.log.RecordAndWrite(history.Create, history.NoKey, detail, func() (err error) {
		reply, err = r.send(step)
		return err
	})
	if !apigee.NotApplied(err) {
		creation.awaitsKey = true
	}
	if err != nil {
		return err
	}
	return r.noteCreatedApp(reply.App)
}

// readApp reads the app. If this run may just have created it, that waits for the generated key to show.
func (r *appRun) readApp() (err error) {
	rereads := 0
	if r.creation.awaitsKey {
		rereads = 5
	}
	r.observed.App, err = observe.ReadAppWithKeys(r.ctx(), r.executor.Client, r.want.Ref, rereads)
	if !r.creation.awaitsKey || r.observed.App == nil {
		return err
	}
	r.creation.awaitsKey = false
	return r.noteCreatedApp(*r.observed.App)
}

// noteCreatedApp takes an app that this run has just created, as the org first shows it, and finds the generated key.
func (r *appRun) noteCreatedApp(app apigee.App) error {
	r.creation.isDone = true
	if len(app.Keys) != 1 || len(app.Keys[0].Products) > 0 {
		return nil
	}
	key := app.Keys[0]
	r.creation.generatedKey = &key
	if key.IsGenerated(app) {
		r.executor.generatesShortLivedKeys.Store(true)
		if r.creation.expectsShortLivedKey {
			return nil
		}
	}
	return r.log.RecordGeneratedKey(key.Key)
}

func (r *appRun) deleteGeneratedKey(step plan.Step) error {
	// A step that was planned before the app existed does not name the key.
	if step.Key.Key.IsZero() {
		if r.creation.generatedKey == nil {
			return errSurprise
		}
		step.Key = *r.creation.generatedKey
	}
	if r.history.GeneratedKeyIsUnknown && !model.IsThrowaway(step.Key) {
		if err := r.log.RecordGeneratedKey(step.Key.Key); err != nil {
			return err
		}
	}
	r.creation.awaitsKey = false
	_, err := r.send(step)
	return rest.IgnoreMissing(err)
}
