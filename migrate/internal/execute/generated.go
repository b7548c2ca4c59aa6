package execute

import (
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

func (r *appRun) createApp(step plan.Step) error {
	r.expectsShortLivedKey = r.executor.generatesShortLivedKeys.Load()
	detail := history.Detail{
		Attributes:               r.redactor.AttributeNames(step.App.Attributes),
		GeneratedKeyIsShortLived: r.expectsShortLivedKey,
	}
	var reply Reply
	err := r.log.RecordAndWrite(history.Create, history.NoKey, detail, func() (err error) {
		reply, err = r.send(step)
		return err
	})
	r.generatedKey = nil
	if !apigee.NotApplied(err) {
		r.awaitsGeneratedKey = true
	}
	if err != nil {
		return err
	}
	r.createdApp = true
	return r.findGeneratedKey(reply.App)
}

// findGeneratedKey takes an app that this run has just created, as the org first shows it.
func (r *appRun) findGeneratedKey(app apigee.App) error {
	if len(app.Keys) != 1 || len(app.Keys[0].Products) > 0 {
		return nil
	}
	r.generatedKey = &app.Keys[0]
	if r.generatedKey.IsGenerated(app) {
		r.executor.generatesShortLivedKeys.Store(true)
		if r.expectsShortLivedKey {
			return nil
		}
	}
	return r.log.RecordGeneratedKey(r.generatedKey.Key)
}

func (r *appRun) deleteGeneratedKey(step plan.Step) error {
	// A step that was planned before the app existed does not name the key.
	if step.Key.Key.IsZero() {
		if r.generatedKey == nil {
			return errSurprise
		}
		step.Key = *r.generatedKey
	}
	if r.history.GeneratedKeyIsUnknown && !model.IsThrowaway(step.Key) {
		if err := r.log.RecordGeneratedKey(step.Key.Key); err != nil {
			return err
		}
	}
	r.awaitsGeneratedKey = false
	_, err := r.send(step)
	if rest.IsMissing(err) {
		return nil
	}
	return err
}
