package verify

import (
	"context"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/compare"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// lastRound allows for an org that acknowledges several actions in a row without effect.
const lastRound = 6

// Written checks the keys that the executor's ledger has as arrived or failed, and corrects their outcomes.
//
// Reads can lag and a timed-out write can land late. So a key that differs in the first
// round is only read again, after a pause. In the next rounds it is worked on again, and in the last it has failed.
func Written(ctx context.Context, comparer *compare.Comparer, executor *execute.Executor) error {
	items := executor.Ledger
	for position := range items.Size() {
		outcome := items.Outcome(position)
		items.SetDue(position, result.IsSuccess(outcome) || outcome == result.Failed)
	}

	for number := 1; ; number++ {
		round := &round{number: number, items: items}
		pass := compare.Pass{Phase: model.Verifying, ConfirmsDifferences: true, Only: items.IsDue, Visit: round.visit}
		observer, err := comparer.Run(ctx, pass)
		differing := int(round.differing.Load())
		if err != nil || differing == 0 {
			return err
		}
		if number > 1 {
			executor.Meter.Begin(model.Applying, differing, 0)
			if err := executor.Run(ctx, observer, 0); err != nil {
				return err
			}
		}
		if err := rest.Sleep(ctx, executor.Retry.ReadLag()); err != nil {
			return err
		}
	}
}

// A round is one pass over the keys that are due. It leaves due those that need another.
type round struct {
	number    int
	items     *ledger.Persistent
	differing atomic.Int64
}

func (r *round) visit(app compare.Comparison) error {
	for i, replanned := range app.Items() {
		key := app.Want.Keys[i]
		if !r.items.IsDue(key.Position) {
			continue
		}
		again, err := r.judge(key, replanned)
		if err != nil {
			return err
		}
		r.items.SetDue(key.Position, again)
		r.items.SetFound(key.Position, app.Found)
		if again {
			r.differing.Add(1)
		}
	}
	return nil
}

// judge sets a key's outcome so far against what a new plan says of it, and reports whether it needs another round.
func (r *round) judge(key model.WantedKey, replanned result.Item) (again bool, err error) {
	soFar := r.items.Outcome(key.Position)
	switch {
	case replanned.Outcome == result.Unchanged && result.IsSuccess(soFar):
		return false, nil
	case replanned.Outcome == result.Unchanged:
		// A write that seemed lost has landed.
		return false, r.items.Succeed(key, result.Update)
	case soFar == result.Failed:
		return false, nil
	case replanned.Outcome == result.Expired && soFar != result.Pending:
		// It arrived, and has expired since.
		return false, nil
	case !result.IsSuccess(replanned.Outcome) && r.number > 1:
		// A conflict or the like, which is no longer put down to a lagging read.
		return false, r.items.Conclude(key, replanned.Outcome, &replanned.Problem)
	case r.number == lastRound:
		return false, r.items.Conclude(key, result.Failed, stillDiffers(replanned.Changes))
	}
	return true, r.items.Conclude(key, result.Pending, nil)
}

func stillDiffers(changes []result.Change) *sources.Problem {
	return &sources.Problem{
		Reason:  reason.Unconfirmed,
		Message: "Apigee accepted the calls, but the org still differs in " + fieldsOf(changes) + ". Look at the key in Apigee, then run resume.",
	}
}
