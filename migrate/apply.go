package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Apply plans, writes and then verifies. On a checkpoint that exists it keeps
// the journal, and plans all keys from the org again.
//
// If it stops after it has begun to write, it returns a report on how far it
// got as well as the error, and Resume can continue.
func Apply(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) { return j.migrate(ctx, false) })
}

// Resume is Apply on a checkpoint that must exist. It plans only the keys that
// are unfinished or have changed in the source, and verifies all.
func Resume(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) { return j.migrate(ctx, true) })
}

func (j *job) migrate(ctx context.Context, resuming bool) (*Report, error) {
	mode := checkpoint.Create
	if resuming {
		mode = checkpoint.Write
	}
	if err := j.connect(); err != nil {
		return nil, err
	}
	if err := j.openCheckpoint(mode); err != nil {
		return nil, err
	}
	before := j.saved.State
	switch {
	case resuming && before == checkpoint.RollingBack:
		return nil, fmt.Errorf("the job in %s is rolling back; run rollback to finish that, or apply to migrate again", j.Checkpoint)
	case resuming && before == checkpoint.RolledBack:
		return nil, fmt.Errorf("the job in %s is rolled back; run apply to migrate again", j.Checkpoint)
	}

	report, err := j.planAndWrite(ctx, resuming)
	state := checkpoint.Finished
	switch {
	case errors.Is(err, context.Canceled):
		state = checkpoint.Interrupted
	case err != nil:
		state = checkpoint.Stopped
	}
	// A new checkpoint is of no use if its job was never approved or had no source to read.
	if before == "" && (j.saved.State == "" || j.stage == nil && state == checkpoint.Stopped) {
		_ = j.store.Close()
		j.store = nil
		_ = os.Remove(j.Checkpoint)
		return report, err
	}
	if j.started {
		err = cmp.Or(err, j.saveState(state))
	}
	return report, err
}

// start saves the job, from which moment it can be resumed.
func (j *job) start() error {
	if j.started {
		return nil
	}
	j.started = true
	return j.saveState(checkpoint.Running)
}

func (j *job) planAndWrite(ctx context.Context, resuming bool) (*Report, error) {
	// A job that needs no approval starts as early as it can, but takes the place of an earlier one only once its source is read.
	if j.Confirm == nil && !j.saved.HasHistory {
		if err := j.start(); err != nil {
			return nil, err
		}
	}
	err := j.readSource(ctx)
	if err == nil && j.Confirm == nil {
		err = j.start()
	}
	if err == nil && resuming {
		err = j.recallProgress()
	}
	if err != nil {
		return nil, err
	}
	w, err := j.plan(ctx, resuming)
	if err != nil {
		return nil, err
	}
	plan := j.forecast(w.ledger, w.writes, w.reads)
	problems := plan.Summary.Invalid+plan.Summary.Conflict+plan.Summary.Failed > 0
	blocked := j.Strict && problems
	if blocked {
		j.warn(reason.StrictStop, "Nothing was written, because --strict is set and some keys are invalid or in conflict.")
	} else if err := j.approve(plan); err != nil {
		return nil, err
	}
	due := w.markPending()
	// No one was asked. If this were saved, mending the problems would let Resume write what no one has approved.
	if j.Confirm != nil && (blocked || problems && plan.Summary.Writes == 0) {
		return j.result(w.ledger), nil
	}
	if err = j.start(); err == nil {
		err = j.store.ReplaceItems(j.checkpointItems(ctx, w.ledger))
	}
	if err != nil {
		return nil, err
	}
	if blocked {
		return j.result(w.ledger), nil
	}

	j.journal.blank = false
	e := j.newExecutor(w.ledger)
	if due > 0 {
		j.meter.begin("applying", due, w.writes+w.reads)
		// A plan has all rows of an app due, or none.
		err = e.execute(ctx, w.observer, slices.IndexFunc(w.slots, func(s slot) bool { return s.due }))
	}
	if err == nil && (due > 0 || resuming) {
		err = j.verifyWritten(ctx, e)
	}
	if err == nil && resuming {
		err = j.warnOfDropped(ctx)
	}
	if err == nil && j.saved.HasHistory {
		err = j.tidyAbandoned(ctx)
	}
	err = cmp.Or(err, j.warnOfHolds())
	return j.result(w.ledger), err
}

// markPending turns a plan into a record of progress, and counts the keys that have calls to be made.
func (l *ledger) markPending() (due int) {
	l.applied = true
	l.owners.Store(0)
	l.apps.Store(0)
	for i, slot := range l.slots {
		if !slot.due {
			continue
		}
		due++
		if isSuccess(slot.now.outcome()) {
			l.slots[i].now = codeOf(Pending)
		}
	}
	return due
}

func isSuccess(o Outcome) bool { return o == Create || o == Update || o == Unchanged }

// recallProgress marks the staged records that the checkpoint has, unchanged, as done or still to do.
func (j *job) recallProgress() error {
	for item, err := range j.store.Items() {
		done, found := Outcome(item.Outcome), notLookedFor
		switch {
		case err != nil:
			return err
		case done == Pending:
			done, found = "", presence(item.Found)
		case !isSuccess(done) && done != Expired:
			continue
		}
		if err := j.staging.exec(`UPDATE records SET done = ?, found = ? WHERE fingerprint = ? AND digest = ?`,
			string(done), int64(found), item.Fingerprint, item.Digest); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) checkpointItems(ctx context.Context, l *ledger) iter.Seq2[checkpoint.Item, error] {
	return func(yield func(checkpoint.Item, error) bool) {
		var key, digest []byte
		nextRow, stop := iter.Pull(j.staging.scan(`SELECT fingerprint, digest FROM records ORDER BY owner, kind, app, seq`, &key, &digest))
		defer stop()
		position := -1
		for item, err := range l.items() {
			rowErr, _ := nextRow()
			position++
			if err = cmp.Or(err, rowErr, ctx.Err()); !yield(checkpoint.Item{
				Position: position, Fingerprint: key, Digest: digest, Repeat: l.slots[position].uncounted, Found: int(l.slots[position].found),
				File: item.File, Line: item.Line, SourceID: item.ID, MaskedKey: item.Key,
				OwnerKind: string(item.OwnerKind), Owner: item.Owner, App: item.App, Result: resultOf(item.Outcome, item.Problem),
			}, err) || err != nil {
				return
			}
		}
	}
}

func resultOf(outcome Outcome, p sources.Problem) checkpoint.Result {
	return checkpoint.Result{Outcome: string(outcome), Reason: string(p.Reason), Field: p.Field, Message: p.Message}
}

// warnOfHolds names what the job took down and has not brought up again: it was
// stopped, the key failed, or the source no longer has it.
func (j *job) warnOfHolds() error {
	const most = 100
	for _, down := range []struct{ action, words string }{
		{actionReplace, "was deleted to be replaced, and may be down. Run resume with a source that has it."},
		{actionHold, "may still be revoked as a hold. Mend its row if that has a problem and run resume, or run rollback."},
	} {
		named := 0
		for e, err := range j.store.JournalOf(down.action) {
			if err != nil {
				return err
			}
			if named++; named > most {
				break
			}
			what := "The app"
			if e.MaskedKey != "" {
				what = "The key " + e.MaskedKey + " in the app"
			}
			j.warn(reason.OnHold, fmt.Sprintf("%s %q of %s %s", what, e.App, e.Owner, down.words))
		}
	}
	return nil
}
