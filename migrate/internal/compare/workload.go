package compare

import (
	"context"
	"slices"
	"sync"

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
	Ledger        *ledger.Ledger
	Observer      *observe.Observer
	Writes, Reads int

	mu sync.Mutex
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
	// Verifying costs about a page of owners and a page of apps for each 1,000 keys, or two reads for each of a few.
	work.Reads += min(2*c.Stage.Size, 4+c.Stage.Size/500)
	return work, nil
}

func (w *Workload) addItems(app Comparison, resuming bool) error {
	// An app with work under way is due even with no steps, so that the journal is told that the work has ended.
	isDue := app.Plan.HasWork() || app.History.HasWorkUnderWay()
	for i, item := range app.Items() {
		key := app.Want.Keys[i]
		if resuming && app.Plan.Keys[i].Succeeds() {
			item.Outcome = overallOutcome(key, item.Outcome, app.History)
		}
		if err := w.Ledger.Add(key.Position, item, key.Repeat); err != nil {
			return err
		}
		w.Ledger.SetFound(key.Position, app.Found)
		w.Ledger.SetDue(key.Position, isDue)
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
	if !app.Plan.HasWork() {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()

	// An owner or app that exists is read again before it is changed.
	if app.ClaimsOwner {
		w.Writes += len(app.Owner.Steps)
		if app.Found == model.NoOwner {
			w.Ledger.CountOwner()
		} else {
			w.Reads++
		}
	}
	w.Writes += app.Plan.Writes()
	if app.Found == model.AppExists {
		w.Reads++
	} else {
		w.Ledger.CountApp()
	}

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
