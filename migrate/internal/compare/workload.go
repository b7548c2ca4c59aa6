package compare

import (
	"context"
	"slices"
	"sync"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A Workload is the plan for a whole source: an item for each key, and the calls that carrying it out will take.
// It does not keep the steps. Each app is planned again when its turn comes, from the org as it is then.
type Workload struct {
	// Ledger has as due the keys of each app that needs work.
	Ledger   *ledger.Ledger
	Observer *observe.Observer
	// Writes and Reads are the workers' calls.
	Writes, Reads int

	workers int
	tally   *observe.Tally

	mu      sync.Mutex
	outlook observe.Outlook
	// The urgent apps have their turns first, and the others once those are done.
	urgent, others queue
	// Each form of the update test runs at most once for each kind of owner.
	ownTests, throwawayTests map[sources.OwnerKind]bool
}

// A queue is the turns of apps that are worked on side by side, and the rounds for which later ones wait.
type queue struct {
	*model.Schedule
	// owner is the last one that was claimed, and is settled at ownerReadyAt.
	owner        apigee.OwnerRef
	ownerReadyAt int
	// provenAt is when the first replacement ends, or zero.
	provenAt int
}

// talliedOrg is an Org whose reads go through a tally.
type talliedOrg struct {
	*observe.Tally
	org Org
}

func (t talliedOrg) Org(ctx context.Context) (apigee.Org, error) { return t.org.Org(ctx) }

// Plan compares every app, and adds up the work. Of the pass, it takes Resuming, TrustsSaved and Prepare.
func (c *Comparer) Plan(ctx context.Context, pass Pass) (*Workload, error) {
	items, err := ledger.New(c.File, c.Stage.Size)
	if err != nil {
		return nil, err
	}
	work := &Workload{
		Ledger:         items,
		workers:        c.Workers,
		tally:          observe.NewTally(c.Org),
		outlook:        observe.Outlook{NewOwners: map[sources.OwnerKind]int{}},
		urgent:         queue{Schedule: model.NewSchedule(c.Workers)},
		others:         queue{Schedule: model.NewSchedule(c.Workers)},
		ownTests:       map[sources.OwnerKind]bool{},
		throwawayTests: map[sources.OwnerKind]bool{},
	}
	c.Org = talliedOrg{Tally: work.tally, org: c.Org}
	pass.Phase = model.Planning
	pass.FindHolders = true
	pass.Visit = func(app Comparison) error {
		work.count(app)
		return work.addItems(app, pass.Resuming)
	}
	work.Observer, err = c.Run(ctx, pass)
	if err != nil {
		return nil, err
	}
	return work, nil
}

// Forecast is the cost of the writing and the verifying. planning is what Plan has cost.
func (w *Workload) Forecast(planning model.Cost, pace model.Pace) (model.Cost, error) {
	verifying, err := w.Observer.CostToVerify(w.tally, w.outlook, pace, w.workers)
	if err != nil {
		return model.Cost{}, err
	}
	// A page takes longer than the usual call, and comparing takes time too. Planning has shown how much.
	asPlanning := planning.Scaled(min(verifying.Calls, planning.Calls))
	verifying.Time = max(verifying.Time, asPlanning.Time)
	return w.urgent.Cost(pace).Plus(w.others.Cost(pace)).Plus(verifying), nil
}

func isUrgent(app Comparison) bool {
	deactivatesOwner := app.Plan.NeedsOwner && app.Owner.Has(plan.DeactivateOwner) && app.Found == model.AppExists
	return app.IsUnfinished || deactivatesOwner || app.Plan.TakesAccessAway()
}

func (w *Workload) addItems(app Comparison, resuming bool) error {
	goesFirst := isUrgent(app)
	for i, item := range app.Items() {
		key := app.Want.Keys[i]
		succeeds := key.IsValid() && app.Plan.Keys[i].Succeeds()
		if resuming && succeeds {
			item.Outcome = overallOutcome(key, item.Outcome, app.History)
		}
		if err := w.Ledger.Add(key.Position, item, app.IsUncounted(i)); err != nil {
			return err
		}
		w.Ledger.SetFound(key.Position, app.Found)
		w.Ledger.SetDue(key.Position, app.IsDue())
		if goesFirst {
			w.Ledger.MarkUrgent(key.Position)
		}
	}
	return nil
}

// overallOutcome is what the job as a whole does to a key, of which a resumed run sees only the rest.
func overallOutcome(key model.WantedKey, rest result.Outcome, history model.History) result.Outcome {
	_, wasReplaced := history.Replaced[key.Fingerprint]
	wasPending := key.Saved.Found != model.NotLookedFor
	switch {
	case wasReplaced:
		return result.Update
	case wasPending && history.Created[key.Fingerprint]:
		return result.Create
	case rest == result.Unchanged && result.IsSuccess(key.Saved.Outcome):
		return key.Saved.Outcome
	}
	return rest
}

func (w *Workload) count(app Comparison) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.addToOutlook(app)
	if !app.IsDue() {
		return
	}

	q := &w.others
	if isUrgent(app) {
		q = &w.urgent
	}
	q.AddTurn(func(turn *model.Turn) {
		w.countOwner(app, q, turn)
		w.countApp(app, q, turn)
	})
}

func (w *Workload) addToOutlook(app Comparison) {
	outlook := &w.outlook
	var anySucceeds, anyApproved bool
	for i, key := range app.Plan.Keys {
		want := app.Want.Keys[i]
		switch {
		case !want.IsValid():
		case key.Succeeds():
			outlook.AddsKeys = outlook.AddsKeys || key.Outcome == result.Create
			anySucceeds = true
			anyApproved = anyApproved || !want.Revoked
		case !key.IsInOrg():
			outlook.LeavesKeyOut = true
		}
	}
	if !anySucceeds {
		return
	}
	outlook.Apps++
	endsHidden := app.Want.App.Revoked || !anyApproved
	if endsHidden && app.IsDue() {
		outlook.HidesApp = true
	}
}

func (w *Workload) call(turn *model.Turn, writes, reads int) {
	w.Writes += writes
	w.Reads += reads
	turn.Call(writes + reads)
}

func (w *Workload) countOwner(app Comparison, q *queue, turn *model.Turn) {
	owner := app.Want.Ref.Owner
	// Whether an owner is shared is asked again before it is switched off.
	isToBeSwitchedOff := app.Want.Owner.Inactive && (app.Owner.Has(plan.DeactivateOwner) || app.Owner.Conflict != nil)
	exists := app.Found != model.NoOwner
	isListedAgain := exists && isToBeSwitchedOff
	if app.IsFirstOfOwner && isListedAgain {
		w.call(turn, 0, observe.CallsToListApps(owner.Kind, 1))
	}
	if !app.ClaimsOwner {
		if owner == q.owner {
			turn.WaitFor(q.ownerReadyAt)
		}
		return
	}

	if app.Owner.Has(plan.UpdateOwner) {
		w.call(turn, 0, 1)
	}
	w.call(turn, len(app.Owner.Steps), 0)
	q.owner, q.ownerReadyAt = owner, turn.Round
	if !exists {
		w.Ledger.CountOwner()
		w.outlook.NewOwners[owner.Kind]++
	}
}

func (w *Workload) countApp(app Comparison, q *queue, turn *model.Turn) {
	needsFreshApp := app.IsUnfinished || app.Plan.NeedsFreshApp(app.Want)
	if app.Found == model.AppExists && needsFreshApp {
		w.call(turn, 0, 1)
	}
	if app.Plan.App.Has(plan.CreateApp) {
		w.Ledger.CountApp()
		w.outlook.NewApps++
	}

	// The first replacement goes alone.
	replaces := slices.ContainsFunc(app.Plan.Keys, func(key plan.KeyPlan) bool { return key.Has(plan.DeleteKey) })
	if replaces {
		turn.WaitFor(q.provenAt)
	}
	w.countUpdateTests(app, turn)
	writes, reads := app.Plan.Calls()
	w.call(turn, writes, reads)
	if replaces && q.provenAt == 0 {
		q.provenAt = turn.Round
	}
}

func (w *Workload) countUpdateTests(app Comparison, turn *model.Turn) {
	kind := app.Want.Ref.Owner.Kind
	if !w.ownTests[kind] && slices.ContainsFunc(app.Plan.Keys, plan.KeyPlan.NeedsOwnTest) {
		w.ownTests[kind] = true
		w.call(turn, 1, 0)
	}
	needsThrowaway := func(key plan.KeyPlan) bool { return key.NeedsThrowawayTest(app.Want) }
	if !w.throwawayTests[kind] && slices.ContainsFunc(app.Plan.Keys, needsThrowaway) {
		w.throwawayTests[kind] = true
		w.call(turn, write.ThrowawayWrites, 0)
	}
}
