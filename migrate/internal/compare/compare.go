// Package compare makes one pass over the source and sets each app beside the
// org. It has the app observed, reads its history, and gives both to the planner.
// In go the staged source and the org; out comes a Comparison for each app or,
// added up, the Workload that a plan shows. It writes nothing to the org.
package compare

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
)

// An Org is what a pass needs of apigee.Client.
type Org interface {
	observe.Reader
	Org(ctx context.Context) (apigee.Org, error)
}

// A Comparer makes a job's passes, one at a time.
type Comparer struct {
	Org     Org
	File    *scratch.File
	Stage   *stage.Stage
	Hasher  model.Hasher
	Journal *history.Journal
	// Policy is asked anew for each app, since it holds the time.
	Policy  func(sources.OwnerKind) plan.Policy
	Catalog *observe.Catalog
	Meter   model.Meter
	Workers int

	orgIsChecked bool
}

// A Pass says what to compare, and what to do with the results.
type Pass struct {
	Phase model.Phase
	// Resuming gives each key the outcome of the job as a whole, and not of this run alone.
	Resuming bool
	// TrustsSaved takes the checkpoint's word for what is finished, and for what was absent and is untouched.
	TrustsSaved bool
	// FindHolders searches the org for the other app that may hold a key which is to be created.
	FindHolders bool
	// ConfirmsDifferences reads an app itself before a difference that a listing shows counts. A plan
	// has no need to, since the app is read before it is changed.
	ConfirmsDifferences bool
	// Only, unless nil, limits the pass to the apps with a row for whose position it is true.
	Only func(position int) bool
	// Prepare, unless nil, makes reads alongside the survey, which end before the first app is planned.
	Prepare func(context.Context) error
	// Visit is called concurrently.
	Visit func(Comparison) error
}

// A sharedOwner is what the workers on one owner's apps share.
type sharedOwner struct {
	reader *observe.Owner
	// hasWork is set by the first app that has any, and isClaimed by the first that needs the owner's plan.
	hasWork, isClaimed atomic.Bool
}

// Run surveys the org, then compares each app. It returns what it has seen of the org, for the writes that follow.
func (c *Comparer) Run(ctx context.Context, pass Pass) (*observe.Observer, error) {
	c.Meter.Begin(pass.Phase, c.Stage.Size, 0)
	observer := observe.New(c.Org, c.Stage, c.File, c.Hasher)
	if err := c.prepare(ctx, observer, pass); err != nil {
		return nil, err
	}

	walk := stage.Walk[*sharedOwner]{
		Workers:  c.Workers,
		Only:     pass.Only,
		NewOwner: func(ref apigee.OwnerRef) *sharedOwner { return &sharedOwner{reader: observer.Owner(ref)} },
		Visit: func(ctx context.Context, owner *sharedOwner, want model.WantedApp) error {
			app := appComparer{
				Comparison: Comparison{
					Input:        plan.Input{Want: want, Policy: c.Policy(want.Ref.Owner.Kind), Hasher: c.Hasher},
					Found:        model.NotLookedFor,
					IsUnfinished: c.Journal.MayBeUnfinished(want.Ref),
				},
				org:      c.Org,
				catalog:  c.Catalog,
				journal:  c.Journal,
				observer: observer,
				owner:    owner.reader,
				pass:     &pass,
			}
			err := app.compare(ctx)
			if apigee.IsItemError(err) {
				app.Owner = plan.OwnerPlan{}
				app.Plan = plan.ForUnreadableApp(want, ledger.ExplainFailure(err, "the job"))
			} else if err != nil {
				return err
			}
			app.HasWork = app.Plan.HasWork()
			app.Scrubber = model.WithKeysOf(c.Stage.Scrubber, app.Observed.App)
			app.IsFirstOfOwner = app.IsDue() && owner.hasWork.CompareAndSwap(false, true)
			app.ClaimsOwner = app.Plan.NeedsOwner && owner.isClaimed.CompareAndSwap(false, true)
			c.Meter.AddDone(len(want.Keys))
			return pass.Visit(app.Comparison)
		},
	}
	return observer, walk.Run(ctx, c.Stage)
}

// prepare makes the reads that come before the first app, all at once.
func (c *Comparer) prepare(ctx context.Context, observer *observe.Observer, pass Pass) error {
	reads, readsCtx := errgroup.WithContext(ctx)
	reads.Go(func() error {
		return observer.Survey(readsCtx, observe.Scope{UnsavedOnly: pass.TrustsSaved, FindHolders: pass.FindHolders})
	})
	if pass.Prepare != nil {
		reads.Go(func() error { return pass.Prepare(readsCtx) })
	}

	var orgErr error
	if !c.orgIsChecked {
		c.orgIsChecked = true
		_, orgErr = c.Org.Org(ctx)
	}
	readsErr := reads.Wait()
	// If the org is wrong, that is the error to show, whatever its listings said.
	if orgErr != nil {
		return orgErr
	}
	return readsErr
}
