// Package rollback undoes a job. In go the journal and the org, and no source; out
// come the steps that take back what the job created or added, and an item for each
// key, app and owner that it touched. It gives no access back: what the job revoked stays revoked.
package rollback

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
)

// Config is what a rollback works with.
type Config struct {
	Client  *apigee.Client
	File    *scratch.File
	Hasher  model.Hasher
	Journal *history.Journal
	Retry   *write.RetryPolicy
	Meter   model.Meter
	Workers int
}

// A Rollback is of the journal as Prepare found it.
type Rollback struct {
	config   Config
	snapshot *history.Snapshot
	// scrubber knows the names that the journal has aliases for.
	scrubber scrub.Scrubber
}

// A Result is how far a pass got.
type Result struct {
	Ledger *ledger.Ledger
	// Writes and Reads count the planned steps.
	Writes, Reads int
	// MayStillWork counts the job's keys that are kept and live.
	MayStillWork int
	AnyFailed    bool
}

// Prepare checks the org and reads the journal.
func Prepare(ctx context.Context, config Config) (*Rollback, error) {
	// In an org that does not exist, everything would seem to be gone already.
	if _, err := config.Client.Org(ctx); err != nil {
		return nil, err
	}
	snapshot, err := config.Journal.Snapshot(config.File)
	if err != nil {
		return nil, err
	}

	// So would what a read misses that lags behind the job's last write.
	lag := config.Retry.ReadLag()
	sinceLastWrite := max(0, config.Client.Now().Sub(snapshot.Latest))
	if err := rest.Sleep(ctx, lag-sinceLastWrite); err != nil {
		return nil, err
	}
	scrubber, err := snapshot.Names.AskOrg(ctx, config.Client, scrub.Scrubber{}, config.Workers)
	if err != nil {
		return nil, err
	}
	return &Rollback{config: config, snapshot: snapshot, scrubber: scrubber}, nil
}

// Preview only reads.
func (r *Rollback) Preview(ctx context.Context) (*Result, error) {
	return r.makePass(ctx, model.Planning, true)
}

// Run writes. If it stops on the way, it returns a result as well as the error.
func (r *Rollback) Run(ctx context.Context) (*Result, error) {
	return r.makePass(ctx, model.RollingBack, false)
}

// A pass goes over the journal once.
type pass struct {
	Config
	names    *history.Names
	scrubber scrub.Scrubber
	dryRun   bool
	ledger   *ledger.Ledger
	updates  execute.UpdateBehaviours
	catalog  *observe.Catalog

	writes, reads, mayStillWork atomic.Int64
	anyFailed                   atomic.Bool
	// countedTests holds the kinds of owner whose update test a dry run has counted.
	countedTests sync.Map
	// indexOrg lists the whole org, once, for findApp.
	indexOrg func() error
}

func (r *Rollback) makePass(ctx context.Context, phase model.Phase, dryRun bool) (*Result, error) {
	items, err := ledger.New(r.config.File, r.snapshot.Entries)
	if err != nil {
		return nil, err
	}
	p := &pass{
		Config:   r.config,
		names:    r.snapshot.Names,
		scrubber: r.scrubber,
		dryRun:   dryRun,
		ledger:   items,
		catalog:  observe.EmptyCatalog(),
	}
	for _, kind := range r.snapshot.UpdateApproves {
		p.updates.Of(kind).Recall()
	}
	p.indexOrg = sync.OnceValue(func() error { return p.listOrgKeys(ctx) })
	if err := p.resetRemovedApps(); err != nil {
		return nil, err
	}

	p.Meter.Begin(phase, r.snapshot.Keys, 0)
	// All apps go first, since an owner can go only once it is empty.
	err = r.snapshot.ForEach(ctx, p.Workers, p.undoIfApp)
	if err == nil {
		err = r.snapshot.ForEach(ctx, p.Workers, p.undoIfOwner)
	}
	return &Result{
		Ledger:       items,
		Writes:       int(p.writes.Load()),
		Reads:        int(p.reads.Load()),
		MayStillWork: int(p.mayStillWork.Load()),
		AnyFailed:    p.anyFailed.Load(),
	}, err
}

func (p *pass) undoIfApp(ctx context.Context, entries history.Entries) error {
	if isOnOwner(entries[0]) {
		return nil
	}
	return p.undo(ctx, entries, p.planApp)
}

func (p *pass) undoIfOwner(ctx context.Context, entries history.Entries) error {
	if !isOnOwner(entries[0]) {
		return nil
	}
	return p.undo(ctx, entries, p.planOwner)
}

func isOnOwner(entry history.Entry) bool { return entry.Place.Name == "" }
