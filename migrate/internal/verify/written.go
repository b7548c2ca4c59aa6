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

// Written checks the keys that the executor's ledger has as arrived or failed, and corrects their
// outcomes. It counts the keys that had no work in the plan, and have been given some here.
//
// Reads can lag and a timed-out write can land late. So a key that differs in the first
// round is only read again, after a pause. In the next rounds it is worked on again, and in the last it has failed.
func Written(ctx context.Context, comparer *compare.Comparer, executor *execute.Executor) (unplanned int, err error) {
	items := executor.Ledger
	hadWork := make([]bool, items.Size())
	for position := range hadWork {
		hadWork[position] = items.IsDue(position)
		items.SetDue(position, needsCheck(items.Outcome(position), items.Found(position)))
	}

	for number := 1; ; number++ {
		round := &round{number: number, items: items}
		observer, err := comparer.Run(ctx, compare.Pass{
			Phase:               model.Verifying,
			ConfirmsDifferences: true,
			// Work on an app would take in a key that cannot be created there.
			FindHolders: round.leadsToWork(),
			Only:        items.IsDue,
			Visit:       round.visit,
		})
		differing := int(round.differing.Load())
		if err != nil || differing == 0 {
			return unplanned, err
		}
		if round.leadsToWork() {
			unplanned += markAsWorkedOn(hadWork, items)
			executor.Meter.Begin(model.Applying, differing, 0)
			if err := executor.Run(ctx, observer, 0); err != nil {
				return unplanned, err
			}
		}
		if err := rest.Sleep(ctx, executor.Retry.ReadLag()); err != nil {
			return unplanned, err
		}
	}
}

// needsCheck is true of an expired key only if a resumed job has taken the checkpoint's word that it does not work.
func needsCheck(outcome result.Outcome, found model.Presence) bool {
	if outcome == result.Expired {
		return found == model.NotLookedFor
	}
	return result.IsSuccess(outcome) || outcome == result.Failed
}

// markAsWorkedOn adds the keys that are due to hadWork, and counts those that are new to it.
func markAsWorkedOn(hadWork []bool, items *ledger.Persistent) (added int) {
	for position := range hadWork {
		if items.IsDue(position) && !hadWork[position] {
			hadWork[position] = true
			added++
		}
	}
	return added
}

// A round is one pass over the keys that are due. It leaves due those that need another.
type round struct {
	number    int
	items     *ledger.Persistent
	differing atomic.Int64
}

// leadsToWork is false while a difference is put down to a lagging read.
func (r *round) leadsToWork() bool { return r.number > 1 }

func (r *round) visit(app compare.Comparison) error {
	for i, replanned := range app.Items() {
		key := app.Want.Keys[i]
		if !r.items.IsDue(key.Position) {
			continue
		}
		again, err := r.judge(key, replanned, app.HasWork)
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
func (r *round) judge(key model.WantedKey, replanned result.Item, appHasWork bool) (again bool, err error) {
	soFar := r.items.Outcome(key.Position)
	isBlocked := !result.IsSuccess(replanned.Outcome)
	// A blocked key may still have to lose access.
	isBlockedForGood := isBlocked && r.leadsToWork() && !appHasWork
	switch {
	case replanned.Outcome == result.Unchanged && result.IsSuccess(soFar):
		return false, nil
	case replanned.Outcome == result.Unchanged && soFar == result.Failed:
		// A write that seemed lost has landed.
		return false, r.items.Succeed(key, result.Update)
	case replanned.Outcome == result.Unchanged:
		return false, r.items.Succeed(key, result.Unchanged)
	case soFar == result.Failed:
		return false, nil
	case replanned.Outcome == result.Expired && soFar != result.Pending:
		// It arrived and has expired since, or had expired already.
		return false, nil
	case isBlockedForGood:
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
