package migrate

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// An appRun is one worker taking one app to what the source wants. It trusts a
// good reply. After any other it reads the app and plans again, so the planner
// is the only place that knows what to do in which state.
type appRun struct {
	*executor
	owner *ownerState
	want  wantedApp
	seen  seenApp
	notes []note
	tries *tries

	// blocked is why the owner or app could not be made ready; keys may then only lose access.
	blocked    *sources.Problem
	appGivenUp bool
	// failures holds why a key was given up.
	failures map[fingerprint]*sources.Problem
	// noted holds the keys whose changes are in the journal. The zero fingerprint stands for the app.
	noted map[fingerprint]bool

	// generated is the key that came with the app, if the reply showed it.
	generated        *apigee.Key
	generatedPending bool
	createdApp       bool
	// down is set while this job's own call keeps a working key from working.
	down      bool
	heldSince time.Time
}

// errSurprise means that a reply showed the org other than the plan expected.
var errSurprise = errors.New("the org did not end up as planned")

// A stepError is a step that did not go through, and the index of its key, or -1.
type stepError struct {
	step
	key int
	err error
}

func (e *executor) migrateApp(ctx context.Context, app stagedApp, found presence) (err error) {
	r := &appRun{executor: e, owner: app.owner, tries: e.patience.newTries(),
		failures: map[fingerprint]*sources.Problem{}, noted: map[fingerprint]bool{}}
	r.seen.givenUp = map[fingerprint]bool{}
	if r.want, _, err = e.stage.wanted(app); err != nil {
		return err
	}
	if r.notes, err = e.journal.at(r.want.ref); err != nil {
		return err
	}
	if err := r.noteRevokedHolds(); err != nil {
		return err
	}
	// A stop waits a little for a key that is down to come up again.
	graceful, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(10*time.Second, cancel) })()

	first, last, err := r.converge(func() context.Context {
		if r.down {
			return graceful
		}
		return ctx
	}, found)
	if isAboutOneThing(err) {
		first, last, err = appPlan{}, unreadable(r.want, err), nil
	}
	if r.createdApp {
		e.ledger.apps.Add(1)
	}
	if err != nil {
		return err
	}
	return r.finish(first, last)
}

// noteRevokedHolds records that the source has since revoked what is on hold.
// That takes no call, and a rollback must not lift it.
func (r *appRun) noteRevokedHolds() error {
	m := r.journal.memoryOf(r.notes, r.want)
	revoked := func(on Level, key sources.Secret) error {
		_, err := r.note(actionChange, key, detail{Changes: []Change{{On: on, Field: fieldStatus, From: statusApproved, To: statusRevoked}}})
		return err
	}
	for _, key := range r.want.keys {
		if _, held := m.holds[key.fingerprint]; held && key.Problem == nil && key.Revoked {
			if err := revoked(OnKey, key.Key); err != nil {
				return err
			}
		}
	}
	if m.appOnHold && r.want.app.Revoked {
		return revoked(OnApp, sources.Secret{})
	}
	return nil
}

// converge returns the first plan and the one that ran to its end.
func (r *appRun) converge(ctx func() context.Context, found presence) (first, plan appPlan, err error) {
	if err := r.observer.owner(ctx(), r.owner, r.want.owner, found == noOwner); err != nil {
		return first, plan, err
	}
	// The plan may be hours old by now, and an update replaces whole lists.
	if found == appToo {
		if err := r.read(ctx()); err != nil {
			return first, plan, err
		}
	}
	first = r.plan()
	if r.seen.elsewhere, err = r.observer.holders(ctx(), r.owner, r.want, first, false); err != nil {
		return first, plan, err
	}
	if len(r.seen.elsewhere) > 0 {
		first = r.plan()
	}
	for plan = first; ; plan = r.plan() {
		if plan.needsOwner && r.blocked == nil {
			if err := r.settleOwner(ctx(), r.owner, r.want); err != nil {
				return first, plan, err
			}
			if r.blocked = r.owner.failure; r.blocked != nil {
				continue
			}
		}
		failed := r.carryOut(ctx, plan)
		if failed == nil {
			return first, plan, nil
		}
		if err := r.recover(ctx(), *failed); err != nil {
			return first, plan, err
		}
	}
}

func (r *appRun) plan() appPlan {
	r.seen.memory = r.journal.memoryOf(r.notes, r.want)
	rules, owner := r.policy(), r.owner.plan
	rules.updateApproves = r.updates[r.want.ref.Owner.Kind].approves.Load()
	if r.blocked != nil {
		owner = ownerPlan{conflict: r.blocked}
	}
	plan := planApp(r.want, owner, r.seen, rules)
	if r.appGivenUp {
		plan.steps, plan.closing.steps = nil, nil
	}
	return plan
}

func (r *appRun) read(ctx context.Context) (err error) {
	rereads := 0
	if r.generatedPending {
		rereads = 5
	}
	if r.seen.app, err = readAppWithKeys(ctx, r.client, r.want.ref, rereads); r.seen.app != nil {
		r.createdApp, r.generatedPending = r.createdApp || r.generatedPending, false
	}
	return err
}

// readAppWithKeys reads again while the app shows no key, as a new one may for a moment.
func readAppWithKeys(ctx context.Context, client *apigee.Client, ref apigee.AppRef, rereads int) (*apigee.App, error) {
	for attempt := 0; ; attempt++ {
		app, err := client.App(ctx, ref)
		if err != nil || app == nil || len(app.Keys) > 0 || attempt == rereads {
			return app, err
		}
		if err := rest.Sleep(ctx, rest.Backoff(attempt)); err != nil {
			return nil, err
		}
	}
}

// recover prepares the next plan after a step that did not go through.
func (r *appRun) recover(ctx context.Context, failed stepError) error {
	a := attempt{item: failed.key, verb: failed.verb}
	if len(failed.products) > 0 {
		a.product = failed.products[0]
	}
	var key entry
	if failed.key >= 0 {
		key = r.want.keys[failed.key]
	}
	if failed.verb == createKey && rest.Status(failed.err) == http.StatusConflict {
		return r.keyTaken(ctx, key, a)
	}
	err := failed.err
	switch {
	case errors.Is(err, apigee.ErrExpired):
		err = nil
	case errors.Is(err, errSurprise):
		// What opened by surprise is to be shut at once. A second surprise means that the read lagged.
		if r.tries.failures[a]++; r.tries.failures[a] == 1 {
			err = nil
		} else if r.tries.failures[a] < maxTries {
			if err = rest.Sleep(ctx, min(rest.Backoff(r.tries.failures[a]), r.readLag())); err != nil {
				return err
			}
		}
	default:
		if err = r.tries.again(ctx, a, err); err != nil && !isAboutOneThing(err) {
			return err
		}
	}
	if err != nil && failed.key >= 0 {
		_, before := r.failures[key.fingerprint]
		r.seen.givenUp[key.fingerprint] = !before && surelyNotApplied(err) && r.tries.failures[a] == 0
		r.failures[key.fingerprint] = cmp.Or(r.failures[key.fingerprint], failure(err, "resume"))
	} else if err != nil {
		r.blocked, r.appGivenUp = failure(err, "resume"), true
	}
	return r.read(ctx)
}

// keyTaken finds out why a key could not be created. It may be in this app
// after all, in another, or deleted and not yet free.
func (r *appRun) keyTaken(ctx context.Context, key entry, a attempt) error {
	if err := r.read(ctx); err != nil || r.seen.app.Key(key.Key) != nil {
		return err
	}
	r.tries.failures[a]++
	tried := r.tries.failures[a]
	if tried == 1 {
		r.heldSince = time.Now()
	}
	var holder string
	if _, replacing := r.seen.replaced[key.fingerprint]; replacing {
		// The key is down until Apigee frees it, so this is worth a long wait.
		if time.Since(r.heldSince) > 3*r.patience.limit {
			r.seen.givenUp[key.fingerprint] = true
			r.failures[key.fingerprint] = &sources.Problem{Reason: reason.Unconfirmed, Field: "key",
				Message: "The key was deleted to be replaced, and Apigee has not freed it yet, so it is down. Run resume."}
			return nil
		}
	} else if tried == 1 {
		var err error
		state := &ownerState{ref: r.owner.ref, seen: seenOwner{owner: &apigee.Owner{DeveloperID: cmp.Or(r.seen.app, &apigee.App{}).DeveloperID}}}
		if holder, err = r.observer.holder(ctx, state, key, true); err != nil {
			return err
		}
	} else if tried >= maxTries {
		holder = "an app that it does not show, or had it until a moment ago (then just run resume)"
	}
	if holder == "" {
		return rest.Sleep(ctx, min(rest.Backoff(tried), r.patience.limit/8))
	}
	if r.seen.elsewhere == nil {
		r.seen.elsewhere = map[fingerprint]string{}
	}
	r.seen.elsewhere[key.fingerprint] = holder
	return nil
}

// finish records each key's outcome, after dropping the notes that only work under way needs.
func (r *appRun) finish(first, last appPlan) error {
	settled := map[fingerprint]bool{}
	for i, key := range r.want.keys {
		// A hold on a key that is not revoked, or that is meant to be, must never be lifted later.
		have := r.seen.app.Key(key.Key)
		settled[key.fingerprint] = last.keys[i].moves() || have != nil && (!have.Revoked() || key.Problem == nil && key.Revoked)
	}
	appSettled := len(first.keys) > 0 && !r.appGivenUp && (r.want.app.Revoked || r.seen.app != nil && !r.seen.app.Revoked() && !last.has(holdApp))
	if err := r.forget(func(n note) bool {
		if !n.onKey() {
			return n.Action == actionHold && appSettled || n.Action == actionTrial && !r.appGivenUp
		}
		return (n.Action == actionHold || n.Action == actionReplace) && settled[n.key()]
	}); err != nil {
		return err
	}

	for i, key := range r.want.keys {
		if !r.ledger.slots[key.position].due {
			continue
		}
		plan := last.keys[i]
		problem := cmp.Or(r.failures[key.fingerprint], plan.problem)
		if problem != nil && (problem.Reason == reason.Refused || problem.Reason == reason.Unconfirmed) {
			plan.outcome = Failed
			r.meter.failed.Add(1)
		}
		var err error
		switch {
		case !plan.moves():
			err = r.conclude(key, plan.outcome, problem)
		case first.keys[i].moves():
			err = r.succeed(key, first.keys[i].outcome)
		default:
			err = r.succeed(key, plan.outcome)
		}
		if err != nil {
			return err
		}
		r.meter.done.Add(1)
	}
	return nil
}

// note writes to the journal, durably.
func (r *appRun) note(action string, key sources.Secret, d detail) (note, error) {
	n, err := r.journal.write(action, r.want.ref, key, d)
	r.notes = append(r.notes, n)
	return n, err
}

func (r *appRun) forget(which func(note) bool) error {
	var ids []int64
	r.notes = slices.DeleteFunc(r.notes, func(n note) bool {
		if which(n) {
			ids = append(ids, n.ID)
		}
		return which(n)
	})
	return r.store.Forget(ids...)
}
