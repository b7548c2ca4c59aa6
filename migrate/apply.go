package migrate

import (
	"context"
	"errors"
	"fmt"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate/internal/compare"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/verify"
)

// Apply plans, writes and then verifies. On a checkpoint that exists it keeps
// the journal, and plans all keys from the org again.
//
// If it stops after it has begun to write, it returns a report on how far it
// got as well as the error, and Resume can continue.
func Apply(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		m := migration{job: j}
		return m.run(ctx)
	})
}

// Resume is Apply on a checkpoint that must exist. It starts on the keys that are unfinished or have changed
// in the source, and compares the others after that. With a Review or a Confirm, it plans them all first.
func Resume(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		m := migration{job: j, resuming: true}
		return m.run(ctx)
	})
}

// A migration is one run of Apply or Resume.
type migration struct {
	job      *job
	resuming bool
	comparer *compare.Comparer
	// started is set once the checkpoint has this run's settings. From then on the job counts
	// as approved, and the resume command continues it without asking.
	started bool
	// isBlocked is set if Options.Strict has kept the run from writing.
	isBlocked bool
}

func (m *migration) run(ctx context.Context) (*Report, error) {
	if err := m.open(); err != nil {
		return nil, err
	}
	report, err := m.planAndWrite(ctx)
	if closeErr := m.saveEnd(m.endState(err)); err == nil {
		err = closeErr
	}
	return report, err
}

func (m *migration) open() error {
	j := m.job
	if err := j.connect(); err != nil {
		return err
	}
	if !m.resuming {
		return j.openCheckpoint(checkpoint.Create)
	}
	if err := j.openCheckpoint(checkpoint.Write); err != nil {
		return err
	}
	switch j.checkpoint.atOpen.State {
	case checkpoint.RollingBack:
		return fmt.Errorf("the job in %s is rolling back; run rollback to finish that, or apply to migrate again", j.opts.Checkpoint)
	case checkpoint.RolledBack:
		return fmt.Errorf("the job in %s is rolled back; run apply to migrate again", j.opts.Checkpoint)
	}
	return nil
}

// planAndWrite is the pipeline: stage, plan, ask, save, write, verify. What is saved is each
// key's planned outcome, not its steps: each app is planned again when its turn comes.
func (m *migration) planAndWrite(ctx context.Context) (*Report, error) {
	j := m.job
	if err := m.stage(ctx); err != nil {
		return nil, err
	}
	m.comparer = j.newComparer()
	work, toCome, err := j.planWorkload(ctx, m.comparer, compare.Pass{Resuming: m.resuming, TrustsSaved: m.trustsSaved()})
	if err != nil {
		return nil, err
	}
	decision, err := m.decide(j.forecast(work.Ledger, work.Writes, toCome))
	if err != nil {
		return nil, err
	}

	due := work.Ledger.MarkPending()
	if decision == reportOnly {
		return j.result(work.Ledger), nil
	}
	if err := m.start(); err != nil {
		return nil, err
	}
	saved, err := work.Ledger.Save(ctx, j.checkpoint.store, j.stage)
	if err != nil {
		return nil, err
	}
	if decision == saveOnly {
		return j.result(work.Ledger), nil
	}

	err = m.writeAndVerify(ctx, work, saved, due)
	// Most of all after a stop, the operator must hear of what is down.
	if warnErr := j.warnOfDown(); err == nil {
		err = warnErr
	}
	return j.result(work.Ledger), err
}

// trustsSaved is false if the plan is shown or asked about, since it must then have every write.
func (m *migration) trustsSaved() bool {
	opts := m.job.opts
	isSeen := opts.Review != nil || opts.Confirm != nil
	return m.resuming && !isSeen
}

// stage reads the source. A job that needs no approval starts as early as it can, so that it can be resumed
// from any moment. But it takes the place of an earlier job only once its source has proved readable.
func (m *migration) stage(ctx context.Context) error {
	j := m.job
	needsNoApproval := j.opts.Confirm == nil
	if needsNoApproval && !j.checkpoint.atOpen.HasHistory {
		if err := m.start(); err != nil {
			return err
		}
	}
	if err := j.stageWithHistory(ctx); err != nil {
		return err
	}
	if needsNoApproval {
		if err := m.start(); err != nil {
			return err
		}
	}
	return m.compareWithSaved()
}

// compareWithSaved warns of how the source has changed under an unfinished job. A resume also takes over the saved outcomes.
func (m *migration) compareWithSaved() error {
	j := m.job
	readItems := j.stage.WarnOfNeverMoved
	if m.resuming {
		readItems = j.stage.Recall
	} else if j.checkpoint.atOpen.State == checkpoint.Finished {
		return nil
	}
	warnings, err := readItems(j.checkpoint.store.Items())
	j.warnings = append(j.warnings, warnings...)
	return err
}

// A decision is how far a run goes with its plan.
type decision int

const (
	reportOnly decision = iota
	saveOnly
	saveAndWrite
)

// decide applies Options.Strict, and asks the operator. A no is an error.
func (m *migration) decide(forecast *Report) (decision, error) {
	j := m.job
	summary := forecast.Summary
	hasProblems := summary.Invalid+summary.Conflict+summary.Failed > 0

	// A plan with problems is not saved if it needs approval and no one was asked.
	// Once the problems were mended, Resume would write what no one has approved.
	needsApproval := j.opts.Confirm != nil
	if hasProblems && j.opts.Strict {
		m.isBlocked = true
		j.warn(reason.StrictStop, "Nothing was written, because --strict is set and some keys are invalid or in conflict.")
		if needsApproval {
			return reportOnly, nil
		}
		return saveOnly, nil
	}

	if err := j.approve(forecast); err != nil {
		return reportOnly, err
	}
	wentUnasked := needsApproval && summary.Writes == 0
	if hasProblems && wentUnasked {
		return reportOnly, nil
	}
	return saveAndWrite, nil
}

// writeAndVerify works on the keys that are due, and checks the result. due is their number.
func (m *migration) writeAndVerify(ctx context.Context, work *compare.Workload, saved *ledger.Persistent, due int) error {
	j := m.job
	executor := &execute.Executor{
		Client:  j.client,
		Stage:   j.stage,
		Hasher:  j.hasher,
		Journal: j.journal,
		Ledger:  saved,
		Policy:  j.policy,
		Catalog: &j.catalog,
		Updates: &j.updates,
		Retry:   write.NewRetryPolicy(j.opts.Target.RetryFor),
		Meter:   j.meter,
		Workers: j.opts.workers(),
	}
	if due > 0 {
		j.meter.Begin(model.Applying, due, work.Writes+work.Reads)
		// A plan has all rows of an app due, or none, so the first that is due starts an app.
		if err := executor.Run(ctx, work.Observer, saved.FirstDue()); err != nil {
			return err
		}
	}
	// Any other plan with nothing due has just compared every key.
	if due == 0 && !m.trustsSaved() {
		return nil
	}
	unplanned, err := verify.Written(ctx, m.comparer, executor)
	if unplanned > 0 {
		j.warn(reason.Differs, fmt.Sprintf(
			"Of the keys that seemed to need nothing, %d turned out to differ in the org, and were worked on as well.", unplanned))
	}
	return err
}

// start saves the job, from which moment it can be resumed.
func (m *migration) start() error {
	if m.started {
		return nil
	}
	m.started = true
	return m.job.saveState(checkpoint.Running)
}

// saveEnd records how the run ended, if it had started.
func (m *migration) saveEnd(state checkpoint.State) error {
	j := m.job
	// A new checkpoint is of no use if its job was never approved, or had no source to read.
	isNew := j.checkpoint.atOpen.State == ""
	hadNoSource := j.stage == nil && state == checkpoint.Stopped
	isUseless := !m.started || hadNoSource
	switch {
	case isNew && isUseless:
		j.deleteCheckpoint()
	case m.started:
		return j.saveState(state)
	}
	return nil
}

func (m *migration) endState(err error) checkpoint.State {
	switch {
	case errors.Is(err, context.Canceled):
		return checkpoint.Interrupted
	case err != nil, m.isBlocked:
		return checkpoint.Stopped
	}
	return checkpoint.Finished
}
