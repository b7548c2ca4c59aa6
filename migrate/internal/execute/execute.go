// Package execute is the worker pool that writes to the org. In go the apps that
// a ledger has as due; out come the calls, the journal's entries, and each key's outcome.
//
// Apps run in parallel, one app's writes run in sequence, and an owner is settled
// once, before its apps. A worker trusts a good reply, unless the plan reads it back. After any other it reads the
// app and plans again, so it is the planner that knows what to do in which state.
package execute

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
)

// An Executor makes a job's writes.
type Executor struct {
	Client  *apigee.Client
	Stage   *stage.Stage
	Hasher  model.Hasher
	Journal *history.Journal
	Ledger  *ledger.Persistent
	// Policy is asked anew for each plan, since it holds the time.
	Policy  func(sources.OwnerKind) plan.Policy
	Updates *UpdateBehaviours
	Catalog *observe.Catalog
	Retry   *write.RetryPolicy
	Meter   model.Meter
	Workers int

	replacements replacements
	// generatesShortLivedKeys is set once the org has been seen to honour the lifetime asked for a generated key.
	generatesShortLivedKeys atomic.Bool
}

// Run works on the apps that the ledger has as due, starting with the one whose
// first row is at from. observer is that of the pass which found them due.
func (e *Executor) Run(ctx context.Context, observer *observe.Observer, from int) error {
	observer.Expire()
	stopFlushing := e.flushRegularly()
	err := e.walkUrgentFirst(ctx, observer, from)
	stopFlushing()

	flushErr := e.Ledger.Flush()
	if err != nil {
		return err
	}
	return flushErr
}

// walkUrgentFirst keeps a revocation, or a key that is down, from waiting behind a backlog of new keys.
func (e *Executor) walkUrgentFirst(ctx context.Context, observer *observe.Observer, from int) error {
	walk := stage.Walk[*sharedOwner]{
		Workers:  e.Workers,
		From:     from,
		NewOwner: func(ref apigee.OwnerRef) *sharedOwner { return &sharedOwner{reader: observer.Owner(ref)} },
		Visit:    e.migrateApp,
	}
	if e.Ledger.AnyUrgent() {
		walk.Only = func(position int) bool { return e.Ledger.IsDue(position) && e.Ledger.IsUrgent(position) }
		if err := walk.Run(ctx, e.Stage); err != nil {
			return err
		}
	}
	walk.Only = func(position int) bool { return e.Ledger.IsDue(position) && !e.Ledger.IsUrgent(position) }
	return walk.Run(ctx, e.Stage)
}

// flushRegularly keeps the checkpoint's outcomes fresh while the journal's commits, which they ride along with, pause.
func (e *Executor) flushRegularly() (stop func()) {
	const interval = 500 * time.Millisecond
	done := make(chan struct{})
	var flusher sync.WaitGroup
	flusher.Go(func() {
		for {
			select {
			case <-time.After(interval):
				_ = e.Ledger.Flush() // the next write to the checkpoint reports it
			case <-done:
				return
			}
		}
	})
	return func() {
		close(done)
		flusher.Wait()
	}
}
