package migrate

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Plan is the dry run: it reports what Apply would do, and the calls and time that would take.
func Plan(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		if err := j.prepareReading(ctx); err != nil {
			return nil, err
		}
		planned, err := j.plan(ctx, false)
		if err != nil {
			return nil, err
		}
		return j.forecast(planned.ledger, planned.writes, planned.reads), nil
	})
}

// Verify compares every field of every key in the org with the source. A key is
// Unchanged, Missing or Different, unless it is invalid or expired.
func Verify(ctx context.Context, opts Options) (*Report, error) {
	opts.Overwrite, opts.Prune = false, false
	return run(opts, func(j *job) (*Report, error) {
		if err := j.prepareReading(ctx); err != nil {
			return nil, err
		}
		l, err := j.beginPass("verifying")
		if err != nil {
			return nil, err
		}
		if _, err = j.compare(ctx, pass{visit: func(c comparison) error {
			for i, item := range c.items() {
				key := c.want.keys[i]
				if err := l.add(key.position, verdict(item, c.plan.keys[i]), key.repeat); err != nil {
					return err
				}
			}
			return nil
		}}, j.warnOfDropped); err != nil {
			return nil, err
		}
		return j.result(l), nil
	})
}

// verdict restates a planned item as a difference.
func verdict(item Item, plan keyPlan) Item {
	switch {
	case item.Outcome == Create:
		item.Outcome, item.Changes = Missing, nil
	case item.Outcome == Conflict:
		item.Outcome = Different
	case item.Outcome == Update:
		item.Outcome = Different
		item.Problem = sources.Problem{Reason: reason.Differs, Message: "The org differs from the source in " + fieldsOf(item.Changes) + ". Run apply."}
	case len(plan.extra) > 0:
		item.Outcome = Different
		isExtra := func(w sources.Problem) bool { return w.Reason == reason.ExtraAccess }
		item.Problem = item.Warnings[slices.IndexFunc(item.Warnings, isExtra)]
		item.Warnings = slices.DeleteFunc(item.Warnings, isExtra)
	}
	if item.Outcome == Different && item.Reason != reason.KeyElsewhere {
		item.Changes = union(item.Changes, plan.extra)
	}
	return item
}

func fieldsOf(changes []Change) string {
	fields := make([]string, len(changes))
	for i, change := range changes {
		fields[i] = "the " + string(change.On) + "'s " + change.Field
	}
	return strings.Join(fields, ", ")
}

func (j *job) prepareReading(ctx context.Context) error {
	if err := j.connect(); err != nil {
		return err
	}
	j.consultCheckpoint()
	return j.readSource(ctx)
}

func (j *job) beginPass(phase string) (*ledger, error) {
	j.meter.begin(phase, j.stage.size, 0)
	return newLedger(j.staging, j.stage.size)
}

// A workload is a whole plan: its items, and what carrying it out will cost.
type workload struct {
	*ledger
	observer *observer

	mu             sync.Mutex
	writes, reads  int
	probes, trials map[sources.OwnerKind]bool
}

func (j *job) plan(ctx context.Context, resuming bool) (*workload, error) {
	l, err := j.beginPass("planning")
	if err != nil {
		return nil, err
	}
	w := &workload{ledger: l, probes: map[sources.OwnerKind]bool{}, trials: map[sources.OwnerKind]bool{}}
	visit := func(c comparison) error { return w.add(c, resuming) }
	alongside := []func(context.Context) error{j.readProducts}
	if !resuming { // a resumed job is in a hurry, and does this last
		alongside = append(alongside, j.warnOfDropped)
	}
	if w.observer, err = j.compare(ctx, pass{resuming: resuming, findHolders: true, visit: visit}, alongside...); err != nil {
		return nil, err
	}
	// Verifying costs about a page of owners and a page of apps for each 1,000 keys, or two reads for each of a few.
	w.reads += min(2*j.stage.size, 4+j.stage.size/500)
	return w, nil
}

func (w *workload) add(c comparison, resuming bool) error {
	for i, item := range c.items() {
		key := c.want.keys[i]
		if resuming && c.plan.keys[i].moves() {
			item.Outcome = overallOutcome(key, item.Outcome, c.seen.memory)
		}
		if err := w.ledger.add(key.position, item, key.repeat); err != nil {
			return err
		}
		slot := &w.slots[key.position]
		slot.found, slot.due = c.found, c.plan.hasWork() || c.seen.unfinished()
	}
	if !c.plan.hasWork() {
		return nil
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	w.writes += c.plan.writes()
	if c.plan.needsOwner && c.owner.claimed.CompareAndSwap(false, true) {
		w.writes += len(c.owner.plan.steps)
		if c.found == noOwner {
			w.owners.Add(1)
		} else {
			w.reads++
		}
	}
	if c.found == appToo {
		w.reads++
	} else {
		w.apps.Add(1)
	}
	exposes := func(k keyPlan) bool { return slices.ContainsFunc(k.steps, func(s step) bool { return s.exposed }) }
	if kind := c.owner.ref.Kind; !w.probes[kind] && slices.ContainsFunc(c.plan.keys, exposes) {
		w.probes[kind] = true
		w.writes++
	}
	if kind := c.owner.ref.Kind; !w.trials[kind] && slices.ContainsFunc(c.plan.keys, func(k keyPlan) bool { return needsTrial(c.want, k) }) {
		w.trials[kind] = true
		w.writes += trialWrites
	}
	return nil
}

// overallOutcome is what the job as a whole does to a key, of which a resumed run sees only the rest.
func overallOutcome(key entry, rest Outcome, past memory) Outcome {
	switch _, replaced := past.replaced[key.fingerprint]; {
	case replaced:
		return Update
	case past.created[key.fingerprint] && key.found != notLookedFor:
		return Create
	case rest == Unchanged && key.done != "" && key.done != Expired:
		return key.done
	}
	return rest
}
