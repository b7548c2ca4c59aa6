package rollback

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// A planner reads an app or owner, and gives an undo for each key that has entries, and last its own.
type planner func(context.Context, history.Entries) ([]undo, error)

// undo rolls back one app or owner. The report tells of the first plan: a later one sees only what is left.
func (p *pass) undo(ctx context.Context, entries history.Entries, planUndos planner) error {
	undos, err := planUndos(ctx, entries)
	finished := 0
	if err != nil {
		undos = unplanned(entries)
	} else if !p.dryRun {
		finished, err = p.write(ctx, entries, undos, planUndos)
	}
	if err != nil && !apigee.IsItemError(err) {
		return err
	}

	for i, u := range undos {
		if err != nil && i >= finished {
			u.outcome = result.Failed
			u.problem = *ledger.ExplainFailure(err, "rollback")
		}
		if err := p.record(u); err != nil {
			return err
		}
	}
	return nil
}

func unplanned(entries history.Entries) []undo {
	own, byKey := entries.Split()
	var undos []undo
	for _, keyEntries := range byKey {
		undos = append(undos, undo{entries: keyEntries})
	}
	return append(undos, undo{entries: own})
}

// write runs the undos, and plans them again after an unclear reply. It counts those that are finished.
func (p *pass) write(ctx context.Context, entries history.Entries, undos []undo, planUndos planner) (finished int, err error) {
	tries := p.Retry.NewTries()
	err = write.Loop{
		Write: func() (err error) {
			finished, err = p.runUndos(ctx, undos, tries)
			return err
		},
		Retry: func(err error) error { return tries.Retry(ctx, write.ID{Key: finished}, err) },
		Look: func() (err error) {
			undos, err = planUndos(ctx, entries)
			return err
		},
	}.Run()
	return finished, err
}

func (p *pass) runUndos(ctx context.Context, undos []undo, tries *write.Tries) (finished int, err error) {
	for i, u := range undos {
		for _, step := range u.Steps {
			if err := p.do(ctx, u.place, step); err != nil {
				return i, err
			}
			if !step.Verb.IsRead() {
				tries.Succeeded()
			}
		}
	}
	return len(undos), nil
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
	item := result.Item{
		Key:       first.MaskedKey,
		OwnerKind: first.Place.Owner.Kind,
		Owner:     first.Place.Owner.Name,
		App:       scrub.Known(first.Place.Name, scrub.WorthHiding(u.key)...),
		Outcome:   u.outcome,
		Problem:   u.problem,
		Changes:   u.Changes,
		Warnings:  u.left,
	}
	return p.ledger.Add(first.Rank, item, !first.OnKey)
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
