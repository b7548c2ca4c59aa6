package modeltest

import (
	"cmp"
	"maps"
	"strings"
)

// An oracle remembers who did what to the org, which is all that it takes to judge the
// job. It sees only calls, reports and the org: never the checkpoint or the engine's reasons.
type oracle struct {
	source *source
	fail   func(kind, format string, args ...any)
	races  races

	// baseline is the org as it would be without the job: the start, and the admin's edits.
	baseline facts
	// written has the value that the job last gave to each fact, even an empty one.
	written map[fact]string
	// touched has the owners, apps and keys that the job has sent a write for.
	touched map[string]bool
	// taken has the statuses that are off by someone else's hand.
	taken map[fact]bool
	// down has the access that the job has shut although the source did not tell it to.
	down map[access]outage
	// replaced has the facts of each key that the job has deleted in order to create it again.
	replaced map[string]facts
	// leftChanged has the things that the job had a right not to put back: what a rollback has left as it is, and a
	// half-replaced key that the source has shut since. It may take either state for the one that it found.
	leftChanged map[string]bool
	// unfinished has the keys that the last command was stopped before creating.
	unfinished []string
	// hasPruned is set once any command has been told to prune.
	hasPruned bool

	// These are about the current command.
	command command
	atStart facts
	// slipped has what a product opened by starting to approve itself behind the job's back.
	slipped []access
}

// An outage is access that the job may give back.
type outage struct {
	// optional is set once there is a good reason not to give it back.
	optional bool
	// wasDenied is set if the source denied it even then, so that this is no news.
	wasDenied bool
}

func newOracle(start facts, s *source, fail func(kind, format string, args ...any)) *oracle {
	o := &oracle{
		source:      s,
		fail:        fail,
		races:       newRaces(),
		baseline:    maps.Clone(start),
		written:     map[fact]string{},
		touched:     map[string]bool{},
		taken:       map[fact]bool{},
		down:        map[access]outage{},
		replaced:    map[string]facts{},
		leftChanged: map[string]bool{},
	}
	for at, value := range start {
		o.taken[at] = isShut(value)
	}
	return o
}

func (o *oracle) begin(c command, now facts) {
	o.command = c
	o.atStart = now
	o.slipped = nil
	o.hasPruned = o.hasPruned || c.prune
	o.races.begin()
	o.excuse(func(a access) bool {
		if c.verb == rollback {
			return !o.baseline.opens(a)
		}
		// An app that the source switches off while it is on hold stays off, for keys that have left the source too.
		return o.source.denies(a) || o.source.off[o.appOf(a.key, now)]
	})
	for key := range o.replaced {
		needNotReturn := c.verb != rollback && o.source.denies(access{key: key})
		if needNotReturn && !now.has(key) {
			o.leftChanged[key] = true
		}
		// What only the org had on a deleted key does not follow it to another app.
		r := o.source.wanted(key)
		hasMoved := r != nil && r.app != o.appOf(key, now)
		if hasMoved && !now.has(key) {
			o.excuse(func(a access) bool { return a.key == key && !o.source.gives(a) })
		}
	}
}

// excuse frees the job from giving some access back.
func (o *oracle) excuse(matches func(access) bool) {
	for a, d := range o.down {
		if matches(a) {
			d.optional = true
			o.down[a] = d
		}
	}
}

// appOf knows the app of a key that is deleted to be replaced, too.
func (o *oracle) appOf(key string, now facts) string {
	return cmp.Or(now.parent(key), o.replaced[key].parent(key))
}

// mustRevoke reports whether the source tells this job to shut the access.
func (o *oracle) mustRevoke(a access, now facts) bool {
	r := o.source.wanted(a.key)
	if r == nil || r.app != now.parent(a.key) {
		return false
	}
	return o.source.revokes(a)
}

func (o *oracle) noteAdminEdit(e edit, before, after facts) {
	if e.kind == adminSetsPolicy {
		o.races.edited[e.subject] = true
	}
	for _, c := range after.changesSince(before) {
		o.races.noteEdit(c)
		o.baseline.set(c.fact, c.to)
		o.taken[c.fact] = isShut(c.to)
		isAffected := func(a access) bool {
			isOtherProduct := strings.HasPrefix(c.field, fieldProduct) && c.field != fieldProduct+a.product
			return !isOtherProduct && touches(map[string]bool{c.subject: true}, a.key, o.appOf(a.key, after))
		}
		_, seemsOnHold := o.races.lifting[c.subject]
		if c.field == fieldStatus && isShut(o.written[c.fact]) {
			// The admin may have lifted a hold, which the journal still has.
			o.races.lifting[c.subject] = false
		}
		if o.races.looksLikeJobs(c) {
			// Race: the job cannot tell this edit from its own write.
			o.concede(c.subject)
		}
		switch {
		case c.field == fieldStatus && seemsOnHold:
			// Race: the job cannot tell this revocation from its own hold.
			o.concede(c.subject)
			o.allowBehindHold(isAffected, after)
		case strings.HasPrefix(c.field, fieldAttr):
		case c.field == fieldIn && c.to == "":
			o.excuse(isAffected)
			o.forget(c.subject)
			o.concedeReplacedIn(c.subject, after)
		case c.to == "", isShut(c.to):
			o.excuse(isAffected)
		default:
			o.allowBehindHold(isAffected, after)
		}
	}
	o.noteOpened(after)
}

// allowBehindHold covers access that an admin gives while a hold hides it. It opens when the hold is lifted.
func (o *oracle) allowBehindHold(isGiven func(access) bool, now facts) {
	for _, a := range everyAccess {
		_, isDown := o.down[a]
		if isDown || !isGiven(a) {
			continue
		}
		if now.get(a.key, fieldProduct+a.product) == approved {
			o.down[a] = outage{optional: true, wasDenied: o.source.denies(a)}
		}
	}
}

// concedeReplacedIn covers an app that is deleted while the job has one of its keys out. The job cannot tell that the key went with it.
func (o *oracle) concedeReplacedIn(app string, now facts) {
	for key, old := range o.replaced {
		if old.parent(key) == app && !now.has(key) {
			o.concede(key)
		}
	}
}

// forget drops a deleted key or app. Whatever takes its name is a new thing.
func (o *oracle) forget(subject string) {
	gone := map[string]bool{subject: true}
	for at, parent := range o.baseline {
		if at.field == fieldIn && parent == subject {
			gone[at.subject] = true
		}
	}
	maps.DeleteFunc(o.baseline, func(at fact, _ string) bool { return gone[at.subject] })
	maps.DeleteFunc(o.taken, func(at fact, _ bool) bool { return gone[at.subject] })
}

func (o *oracle) noteOpened(now facts) {
	maps.DeleteFunc(o.down, func(a access, _ outage) bool { return now.opens(a) })
}

func (o *oracle) noteWrite(c *call, before, after facts) {
	o.touched[c.subject()] = true
	for _, change := range after.changesSince(before) {
		o.written[change.fact] = change.to
		if change.field != fieldIn || change.to != "" {
			continue
		}
		switch {
		case isSpare(change.subject):
		case o.command.verb != rollback:
			o.replaced[change.subject] = before
		case o.baseline.parent(change.subject) == change.from, !o.baseline.has(change.subject):
			o.forget(change.subject)
			delete(o.replaced, change.subject)
		}
	}

	for _, a := range before.openedSince(after) {
		switch {
		case o.command.verb == rollback:
			o.down[a] = outage{optional: !o.baseline.opens(a) || o.leftChanged[a.key]}
		case !o.mustRevoke(a, before):
			isDenied := o.source.denies(a)
			o.down[a] = outage{optional: isDenied || o.mayStrip(a, after), wasDenied: isDenied}
		}
	}
	o.noteOpened(after)
}

// mayStrip reports whether a product has been taken off a key for a good reason other than a revocation: it was pruned,
// or the key has left the source and the job, unsure that it has lifted its hold, cannot know what it was meant to open.
func (o *oracle) mayStrip(a access, now facts) bool {
	isTakenOff := now.has(a.key) && now.get(a.key, fieldProduct+a.product) == ""
	r := o.source.row(a.key)
	if r == nil {
		_, seemsOnHold := o.races.lifting[a.key]
		return isTakenOff && seemsOnHold
	}
	return isTakenOff && o.command.prune && r.grants[a.product] == ""
}

// concede stops asking whose a thing's fields are, after a race that could not be won.
func (o *oracle) concede(subject string) {
	o.races.lost[subject] = true
	maps.DeleteFunc(o.taken, func(at fact, _ bool) bool { return at.subject == subject })
}
