package rollback

import (
	"context"
	"fmt"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// A planner reads an app or owner, and gives an undo for each key that has entries, and last its own.
type planner func(context.Context, history.Entries, *progress) ([]undo, error)

// undo rolls back one app or owner. The report tells of the first plan: a later one sees only what is left.
func (p *pass) undo(ctx context.Context, entries history.Entries, planUndos planner) error {
	progress := &progress{failures: map[int]error{}, lifted: map[model.Fingerprint]bool{}}
	undos, err := planUndos(ctx, entries, progress)
	if err != nil {
		undos = unplanned(entries)
	} else if !p.dryRun {
		err = p.write(ctx, entries, undos, planUndos, progress)
	}
	if err != nil && !apigee.IsItemError(err) {
		return err
	}
	if needsReadBack(undos) {
		p.reads.Add(1)
	}

	for i, u := range undos {
		failure := progress.failures[i]
		if failure == nil && i >= progress.current {
			failure = err
		}
		if failure != nil {
			u.outcome = result.Failed
			u.problem = *ledger.ExplainFailure(failure, "rollback")
		} else if i < len(progress.latest) && overturns(progress.latest[i], u) {
			u = progress.latest[i]
		}
		if err := p.record(u); err != nil {
			return err
		}
	}
	return nil
}

// overturns reports whether a later plan has found that the first cannot be carried out.
func overturns(latest, first undo) bool {
	isSpared := first.outcome == result.Remove && latest.outcome == result.Keep
	return isSpared || latest.outcome == result.Failed
}

// progress is how far the undos of one app or owner have got, by their indexes.
type progress struct {
	current int
	// skipped are the steps of the current undo that come after the one which has just failed.
	skipped []plan.Step
	// failures holds those that are given up. The others go on.
	failures map[int]error
	// latest are the undos as they were planned after the last failed step, if there was one.
	latest []undo
	// lifted holds the keys, and under the zero fingerprint the app, whose hold has been seen not to be in force.
	// The entries still have that hold, so a later plan would take someone's revocation for it.
	lifted map[model.Fingerprint]bool
}

func unplanned(entries history.Entries) []undo {
	own, byKey := entries.Split()
	var undos []undo
	for _, keyEntries := range byKey {
		undos = append(undos, undo{entries: keyEntries})
	}
	return append(undos, undo{entries: own})
}

// write runs the undos, and plans them again after an unclear reply. It returns the error of a failed read.
func (p *pass) write(ctx context.Context, entries history.Entries, undos []undo, planUndos planner, progress *progress) error {
	tries := p.Retry.NewTries()
	return write.Loop{
		Write: func() error {
			if err := p.runUndos(ctx, undos, tries, progress); err != nil || !needsReadBack(undos) {
				return err
			}
			return readBack(ctx, entries, planUndos, progress)
		},
		Retry: func(writeErr error) error {
			err := tries.Retry(ctx, write.ID{Key: progress.current}, writeErr)
			if !apigee.IsItemError(err) {
				return err
			}
			progress.failures[progress.current] = err
			// The last undo could delete the app or lift its hold, which must wait for all its keys.
			if last := len(undos) - 1; len(undos[last].Steps) > 0 {
				progress.failures[last] = err
			}
			return p.takeAccessAway(ctx, undos[progress.current].place, progress.skipped)
		},
		Look: func() (err error) {
			undos, err = planUndos(ctx, entries, progress)
			progress.latest = undos
			return err
		},
	}.Run()
}

// needsReadBack is false if nothing is written, or the app or owner is deleted with all that it holds.
func needsReadBack(undos []undo) bool {
	writes := slices.ContainsFunc(undos, func(u undo) bool { return u.Writes() > 0 })
	return writes && undos[len(undos)-1].outcome != result.Remove
}

// readBack plans again, as verify does for a migration. An undo that still has steps has not taken effect.
func readBack(ctx context.Context, entries history.Entries, planUndos planner, progress *progress) error {
	undos, err := planUndos(ctx, entries, progress)
	for i, u := range undos {
		if u.Writes() > 0 && progress.failures[i] == nil {
			progress.current = i
			return fmt.Errorf("%w: the calls were accepted, but the org has not changed", rest.ErrUnclear)
		}
	}
	return err
}

func (p *pass) runUndos(ctx context.Context, undos []undo, tries *write.Tries, progress *progress) error {
	progress.skipped = nil
	for i, u := range undos {
		progress.current = i
		if progress.failures[i] != nil {
			continue
		}
		for n, step := range u.Steps {
			if err := p.do(ctx, u.place, step); err != nil {
				progress.skipped = u.Steps[n+1:]
				return err
			}
			if step.Verb == plan.CheckLifted {
				progress.lifted[u.entries[0].Key] = true
			}
			if !step.Verb.IsRead() {
				tries.Succeeded()
			}
		}
	}
	return nil
}

// takeAccessAway gives one try to each step that shuts a key. It is for an undo that has failed already.
func (p *pass) takeAccessAway(ctx context.Context, app apigee.AppRef, steps []plan.Step) error {
	for _, step := range steps {
		if !step.Verb.ShutsKey() {
			continue
		}
		if err := p.do(ctx, app, step); err != nil && !apigee.IsItemError(err) {
			return err
		}
	}
	return nil
}

func (p *pass) do(ctx context.Context, app apigee.AppRef, step plan.Step) error {
	if step.Verb.IsRead() {
		return execute.Check(ctx, p.Client, app, step, p.Retry.ReadLag())
	}
	reply, err := execute.Send(ctx, p.Client, app, step)
	if step.Verb != plan.UpdateKey || !step.Key.Revoked() {
		return err
	}

	// The update may have approved the key. No later plan would know that it had been
	// revoked, so that is mended here, even if the job has been told to stop.
	if reply.Key.Revoked() || apigee.NotApplied(err) {
		return err
	}
	_, revokeErr := execute.Send(context.WithoutCancel(ctx), p.Client, app, plan.Step{Verb: plan.RevokeKey, Key: step.Key})
	if err != nil {
		return err
	}
	return revokeErr
}

// record counts an undo, tells the journal what has been undone, and adds the item.
func (p *pass) record(u undo) error {
	// An app that has entries only on its keys gets no item.
	if len(u.entries) == 0 {
		return nil
	}
	if err := p.count(u); err != nil {
		return err
	}
	if !p.dryRun && u.outcome != result.Failed {
		if err := p.Journal.Forget(u.spentEntries()); err != nil {
			return err
		}
	}

	first := u.entries[0]
	place := first.ShownPlace()
	item := result.Item{
		Key:       first.MaskedKey,
		OwnerKind: place.Owner.Kind,
		Owner:     place.Owner.Name,
		App:       place.Name,
		Outcome:   u.outcome,
		Problem:   u.problem,
		Changes:   u.Changes,
		Warnings:  u.left,
	}
	return p.ledger.Add(first.Rank, model.RedactItem(p.scrubber.And(u.redactor.Scrubber), item), !first.OnKey)
}

func (p *pass) count(u undo) error {
	p.writes.Add(int64(u.Writes()))
	p.reads.Add(int64(len(u.Steps) - u.Writes()))
	if u.outcome == result.Failed {
		p.anyFailed.Store(true)
		p.Meter.AddFailed()
	} else if u.mayStillWork {
		p.mayStillWork.Add(1)
	}
	switch first := u.entries[0]; {
	case first.OnKey:
		p.Meter.AddDone(1)
	case u.outcome == result.Remove && isOnOwner(first):
		p.ledger.CountOwner()
	case u.outcome == result.Remove:
		p.ledger.CountApp()
		return p.markRemoved(u.place)
	}
	return nil
}
