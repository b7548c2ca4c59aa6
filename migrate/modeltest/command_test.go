package modeltest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// retryFor shortens the engine's waits. On a loaded machine it may make a
// command that meets a fault stop early, which breaks no promise.
const retryFor = 100 * time.Millisecond

type operation func(context.Context, migrate.Options) (*migrate.Report, error)

var operations = map[verb]operation{apply: migrate.Apply, resume: migrate.Resume, rollback: migrate.Rollback}

// A result is what an operation told its user.
type result struct {
	migrate.Summary
	Items    []migrate.Item
	Warnings []sources.Problem
	err      error
}

func (r result) problems() int { return r.Invalid + r.Conflict + r.Failed }

// isClean is exit code 0.
func (r result) isClean() bool { return r.err == nil && r.problems() == 0 }

func (r result) says(key string, outcomes ...migrate.Outcome) bool {
	return slices.ContainsFunc(r.Items, func(item migrate.Item) bool {
		return item.Key == maskedKey(key) && slices.Contains(outcomes, item.Outcome)
	})
}

func (r result) warns(key string, code sources.Reason) bool {
	hasCode := func(warning sources.Problem) bool { return warning.Reason == code }
	return slices.ContainsFunc(r.Items, func(item migrate.Item) bool {
		return item.Key == maskedKey(key) && slices.ContainsFunc(item.Warnings, hasCode)
	})
}

// saysOfRow is says for the item on a row. A key that has moved may have another, on its former app.
func (r result) saysOfRow(of *row, outcomes ...migrate.Outcome) bool {
	r.Items = slices.DeleteFunc(slices.Clone(r.Items), func(item migrate.Item) bool {
		return item.ID != of.key
	})
	return r.says(of.key, outcomes...)
}

func (r result) String() string {
	var parts []string
	for _, item := range r.Items {
		name := item.Owner + "/" + item.App
		if item.Key != "" {
			name = item.Key[:2]
		}
		parts = append(parts, fmt.Sprintf("%s %s (%s)", name, item.Outcome, item.Reason))
	}
	for _, warning := range r.Warnings {
		parts = append(parts, "warning "+string(warning.Reason))
	}
	if r.err != nil {
		parts = append(parts, "error: "+r.err.Error())
	}
	return strings.Join(parts, ", ")
}

// playCommand runs the command that is the history's event i, and what is to follow it.
func (w *world) playCommand(i int) {
	c := *w.history.events[i].command
	before := w.now
	r, res := w.execute(c)
	for index, at := range r.struck {
		w.pinned.events[i].command.faults[index].at = at
	}

	onlyKilled := r.isKilled() && len(r.struck) == 1
	if onlyKilled && c.thenFinish {
		r, res = w.execute(command{verb: continuation(c.verb)})
		w.compareWithUnbroken(i, before, res)
	}
	if c.verb == rollback {
		return
	}
	hasSettled := res.err == nil && res.Failed == 0
	if c.thenRepeat && hasSettled {
		w.repeat(r)
	}
	if c.thenVerify && !w.isTwin {
		w.verify()
	}
}

func continuation(v verb) verb {
	if v == rollback {
		return rollback
	}
	return resume
}

// execute runs one command that writes, and holds its result against the promises.
func (w *world) execute(c command) (*run, result) {
	switch c.verb {
	case apply:
		w.flags = c.flags
	case resume:
		c.flags = w.flags
	}
	w.log("%s", c)
	w.reached[string(c.verb)]++

	plan, hasPlan := w.dryRun(c)
	r := w.newRun(c)
	r.plan = plan
	w.oracle.begin(c, w.now)
	res := w.operate(r, operations[c.verb])
	if r.isKilled() {
		w.writeCheckpoint(r.atKill)
		res = result{err: errors.New("killed")}
	}
	w.log("    = %s", res)

	if hasPlan {
		w.checkWriteCount(r, res, plan.Writes)
	}
	w.checkWriteCount(r, res, r.plan.Writes)
	w.checkError(r, res)
	w.oracle.judgeCommand(r, res, w.now)
	w.checkCheckpoint(r, res)
	for _, late := range r.late {
		if late.callsLeft > 0 {
			w.landLate(late)
		}
	}
	return r, res
}

// dryRun makes the plan that a user would look at first.
func (w *world) dryRun(c command) (res result, ok bool) {
	plan := migrate.Plan
	switch {
	case c.verb == rollback:
		plan = migrate.PlanRollback
	case c.verb == apply && len(c.faults) > 0:
		return result{}, false // the run's own plan will do
	}
	res = w.read(plan, c.flags)
	return res, res.err == nil
}

// read runs an operation that must not write.
func (w *world) read(op operation, f flags) result {
	r := w.newRun(command{flags: f})
	// What it reads is nothing that the last command has seen.
	w.oracle.races.begin()
	res := w.operate(r, op)
	if r.writes > 0 {
		w.fail("7: a dry run writes", "it made %d writes", r.writes)
	}
	return res
}

func (w *world) newRun(c command) *run {
	w.rig.runs++
	token := "run-" + strconv.Itoa(w.rig.runs)
	return &run{world: w, command: c, token: token, struck: map[int]moment{}, standing: map[string]faultKind{}}
}

func (w *world) operate(r *run, op operation) result {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	r.cancel = cancel
	opts := migrate.Options{
		Source:  w.source,
		Mapping: w.source.mapping(),
		Target: migrate.Target{
			Connection: sources.Connection{Rate: 1e6, RetryFor: retryFor},
			Org:        sim.DefaultOrg,
			Endpoint:   w.rig.url,
			Tokens:     oauth2.StaticTokenSource(&oauth2.Token{AccessToken: r.token}),
		},
		Workers:    1,
		Checkpoint: w.checkpoint,
		Overwrite:  r.overwrite,
		Prune:      r.prune,
		Strict:     r.strict,
	}
	// As on the command line, a resume shows no plan of its own, and so trusts the checkpoint.
	if r.verb == apply {
		opts.Review = func(plan *migrate.Report) error {
			w.rig.mu.Lock()
			defer w.rig.mu.Unlock()
			r.plan = w.collect(plan, nil)
			return nil
		}
	}
	w.rig.admit(r)
	report, err := op(ctx, opts)
	w.rig.admit(nil)
	res := w.collect(report, err)
	report.Close()
	return res
}

// collect reads a report, which may be nil, and checks promise 5 on it.
func (w *world) collect(report *migrate.Report, err error) result {
	res := result{err: err}
	if report != nil {
		res.Summary = report.Summary
		res.Warnings = report.Warnings
		for item, err := range report.Items {
			w.must(err)
			res.Items = append(res.Items, item)
			// The summary counts only keys, and a rollback also has items on apps and owners.
			if item.Key == "" && item.Outcome == migrate.Failed {
				res.Failed++
			}
		}
	}
	text, marshalErr := json.Marshal([]any{res, fmt.Sprint(err)})
	w.must(marshalErr)
	if bytes.Contains(text, []byte(hidden)) {
		w.fail("5: a report shows a secret", "%s", text)
	}
	return res
}

func (w *world) checkWriteCount(r *run, res result, planned int) {
	if r.wasDisturbed() || res.err != nil {
		return
	}
	if r.wasStoppedByStrict(res) {
		return
	}
	w.reached["writes compared with the plan"]++
	isPredictable := planned == 0 || !w.hasHarshSwitch()
	if isPredictable && r.writes != planned {
		w.fail("7: the writes of "+string(r.verb)+" are not the plan's", "%d planned, %d made", planned, r.writes)
	}
}

// checkError allows an undisturbed command to fail only for want of a job or keys to work on.
func (w *world) checkError(r *run, res result) {
	if res.err == nil || r.wasDisturbed() {
		return
	}
	hasNoJob := errors.Is(res.err, fs.ErrNotExist) && r.verb != apply
	isUndone := r.verb == resume && strings.Contains(res.err.Error(), " back; run ")
	hasNoKeys := r.verb != rollback && !w.source.wantsAny()
	isExplained := hasNoJob || isUndone || hasNoKeys
	if !isExplained {
		w.fail("3: a command stops for no reason", "%v", res.err)
	}
}

func (w *world) checkCheckpoint(r *run, res result) {
	if w.isTwin {
		return
	}
	for suffix, content := range w.readCheckpoint() {
		if bytes.Contains(content, []byte(hidden)) {
			w.fail("5: the checkpoint holds a secret", "in job.db%s", suffix)
		}
	}
	if len(r.calls) == 0 || res.isClean() {
		return
	}

	report, job, err := migrate.Status(w.checkpoint)
	status := w.collect(report, err)
	report.Close()
	if r.isKilled() {
		w.writeCheckpoint(r.atKill) // the next command is to meet what the kill left, not what status tidied
	}
	wasBlocked := r.wasStoppedByStrict(res) && res.Pending > 0
	hadBegun := r.writes > 0 || res.err == nil
	seemsDone := job.State == checkpoint.Finished && status.isClean()
	switch {
	case errors.Is(err, fs.ErrNotExist) && r.writes == 0:
	case err != nil:
		w.fail("3: status cannot read the checkpoint", "%v", err)
	case wasBlocked && job.State == checkpoint.Finished:
		w.fail("7: status calls a blocked job finished", "%s", status)
	case seemsDone && hadBegun:
		w.fail("7: status hides a problem", "it says finished: %s", status)
	case job.State == checkpoint.RolledBack && r.writes > 0:
		w.fail("7: status hides a problem", "it says rolled back")
	}
}

// repeat checks that applying again writes nothing, unless the org moved under the last run.
func (w *world) repeat(last *run) {
	accepted := w.org.Stats().Applied
	again, _ := w.execute(command{verb: apply, flags: last.flags})
	if last.wasDisturbed() {
		return
	}
	w.reached["applied again"]++
	writes := again.writes
	if w.hasHarshSwitch() {
		// Such an org may show a conflict only by refusing a write.
		writes = w.org.Stats().Applied - accepted
	}
	if writes > 0 {
		w.fail("3: applying again writes", "%d writes", writes)
	}
}

func (w *world) verify() {
	res := w.read(migrate.Verify, flags{})
	w.log("verify\n    = %s", res)
	w.reached["verify"]++
	for _, key := range listedKeys {
		r := w.source.wanted(key)
		if r == nil || !res.saysOfRow(r, migrate.Unchanged) {
			continue
		}
		if difference := w.source.differenceFrom(w.now, key, true); difference != "" {
			w.fail("7: verify passes a key that differs", "%s: %s", key, difference)
		}
	}
}

// compareWithUnbroken plays the history again in a twin world, where event i meets
// no kill. start is the org before that event, and res the end of its continuation.
func (w *world) compareWithUnbroken(i int, start facts, res result) {
	isComparable := res.err == nil && res.Failed == 0
	if w.isTwin || !isComparable {
		return
	}
	twin := newWorld(w.rig, w.history, "twin.db")
	twin.isTwin = true
	twin.playEvents(i)
	// On a loaded machine, an earlier command may have stopped early in only one of the two.
	if len(twin.now.withoutSpares().changesSince(start.withoutSpares())) > 0 {
		return
	}
	unbroken := *w.history.events[i].command
	unbroken.faults = nil
	_, twinRes := twin.execute(unbroken)
	if twinRes.err != nil || twinRes.Failed > 0 {
		return
	}

	w.reached["compared with an unbroken run"]++
	kind := "3: after a kill, " + string(continuation(unbroken.verb)) + " ends elsewhere"
	for _, c := range w.now.withoutSpares().changesSince(twin.now.withoutSpares()) {
		// A product is made pending again in two calls. After a kill between them, it looks as if someone had taken it off.
		if c.from == pending && res.says(c.subject, migrate.Keep) {
			continue
		}
		w.fail(kind, "%s of %s is %q, and %q after an unbroken run", c.field, c.subject, c.to, c.from)
	}
	if len(w.now.spares()) > len(twin.now.spares()) {
		w.fail(kind, "a generated or throwaway key is left")
	}
}
