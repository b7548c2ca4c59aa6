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
// lag and a timed-out write can land late. So an app that differs is first read
// again after a pause, and then worked on again, before the difference counts.
func (j *job) verifyWritten(ctx context.Context, e *executor) error {
	const lastRound = 3
	l := e.ledger
	take := func(rows []row) bool {
		return slices.ContainsFunc(rows, func(r row) bool { return l.slots[r.position].due })
	}
	for i, slot := range l.slots {
		l.slots[i].due = isSuccess(slot.now.outcome()) || slot.now.outcome() == Failed
	}
	for round := 0; ; round++ {
		var differing atomic.Int64
		j.meter.begin("verifying", j.stage.size, 0)
		observer, err := j.compare(ctx, pass{take: take, visit: func(c comparison) error {
			for i, item := range c.items() {
				key := c.want.keys[i]
				if slot := &l.slots[key.position]; slot.due {
					var err error
					if slot.due, err = e.judge(key, item, round > 0, round == lastRound); err != nil {
						return err
					}
					if slot.found = c.found; slot.due {
						differing.Add(1)
					}
				}
			}
			return nil
		}})
		if err != nil || differing.Load() == 0 {
			return err
		}
		if round > 0 {
			j.meter.begin("applying", int(differing.Load()), 0)
			if err := e.execute(ctx, observer, 0); err != nil {
				return err
			}
		}
		if err := rest.Sleep(ctx, j.readLag()); err != nil {
			return err
		}
	}
}

// judge compares what a key's outcome was with what a new plan says of it, and
// reports whether it needs another round.
func (e *executor) judge(key entry, now Item, settled, final bool) (again bool, err error) {
	switch was := e.ledger.slots[key.position].now.outcome(); {
	case now.Outcome == Unchanged && !isSuccess(was):
		return false, e.succeed(key, Update)
	case now.Outcome == Unchanged || now.Outcome == Expired && was != Pending || was == Failed:
		return false, nil
	case !isSuccess(now.Outcome) && settled:
		return false, e.conclude(key, now.Outcome, &now.Problem)
	case final:
		return false, e.conclude(key, Failed, &sources.Problem{Reason: reason.Unconfirmed,
			Message: "Apigee accepted the calls, but the org still differs in " + fieldsOf(now.Changes) + ". Look at the key in Apigee, then run resume."})
	}
	return true, e.conclude(key, Pending, nil)
}
