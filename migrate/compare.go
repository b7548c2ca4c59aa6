package migrate

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A comparison is one app of the source beside the org.
type comparison struct {
	owner *ownerState
	want  wantedApp
	seen  seenApp
	found presence
	plan  appPlan
}

// A pass compares the source with the org.
type pass struct {
	// resuming trusts the checkpoint for what is done, and for what was absent and is untouched.
	resuming bool
	// findHolders searches for keys that are in other apps.
	findHolders bool
	// take chooses the apps, or is nil for all.
	take  func([]row) bool
	visit func(comparison) error
}

// compare surveys the org, then plans each app and hands it to visit, concurrently.
func (j *job) compare(ctx context.Context, p pass, alongside ...func(context.Context) error) (*observer, error) {
	o := j.newObserver()
	rows := "valid"
	if p.resuming {
		rows = "valid AND done = '' AND found < 0"
	}
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() error { return o.survey(groupCtx, rows, p.findHolders) })
	for _, read := range alongside {
		group.Go(func() error { return read(groupCtx) })
	}
	// If the org is wrong, that is the error to show, whatever its listings said.
	var orgErr error
	if !j.orgChecked {
		_, orgErr = j.client.Org(ctx)
		j.orgChecked = true
	}
	if err := cmp.Or(orgErr, group.Wait()); err != nil {
		return nil, err
	}
	return o, inParallel(ctx, j.workers(), j.stage.apps(ctx, 0, p.take), func(ctx context.Context, app stagedApp) error {
		c, err := j.compareApp(ctx, o, app, p)
		if isAboutOneThing(err) {
			c.plan, err = unreadable(c.want, err), nil
		}
		if err != nil {
			return err
		}
		j.meter.done.Add(int64(len(app.rows)))
		return p.visit(c)
	})
}

func (j *job) compareApp(ctx context.Context, o *observer, app stagedApp, p pass) (c comparison, err error) {
	c = comparison{owner: app.owner, found: notLookedFor}
	var valid bool
	if c.want, valid, err = j.stage.wanted(app); err != nil {
		return c, err
	}
	rules := j.policy()
	if !valid {
		c.plan = planApp(c.want, ownerPlan{}, c.seen, rules)
		return c, nil
	}
	if p.resuming && isDone(app.rows) {
		c.plan = asDone(c.want, rules)
		return c, nil
	}
	if c.seen.memory, err = j.journal.recall(c.want); err != nil {
		return c, err
	}
	assumed := appToo
	if p.resuming {
		if assumed, err = j.stillAbsent(c); err != nil {
			return c, err
		}
	}
	if err := o.owner(ctx, c.owner, c.want.owner, assumed == noOwner); err != nil {
		return c, err
	}
	replan := func() { c.plan = planApp(c.want, c.owner.plan, c.seen, rules) }
	if c.owner.seen.owner == nil || assumed != appToo {
		replan()
	} else {
		if c.seen.app, err = o.listedApp(c.owner, c.want.ref.Name); err != nil {
			return c, err
		}
		if replan(); restsOnAbsence(c.plan) || !o.appsWhole && slices.ContainsFunc(c.plan.keys, isExpired) || !o.appsWhole && c.seen.app == nil {
			if c.seen.app, err = o.wholeApp(ctx, c.owner, c.want.ref.Name); err != nil {
				return c, err
			}
			replan()
		}
	}
	if c.seen.elsewhere, err = o.holders(ctx, c.owner, c.want, c.plan, p.findHolders); len(c.seen.elsewhere) > 0 {
		replan()
	}
	switch {
	case c.owner.seen.owner == nil:
		c.found = noOwner
	case c.seen.app == nil:
		c.found = ownerOnly
	default:
		c.found = appToo
	}
	return c, err
}

// restsOnAbsence reports whether a plan made from the org-wide list would be
// wrong if that list had hidden something.
func restsOnAbsence(plan appPlan) bool {
	return plan.has(createApp, revokeApp) || slices.ContainsFunc(plan.keys, func(k keyPlan) bool {
		return k.has(createKey, updateKey) || k.outcome == Conflict
	})
}

func isExpired(k keyPlan) bool { return k.outcome == Expired }

func isDone(rows []row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return r.valid && r.done == "" })
}

// asDone is the plan for an app that the checkpoint has as finished.
func asDone(want wantedApp, rules policy) appPlan {
	plan := appPlan{keys: make([]keyPlan, len(want.keys))}
	for i, key := range want.keys {
		if plan.keys[i].outcome = key.done; !key.valid || key.done == Expired {
			plan.keys[i] = planKey(key, nil, keyPlace{}, seenApp{}, rules)
		}
	}
	return plan
}

// stillAbsent tells a resumed job what it need not look for: an owner or app
// that the org lacked at planning and that the job has not set out to create.
// Should someone else have made it since, creating it fails and it is read then.
func (j *job) stillAbsent(c comparison) (presence, error) {
	found := noOwner
	for _, key := range c.want.keys {
		if key.valid && key.done != Expired {
			if key.found == notLookedFor || key.found == appToo || c.seen.touched {
				return appToo, nil
			}
			found = max(found, key.found)
		}
	}
	if touched, err := j.journal.touched(c.owner.ref); touched || err != nil {
		return ownerOnly, err
	}
	return found, nil
}

// unreadable is the plan for an app that the org would not show.
func unreadable(want wantedApp, err error) appPlan {
	plan := appPlan{keys: make([]keyPlan, len(want.keys))}
	for i, key := range want.keys {
		if plan.keys[i] = (keyPlan{outcome: Invalid, problem: key.Problem}); key.Problem == nil {
			plan.keys[i] = keyPlan{outcome: Failed, problem: failure(err, "the job")}
		}
	}
	return plan
}

// failure explains a call that did not go through, and names the command that tries again.
func failure(err error, command string) *sources.Problem {
	if isRefusal(err) {
		return &sources.Problem{Reason: reason.Refused, Message: "Apigee refused: " + err.Error() + ". Mend the cause, then run " + command + "."}
	}
	return &sources.Problem{Reason: reason.Unconfirmed, Message: "Could not get this confirmed: " + err.Error() + ". Run " + command + " to try again."}
}

// items gives the report's item for each key, with the changes to its owner and app.
func (c comparison) items() []Item {
	var above []Change
	// An app that was not looked for has not waited for its owner's plan, which another worker may be writing.
	if c.found != notLookedFor && (c.plan.needsOwner || c.owner.plan.conflict != nil) {
		above = c.owner.plan.changes
	}
	hide := secretsOf(c.want.keys, c.seen.app)
	above = scrubChanges(slices.Concat(above, c.plan.changes), hide)
	items := make([]Item, len(c.want.keys))
	for i, key := range c.want.keys {
		plan := c.plan.keys[i]
		items[i] = newItem(key.Record, plan.outcome, plan.problem, plan.warnings...)
		if key.Problem != nil && (key.Revoked || key.App.Revoked || key.Owner.Inactive) {
			items[i].Warnings = append(items[i].Warnings, sources.Problem{Reason: reason.NotCarried, Field: fieldStatus,
				Message: "This row switches its key off, but nothing is written for an invalid row. If the org has the key, it still works."})
		}
		if plan.outcome != Invalid && plan.outcome != Expired && plan.outcome != Unchanged {
			items[i].Changes = slices.Concat(above, scrubChanges(plan.changes, hide))
		}
	}
	return items
}
