package modeltest

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// Switches that change what a read shows or how a call is worded, but not the writes that a job needs.
var mildSwitches = []string{
	"list-hides-revoked-apps", "list-hides-apps-without-approved-key", "list-hides-revoked-keys",
	"no-developer-email", "paged-expand-bare", "count-breaks-expand", "short-pages=2",
	"app-create-ignores-status", "key-create-checks-scopes", "secret-required",
	"update-clears-attributes", "update-clears-scopes", "readd-resets-product", "group-key-action-body-ignored",
	"mistyped-action-updates", "all-creates-201", "duplicate-400", "no-error-details",
}

// Switches that a job learns of only by writing, so that no plan can count its writes exactly.
var harshSwitches = []string{
	"update-approves-key", "revoked-key-refuses-writes", "revoked-app-refuses-writes",
	"inactive-owner-refuses-writes", "group-key-action-query-ignored", "group-key-action-query-refused",
	"group-action-replies-error", "credentials-lag-reads=1", "key-freed-late=3ms",
	"group-key-scopes-appended", "app-list-times-out=1",
}

var (
	sourceEditKinds = []editKind{
		sourceRevokes, sourceRevokes, sourceApproves, sourceDeletes, sourceDeletes, sourceRotates, sourceMoves,
		sourceDamages, sourceMends, sourceSelects, sourceGrants, sourceGrants, sourceGrants, sourceScopes,
		sourceLabels, sourceExpires, sourceTurnsOff, sourceTurnsOn,
	}
	adminEditKinds = []editKind{
		adminRevokes, adminRevokes, adminRevokes, adminApproves, adminDeletes, adminGrants, adminGrants,
		adminLabels, adminLabels, adminAddsKey, adminSetsPolicy,
	}
	faultKinds = []faultKind{
		killBefore, killBefore, killBefore, killAfter, killAfter, killAfter, interrupt, cutReply, spoilReply,
		lateWrite, lateWrite, lateEffect, unavailable, refuseOnce, refuseAlways, ignoreOnce, ignoreAlways,
		adminCutsIn, adminCutsIn, adminCutsIn,
	}
	// Around these steps a key is on hold or half replaced.
	delicateSteps = []string{"revoke key", "update key", "revoke product", "approve", "create key", "delete key"}
)

// A dice draws one history.
type dice struct {
	*rand.Rand
	apps, keys []string
	// favourite gets half of the edits, since most faults take several on one key.
	favourite string
}

func drawHistory(seed uint64) history {
	d := &dice{Rand: rand.New(rand.NewPCG(seed, 0))}
	d.apps = appNames()
	d.Shuffle(len(d.apps), func(i, j int) { d.apps[i], d.apps[j] = d.apps[j], d.apps[i] })
	d.apps = d.apps[:1+d.IntN(3)]
	d.keys = listedKeys[:1+d.IntN(4)]
	d.favourite = pick(d, d.keys...)

	// Left to chance alone, few histories would move anything while a key is down.
	opening := pick(d, anyOpening, anyOpening, anyOpening, brokenHold, brokenHold, brokenReplacement, busyApp, editedWork, cutShort)
	if opening == busyApp {
		d.apps = d.apps[:1]
	}

	h := history{switches: d.switches()}
	for _, key := range d.keys {
		r := d.row(key)
		isAimedAt := opening == busyApp || (opening.needsSpecialRow() && key == d.favourite)
		switch {
		case isAimedAt:
			var inOrg row
			r, inOrg = d.rowsFor(opening, r)
			h.org = appendIf(h.org, d.chance(85), inOrg)
		case d.chance(55):
			h.org = append(h.org, d.variantOf(r))
		}
		h.source = append(h.source, r)
	}
	if d.chance(35) {
		h.org = append(h.org, d.variantOf(d.row(unlistedKeys[0])))
	}
	h.events = d.events(opening)
	return h
}

func pick[T any](d *dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d *dice) chance(percent int) bool { return d.IntN(100) < percent }

func (d *dice) switches() []string {
	var chosen []string
	for _, name := range mildSwitches {
		chosen = appendIf(chosen, d.chance(12), name)
	}
	if d.chance(20) {
		chosen = append(chosen, "update-approves-key")
	}
	if d.chance(20) {
		chosen = append(chosen, pick(d, harshSwitches...))
	}
	// With both, no action on an AppGroup's key would work.
	if slices.ContainsFunc(chosen, func(name string) bool { return strings.HasPrefix(name, "group-key-action-query") }) {
		chosen = slices.DeleteFunc(chosen, func(name string) bool { return name == "group-key-action-body-ignored" })
	}
	return chosen
}

func (d *dice) row(key string) row {
	r := row{
		key:     key,
		app:     pick(d, d.apps...),
		secret:  firstSecret,
		revoked: d.chance(15),
		grants:  map[string]string{},
		pilot:   d.chance(50),
	}
	for _, product := range sourceProducts {
		if d.chance(65) {
			r.grants[product] = d.grantStatus(product)
		}
	}
	if d.chance(35) {
		r.scopes = d.scopes(r)
	}
	if d.chance(35) {
		r.tier = pick(d, attributeValues()...)
	}
	if d.chance(20) {
		r.expiry = pick(d, past, soon, soon, later, lifetime)
	}
	if d.chance(5) {
		r.secret = ""
	}
	return r
}

func (d *dice) grantStatus(product string) string {
	if product == "vetted" {
		return pick(d, approved, approved, pending, revoked)
	}
	return pick(d, approved, approved, revoked)
}

func (d *dice) scopes(r row) []string {
	var scopes []string
	for _, product := range slices.Sorted(maps.Keys(r.grants)) {
		for _, scope := range scopesOf(product) {
			scopes = appendIf(scopes, d.chance(50), scope)
		}
	}
	return scopes
}

// variantOf gives the org's copy of a row, which differs in a few ways.
func (d *dice) variantOf(r row) row {
	r.grants = maps.Clone(r.grants)
	r.pilot = false
	for _, product := range sourceProducts {
		// A product that is to arrive revoked needs a hold, so the org often lacks it.
		needsHold := r.grants[product] == revoked
		isLacking := d.chance(20) || (needsHold && d.chance(60))
		switch {
		case isLacking:
			delete(r.grants, product)
		case d.chance(20):
			r.grants[product] = d.grantStatus(product)
		}
	}
	r.scopes = nil
	if d.chance(35) {
		r.scopes = d.scopes(r)
	}
	if d.chance(15) {
		r.revoked = !r.revoked
	}
	if r.secret == "" || d.chance(20) {
		r.secret = "s0"
	}
	if d.chance(30) {
		r.tier = pick(d, "", "old")
	}
	if r.expiry == lifetime || d.chance(8) {
		r.expiry = pick(d, never, past, soon)
	}
	if d.chance(5) {
		r.app = pick(d, d.apps...)
	}
	return r
}

func (d *dice) events(o opening) []event {
	events := d.firstEvents(o)
	for i := range 1 + d.IntN(3) {
		if i > 0 || o == anyOpening {
			events = append(events, d.edits(pick(d, 0, 1, 1, 2, 2, 3))...)
		}
		v := pick(d, apply, apply, apply, resume, resume, rollback, rollback)
		events = append(events, event{command: d.command(v)})
	}
	return events
}

func (d *dice) edits(count int) []event {
	var events []event
	for range count {
		kinds := pick(d, sourceEditKinds, sourceEditKinds, adminEditKinds)
		events = append(events, event{edit: d.edit(pick(d, kinds...))})
	}
	return events
}

func (d *dice) key() string {
	if d.chance(50) {
		return d.favourite
	}
	return pick(d, d.keys...)
}

func (d *dice) edit(kind editKind) edit {
	e := edit{kind: kind, subject: d.key()}
	app := pick(d, d.apps...)
	switch kind {
	case sourceRotates:
		e.value = pick(d, "s2", "s3")
	case sourceMoves:
		e.value = pick(d, app, pick(d, appNames()...))
	case sourceDamages:
		e.value = pick(d, badStatus, badKey, badRow)
	case sourceSelects:
		e.subject = pick(d, selectAll, selectPilot, selectApproved, ownerOf(app))
	case sourceGrants:
		product := pick(d, sourceProducts...)
		e.value = product + ":" + pick(d, d.grantStatus(product), d.grantStatus(product), "")
	case sourceScopes:
		e.value = pick(d, "", "read", "read,write", "list")
	case sourceLabels:
		e.subject = pick(d, e.subject, app, ownerOf(app))
		e.value = pick(d, attributeValues()...)
	case sourceExpires:
		e.value = pick(d, never, past, soon, later)
	case sourceTurnsOff, sourceTurnsOn:
		e.subject = pick(d, app, ownerOf(app))
	case adminRevokes, adminApproves:
		e.subject = pick(d, e.subject, e.subject, e.subject, unlistedKeys[0], app, ownerOf(app))
	case adminDeletes:
		e.subject = pick(d, e.subject, e.subject, app)
	case adminGrants:
		product := pick(d, sourceProducts...)
		e.value = pick(d, adminProduct+":"+approved, product+":"+revoked, product+":"+revoked, product+":")
	case adminLabels:
		e.subject = pick(d, e.subject, app, ownerOf(app))
		e.value = pick(d, "tier", "note")
	case adminAddsKey:
		e.subject = app
		e.value = pick(d, "", "gold")
	case adminSetsPolicy:
		e.subject = pick(d, "vetted", "vetted", "silver")
		e.value = pick(d, "auto", "auto", "manual")
	}
	return e
}

func (d *dice) command(v verb) *command {
	c := &command{verb: v, thenFinish: d.chance(20), thenRepeat: d.chance(20), thenVerify: d.chance(15)}
	if v == apply {
		c.flags = flags{overwrite: d.chance(40), prune: d.chance(25), strict: d.chance(8)}
	}
	for range pick(d, 0, 0, 0, 1, 1, 1, 1, 1, 2) {
		f := fault{kind: pick(d, faultKinds...), at: d.moment()}
		switch f.kind {
		case lateWrite, lateEffect:
			f.delay = pick(d, 1, 1, 2, 3, 5, 8, 1000)
		case adminCutsIn:
			f.edit = d.edit(pick(d, adminEditKinds...))
		}
		c.faults = append(c.faults, f)
	}
	return c
}

// allReads is more than any command makes between two writes.
const allReads = 1000

func (d *dice) moment() moment {
	switch {
	case d.chance(35):
		return moment{call: pick(d, delicateSteps...), skip: pick(d, 0, 0, 0, 1)}
	case d.chance(10):
		return moment{reads: d.IntN(12)}
	}
	return moment{writes: d.IntN(1000), reads: pick(d, 0, 1, 3, allReads, allReads, allReads)}
}
