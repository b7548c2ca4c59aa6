package rollback

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// planApp is the planner for an app.
func (p *pass) planApp(ctx context.Context, entries history.Entries, progress *progress) ([]undo, error) {
	ref, app, err := p.findApp(ctx, entries)
	if err != nil {
		return nil, err
	}
	if err := p.readProducts(ctx, entries, app); err != nil {
		return nil, err
	}
	planner := appUndoPlanner{
		place:            ref,
		app:              app,
		past:             entries.History(),
		redactor:         model.Redactor{Hasher: p.Hasher, Scrubber: model.WithKeysOf(scrub.Scrubber{}, app)},
		now:              p.Client.Now(),
		products:         p.catalog.Products(),
		updateMayApprove: p.updates.Of(ref.Owner.Kind).Approves(),
	}
	for _, hold := range planner.past.HoldsNotInForce(p.Hasher, app) {
		progress.lifted[hold] = true
	}
	maps.Copy(planner.past.FinalHolds, progress.lifted)
	undos := planner.plan(entries)
	if planner.past.GeneratedKeyIsUnknown && !p.dryRun {
		if err := p.settleGeneratedKey(entries[0].Place, undos[len(undos)-1]); err != nil {
			return nil, err
		}
	}

	needsTest := slices.ContainsFunc(undos, func(u undo) bool { return u.needsUpdateTest })
	if needsTest && !app.Revoked() {
		err := p.testUpdates(ctx, ref)
		isRefused := apigee.IsRefusal(err) && apigee.IsItemError(err)
		if err != nil && !isRefused {
			return nil, err
		}
		planner.updateMayApprove = isRefused || p.updates.Of(ref.Owner.Kind).Approves()
		undos = planner.plan(entries)
	}
	return undos, nil
}

// readProducts reads those on whose settings it depends what can be restored: one that was
// pending before an edit, and each that the app's keys have if an edit cleared a key's scopes.
func (p *pass) readProducts(ctx context.Context, entries history.Entries, app *apigee.App) error {
	if app == nil {
		return nil
	}
	var names []string
	var clearedScopes bool
	for _, entry := range entries {
		for _, edit := range entry.Edits {
			clearedScopes = clearedScopes || (edit.Field == model.Scopes && len(edit.ToScopes) == 0)
			if edit.Field == model.Product && edit.From.Shown == string(sources.Pending) {
				names = model.Union(names, []string{edit.Name.Shown})
			}
		}
	}
	if clearedScopes {
		for _, key := range app.Keys {
			names = model.Union(names, model.ProductsOf(key))
		}
	}
	return p.catalog.Add(ctx, p.Client, names)
}

// settleGeneratedKey tells the journal which key came with the app, before a later rollback could take another for it.
func (p *pass) settleGeneratedKey(place apigee.AppRef, own undo) error {
	log, err := p.Journal.App(place)
	if err != nil {
		return err
	}
	for _, step := range own.Steps {
		if step.Verb == plan.DeleteGeneratedKey && !model.IsThrowaway(step.Key) {
			return log.RecordGeneratedKey(step.Key.Key)
		}
	}
	return log.RecordGeneratedKeyGone()
}

// testUpdates makes the update test on a throwaway key in the app. A dry run only counts its writes.
func (p *pass) testUpdates(ctx context.Context, app apigee.AppRef) error {
	kind := app.Owner.Kind
	if p.updates.Of(kind).Approves() {
		return nil
	}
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

// An appUndoPlanner plans for one app and its keys. It makes no call.
type appUndoPlanner struct {
	place apigee.AppRef
	// app is nil if there is none.
	app      *apigee.App
	past     model.History
	redactor model.Redactor
	now      time.Time
	products map[string]apigee.Product
	// updateMayApprove is set if the update test has said yes, or could not be made.
	updateMayApprove bool
}

// keysByFingerprint holds keys of one app, since the journal knows a key only by that.
type keysByFingerprint = map[model.Fingerprint]apigee.Key

// plan gives an undo for each key that has entries, and last the app's own.
func (p appUndoPlanner) plan(entries history.Entries) []undo {
	// staying follows each key as its undo leaves it.
	staying := keysByFingerprint{}
	if p.app != nil {
		for _, key := range p.app.Keys {
			staying[p.redactor.Hasher.Key(key.Key)] = key
		}
	}

	own, byKey := entries.Split()
	var undos []undo
	var anySteps bool
	for _, keyEntries := range byKey {
		fingerprint := keyEntries[0].Key
		u := p.planKey(keyEntries, staying[fingerprint])
		// An admin may change the key while those before it, or the update test, have their turn.
		mayBeStale := u.needsUpdateTest || anySteps
		if mayBeStale && u.Has(plan.UpdateKey, plan.ReleaseKey) {
			u.Steps = slices.Insert(u.Steps, 0, plan.Step{Verb: plan.RereadKey, Key: staying[fingerprint]})
		}
		anySteps = anySteps || len(u.Steps) > 0

		if u.outcome == result.Remove {
			delete(staying, fingerprint)
		} else if len(u.Steps) > 0 {
			staying[fingerprint] = u.Steps[len(u.Steps)-1].Key
		}
		undos = append(undos, u)
	}

	u := p.newUndo(own)
	if p.app == nil {
		u.gone()
	} else {
		p.planOwn(&u, staying)
	}
	return append(undos, u)
}

func (p appUndoPlanner) newUndo(entries history.Entries) undo {
	return undo{entries: entries, place: p.place, redactor: p.redactor}
}

func (p appUndoPlanner) planOwn(u *undo, staying keysByFingerprint) {
	app := *p.app
	p.past.CreatedApp = jobCreated(u.entries, app.CreatedAt)
	for fingerprint, key := range staying {
		if p.past.IsLeftover(p.redactor.Hasher, key, app) {
			u.AddStep(plan.Step{Verb: plan.DeleteGeneratedKey, Key: key})
			delete(staying, fingerprint)
		}
	}

	switch {
	case !p.past.CreatedApp:
		u.restoreApp(app)
		p.liftAppHold(u, staying)
		u.concludeRestored()
	case len(staying) > 0:
		u.keep("keys that stay")
		p.liftAppHold(u, staying)
	case !u.jobGaveAttributes(app.Attributes):
		u.keep("attributes that the job did not give it")
		p.liftAppHold(u, staying)
	default:
		u.remove(result.OnApp, plan.Step{Verb: plan.DeleteApp})
	}
}

func (u *undo) restoreApp(app apigee.App) {
	u.warnIfSwitchedOff(result.OnApp, app.Revoked())
	restored := app
	var attributesChange bool
	restored.Attributes, attributesChange = u.restoreAttributes(result.OnApp, app.Attributes)
	for _, net := range netEdits(u.entries, model.Callback) {
		restored.CallbackURL, _ = u.restoreText(net, result.Change{On: result.OnApp, Field: result.FieldCallback}, app.CallbackURL)
	}
	if attributesChange || restored.CallbackURL != app.CallbackURL {
		u.AddStep(plan.Step{Verb: plan.UpdateApp, App: restored, AppBefore: &app})
	}
}

// liftAppHold approves an app that is revoked only by the job's hold. Before that, it revokes again the keys
// that an update approved under the hold, or that still have a product which was attached under it, and reads all back.
func (p appUndoPlanner) liftAppHold(u *undo, staying keysByFingerprint) {
	if !p.app.Revoked() || !p.past.AppIsOnHold() {
		return
	}

	hold := p.past.AppHold
	var expected apigee.App
	for _, fingerprint := range slices.SortedFunc(maps.Keys(staying), model.Fingerprint.Compare) {
		key := staying[fingerprint]
		isApproved := func(product string) bool { return key.Grant(product) == sources.Approved }
		mustNotWork := hold.KeepRevoked[fingerprint] || slices.ContainsFunc(hold.Covered[fingerprint], isApproved)
		if mustNotWork && !key.Revoked() {
			key.Status = model.StatusRevoked
			u.AddStep(plan.Step{Verb: plan.RevokeKey, Key: key})
		}
		expected.Keys = append(expected.Keys, key)
	}
	u.AddStep(plan.Step{Verb: plan.CheckApp, App: expected})
	u.AddChange(result.OnApp, result.FieldStatus, model.StatusOnHold, model.StatusApproved)
	u.AddStep(plan.Step{Verb: plan.ReleaseApp})
	u.AddStep(plan.Step{Verb: plan.CheckLifted})
}
