package migrate

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// verifyWritten reads the org afresh and compares it with the source. Reads can
// lag and a timed-out write can land late, so an app that differs is worked on
// again before its keys count as failed.
func (j *job) verifyWritten(ctx context.Context, e *executor) error {
	const repairs = 2
	l := e.ledger
	checkable := func(o Outcome) bool { return isSuccess(o) || o == Failed }
	take := func(rows []row) bool {
		return slices.ContainsFunc(rows, func(r row) bool { return checkable(l.slots[r.position].now.outcome()) })
	}
	for round := 0; ; round++ {
		for i := range l.slots {
			l.slots[i].due = false
		}
		var due atomic.Int64
		j.meter.begin("verifying", j.stage.size, 0)
		observer, err := j.compare(ctx, pass{take: take, visit: func(c comparison) error {
			for i, item := range c.items() {
				key := c.want.keys[i]
				was := l.slots[key.position].now.outcome()
				var err error
				switch {
				case !checkable(was) || item.Outcome == Expired:
				case was == Failed && item.Outcome == Unchanged:
					err = e.succeed(key, Update)
				case was == Failed || item.Outcome == Unchanged:
				case !isSuccess(item.Outcome):
					err = e.conclude(key, item.Outcome, &item.Problem)
				case round < repairs:
					l.slots[key.position].due, l.slots[key.position].found = true, c.found
					due.Add(1)
					err = e.conclude(key, Pending, nil)
				default:
					err = e.conclude(key, Failed, &sources.Problem{Reason: reason.Unconfirmed,
						Message: "Apigee accepted the calls, but the org still differs in " + fieldsOf(item.Changes) + ". Look at the key in Apigee, then run resume."})
				}
				if err != nil {
					return err
				}
			}
			return nil
		}})
		if err != nil || due.Load() == 0 {
			return err
		}
		if err := rest.Sleep(ctx, rest.Backoff(3+2*round)); err != nil {
			return err
		}
		j.meter.begin("applying", int(due.Load()), 0)
		if err := e.execute(ctx, observer); err != nil {
			return err
		}
	}
}
