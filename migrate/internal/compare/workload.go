package compare

import (
	"context"
	"slices"
	"sync"
	"time"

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
	// Writes and Reads are the workers' calls, and VerifyReads those that follow.
	Writes, Reads, VerifyReads int

	mu sync.Mutex
	// longestApp is the most calls for one app, which go one after the other. They start after callsBeforeLongest others.
	longestApp, callsBeforeLongest int
	apps                           int
	// Each form of the update test runs at most once for each kind of owner.
	ownTests, throwawayTests map[sources.OwnerKind]bool
}

// Plan compares every app, and adds up the work. For resuming and prepare, see Pass.
func (c *Comparer) Plan(ctx context.Context, resuming bool, prepare ...func(context.Context) error) (*Workload, error) {
	items, err := ledger.New(c.File, c.Stage.Size)
	if err != nil {
		return nil, err
	}
	work := &Workload{Ledger: items, ownTests: map[sources.OwnerKind]bool{}, throwawayTests: map[sources.OwnerKind]bool{}}
	work.Observer, err = c.Run(ctx, Pass{
		Phase:       model.Planning,
		Resuming:    resuming,
		FindHolders: true,
		Prepare:     prepare,
		Visit: func(app Comparison) error {
			work.countCalls(app)
			return work.addItems(app, resuming)
		},
	})
	if err != nil {
		return nil, err
	}
	work.VerifyReads = work.Observer.CallsToObserve(c.Stage.Size, work.apps)
	return work, nil
}

// Duration estimates how long the calls will take, at a rate a second and with a call's typical latency.
func (w *Workload) Duration(rate float64, latency time.Duration, workers int) time.Duration {
	perCall := max(time.Duration(float64(time.Second)/rate), latency/time.Duration(workers))
	all := time.Duration(w.Writes+w.Reads)*perCall + latency
	longest := time.Duration(w.callsBeforeLongest)*perCall + time.Duration(w.longestApp)*max(latency, perCall)
	// Verifying reads the owners, and then their apps.
	verifying := max(time.Duration(w.VerifyReads)*perCall, 2*latency)
	return max(all, longest) + verifying
}

func (w *Workload) addItems(app Comparison, resuming bool) error {
	deactivatesOwner := app.Plan.NeedsOwner && app.Owner.Has(plan.DeactivateOwner) && app.Found == model.AppExists
	isUrgent := app.IsUnfinished || deactivatesOwner || app.Plan.TakesAccessAway()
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
		if isUrgent {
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

func (w *Workload) countCalls(app Comparison) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.apps++
	if !app.IsDue() {
		return
	}

	before := w.Writes + w.Reads
	w.countOwner(app)
	writes, reads := app.Plan.Calls()
	w.Writes += writes
	w.Reads += reads
	needsFreshApp := app.IsUnfinished || app.Plan.NeedsFreshApp(app.Want)
	if app.Found == model.AppExists && needsFreshApp {
		w.Reads++
	}
	if app.Plan.App.Has(plan.CreateApp) {
		w.Ledger.CountApp()
	}
	w.countUpdateTests(app)

	if calls := w.Writes + w.Reads - before; calls > w.longestApp {
		w.longestApp = calls
		w.callsBeforeLongest = before
	}
}

func (w *Workload) countOwner(app Comparison) {
	// Whether an owner is shared is asked again before it is switched off.
	isToBeSwitchedOff := app.Want.Owner.Inactive && (app.Owner.Has(plan.DeactivateOwner) || app.Owner.Conflict != nil)
	exists := app.Found != model.NoOwner
	isListedAgain := exists && isToBeSwitchedOff
	if app.IsFirstOfOwner && isListedAgain {
		w.Reads += observe.CallsToListApps(app.Want.Ref.Owner.Kind)
	}
	if !app.ClaimsOwner {
		return
	}
	w.Writes += len(app.Owner.Steps)
	if !exists {
		w.Ledger.CountOwner()
	}
	if app.Owner.Has(plan.UpdateOwner) {
		w.Reads++
	}
}

func (w *Workload) countUpdateTests(app Comparison) {
	kind := app.Want.Ref.Owner.Kind
	if !w.ownTests[kind] && slices.ContainsFunc(app.Plan.Keys, plan.KeyPlan.NeedsOwnTest) {
		w.ownTests[kind] = true
		w.Writes++
	}
	needsThrowaway := func(key plan.KeyPlan) bool { return key.NeedsThrowawayTest(app.Want) }
	if !w.throwawayTests[kind] && slices.ContainsFunc(app.Plan.Keys, needsThrowaway) {
		w.throwawayTests[kind] = true
		w.Writes += write.ThrowawayWrites
	}
}
