package rollback

import (
	"context"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// keysByFingerprint holds keys of one app, since the journal knows a key only by that.
type keysByFingerprint = map[model.Fingerprint]apigee.Key

// planApp is the planner for an app.
func (p *pass) planApp(ctx context.Context, entries history.Entries) ([]undo, error) {
	const rereads = 3
	ref := entries[0].Place
	app, err := observe.ReadAppWithKeys(ctx, p.Client, ref, rereads)
	if err != nil {
		return nil, err
	}
	staying := keysByFingerprint{}
	if app != nil {
		for _, key := range app.Keys {
			staying[p.Hasher.Key(key.Key)] = key
		}
	}

	own, byKey := entries.Split()
	keys := keyUndoPlanner{hasher: p.Hasher, hide: model.SecretsOf(nil, app), updates: p.updates.Of(ref.Owner.Kind)}
	var undos []undo
	for _, keyEntries := range byKey {
		fingerprint := keyEntries[0].Key
		u := keys.plan(keyEntries, staying[fingerprint])
		if u.needsUpdateTest && !app.Revoked() {
			if err := p.testUpdates(ctx, ref); err != nil {
				return nil, err
			}
			u = keys.plan(keyEntries, staying[fingerprint])
		}
		if u.outcome == result.Remove {
			delete(staying, fingerprint)
		}
		undos = append(undos, u)
	}

	u := undo{entries: own}
	if app == nil {
		u.gone()
	} else {
		u.planApp(*app, staying, entries.History(p.Hasher, nil))
	}
	return append(undos, u), nil
}

// testUpdates makes the update test on a throwaway key in the app. A dry run only counts its writes.
func (p *pass) testUpdates(ctx context.Context, app apigee.AppRef) error {
	kind := app.Owner.Kind
	if p.dryRun {
		if _, counted := p.countedTests.LoadOrStore(kind, true); !counted {
			p.writes.Add(write.ThrowawayWrites)
		}
		return nil
	}
	log, err := p.Journal.App(app)
	if err != nil {
		return err
	}
	test := write.UpdateTest{Client: p.Client, App: app}
	return p.updates.Of(kind).TestOnThrowawayKey(ctx, test, log, p.Retry.NewTries())
}

// planApp plans for the app itself. staying holds the keys that their own undos do not remove.
func (u *undo) planApp(app apigee.App, staying keysByFingerprint, past model.History) {
	past.CreatedApp = jobCreated(u.entries, app.CreatedAt)
	for fingerprint, key := range staying {
		if past.IsLeftover(key, app) {
			u.AddStep(plan.Step{Verb: plan.DeleteGeneratedKey, Key: key})
			delete(staying, fingerprint)
		}
	}

	switch {
	case !past.CreatedApp:
		u.restoreApp(app)
		u.liftAppHold(app, staying)
		u.concludeRestored()
	case len(staying) > 0:
		u.keep("keys that stay")
		u.liftAppHold(app, staying)
	case !jobGaveAttributes(u.entries, app.Attributes):
		u.keep("attributes that the job did not give it")
		u.liftAppHold(app, staying)
	default:
		u.remove(result.OnApp, plan.Step{Verb: plan.DeleteApp})
	}
}

func (u *undo) restoreApp(app apigee.App) {
	hide := model.SecretsOf(nil, &app)
	restored := app
	var attributesChange bool
	restored.Attributes, attributesChange = u.restoreAttributes(app.Attributes, hide)
	for _, change := range latestChangesFirst(u.entries) {
		switch {
		case change.Field == result.FieldCallback:
			restored.CallbackURL, _ = u.restoreText(change, restored.CallbackURL, hide)
		case change.Field == result.FieldStatus && app.Revoked():
			u.warnStaysRevoked(change)
		}
	}
	if attributesChange || restored.CallbackURL != app.CallbackURL {
		u.AddStep(plan.Step{Verb: plan.UpdateApp, App: restored, AppBefore: &app})
	}
}

// liftAppHold approves an app that is revoked only by the job's hold. Before that,
// it revokes again the keys that an update approved under the hold.
func (u *undo) liftAppHold(app apigee.App, staying keysByFingerprint) {
	isOnHold := app.Revoked() && u.entries.Has(history.Hold)
	isStatusChange := func(change result.Change) bool { return change.Field == result.FieldStatus }
	revokedBySource := slices.ContainsFunc(latestChangesFirst(u.entries), isStatusChange)
	if !isOnHold || revokedBySource {
		return
	}

	for _, entry := range u.entries {
		for _, fingerprint := range entry.Revoked {
			key, stays := staying[model.Fingerprint(fingerprint)]
			if stays && !key.Revoked() {
				// The call may carry the key's attributes, which the key's own undo has changed by then.
				u.AddStep(plan.Step{Verb: plan.RevokeKey, Key: key, ReadFirst: true})
			}
		}
	}
	u.AddChange(result.OnApp, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
	u.AddStep(plan.Step{Verb: plan.ReleaseApp})
}
