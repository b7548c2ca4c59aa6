package execute

import (
	"context"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// stopGrace is how long a job that is told to stop goes on with a key that it has taken down.
const stopGrace = 10 * time.Second

// An appRun is one worker taking one app to what the source wants.
type appRun struct {
	executor *Executor
	owner    *sharedOwner
	log      *history.Log
	tries    *write.Tries
	updates  *UpdateBehaviour
	// jobCtx ends when the job is told to stop, and graceCtx stopGrace later. See ctx.
	jobCtx, graceCtx context.Context

	want          model.WantedApp
	found         model.Presence
	observedOwner model.ObservedOwner
	// observed is the app as it was last read, which was before the last plan's writes.
	observed model.ObservedApp
	// history and redactor are as of the last plan.
	history  model.History
	redactor model.Redactor
	// firstPlan is the one from before any write, and lastPlan the one that is running or has run.
	firstPlan, lastPlan plan.AppPlan

	// blocked is why the owner or app could not be made ready. Its keys may then only lose access.
	blocked    *sources.Problem
	appGivenUp bool
	// ownerStaysOn is set if the source switches the owner off, and that has failed.
	ownerStaysOn bool
	givenUp      map[model.Fingerprint]model.Failure
	// failed is the last step that did not go through.
	failed *stepError
	// takenSince is when Apigee first said of a key that it is taken.
	takenSince time.Time

	// deleted holds the indexes of the keys that this run has deleted to replace them, and putBack those that Apigee then refused.
	deleted map[int]bool
	putBack map[model.Fingerprint]*sources.Problem
	// endTurn lets the next worker make a replacement. It may be called at any time.
	endTurn func()

	creation appCreation
	// keyIsDown is set while this job's own hold or deletion keeps a key from working.
	keyIsDown bool
}

func (e *Executor) migrateApp(ctx context.Context, owner *sharedOwner, want model.WantedApp) error {
	found := e.found(want)
	log, err := e.openLog(want.Ref, found)
	if err != nil {
		return err
	}
	graceCtx, cancel := outlast(ctx, stopGrace)
	defer cancel()
	run := &appRun{
		executor: e,
		owner:    owner,
		log:      log,
		tries:    e.Retry.NewTries(),
		updates:  e.Updates.Of(want.Ref.Owner.Kind),
		jobCtx:   ctx,
		graceCtx: graceCtx,
		want:     want,
		found:    found,
		givenUp:  map[model.Fingerprint]model.Failure{},
		deleted:  map[int]bool{},
		putBack:  map[model.Fingerprint]*sources.Problem{},
		endTurn:  func() {},
	}
	defer func() { run.endTurn() }()
	if err := run.makeHoldsFinal(); err != nil {
		return err
	}

	err = run.converge()
	if run.creation.isDone {
		e.Ledger.CountApp()
	}
	if apigee.IsItemError(err) {
		// Failed writes are dealt with in converge, so this is a failed read.
		run.appGivenUp = true
		run.lastPlan = plan.ForUnreadableApp(want, ledger.ExplainFailure(err, "the job"))
	} else if err != nil {
		return err
	}
	return run.finish()
}

// outlast returns a context that ends later than ctx, by the given time.
func outlast(ctx context.Context, by time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stopWatching := context.AfterFunc(ctx, func() { time.AfterFunc(by, cancel) })
	return later, func() {
		stopWatching()
		cancel()
	}
}

// ctx is the context for the next call. While a key is down, a stop waits a little for it to come up again.
func (r *appRun) ctx() context.Context {
	if r.keyIsDown {
		return r.graceCtx
	}
	return r.jobCtx
}

// makeHoldsFinal records that the source has since revoked what an earlier run put on hold. It comes before any
// call that could fail: without it a rollback, or a run after the row is deleted, would lift the hold.
func (r *appRun) makeHoldsFinal() error {
	past := r.log.Entries.History()
	for _, key := range r.want.Keys {
		if !past.IsOnHold(key.Fingerprint) || !key.MustNotWork() {
			continue
		}
		if err := r.log.MakeHoldFinal(key.Fingerprint); err != nil {
			return err
		}
	}
	if past.AppIsOnHold() && r.want.App.Revoked {
		return r.log.MakeHoldFinal(model.Fingerprint{})
	}
	return nil
}

// converge plans and writes until a plan has run to its end. After a failed step, Retry waits or gives
// its key up, Look reads the app and plans again, and Write runs that plan. A key that is given up can only lose access.
func (r *appRun) converge() error {
	if err := r.observe(); err != nil {
		return err
	}
	r.firstPlan = r.lastPlan
	return write.Loop{Write: r.write, Retry: r.retryOrGiveUp, Look: r.lookAfterFailure}.Run()
}

// write runs the last plan, after the owner's if it needs that.
func (r *appRun) write() error {
	if err := r.settleOwner(); err != nil {
		return err
	}
	return r.runPlan()
}

// settleOwner sees to the owner if the last plan needs it, and plans again if that fails.
func (r *appRun) settleOwner() error {
	if !r.lastPlan.NeedsOwner {
		return nil
	}
	outcome, err := r.executor.settleOwner(r.ctx(), r.owner, r.want, r.observedOwner, r.redactor)
	if err == nil && outcome.problem != nil {
		r.blockBy(outcome)
		r.plan()
	}
	return err
}

func (r *appRun) blockBy(owner ownerOutcome) {
	r.blocked = owner.problem
	r.ownerStaysOn = !owner.isInactive
}
