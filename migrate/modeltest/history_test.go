package modeltest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A history is plain data: where a job starts, and all that happens to it. Any
// part can be left out and the rest still runs, which is what lets it shrink.
type history struct {
	switches []string
	org      []row
	source   []row
	events   []event
}

// A row is one key, in the source or in the starting org.
type row struct {
	key string
	// app is "owner/name".
	app     string
	secret  string
	revoked bool
	// grants gives each product's status.
	grants map[string]string
	scopes []string
	tier   string // an attribute
	expiry string
	pilot  bool // a tag to select by
	damage string
}

// Statuses, as Apigee spells them.
const (
	approved = "approved"
	revoked  = "revoked"
	pending  = "pending"
	inactive = "inactive"
)

// Expiries. None comes to pass during a test.
const (
	never    = ""
	past     = "past"
	soon     = "soon"
	later    = "later"
	lifetime = "lifetime" // as long as soon, counted from the key's creation
)

// What can be unreadable in a row. The row still means what it meant, but the job cannot know that.
const (
	badStatus = "status"
	badKey    = "key"
	badRow    = "row"
)

// An event is an edit or a command.
type event struct {
	edit    edit
	command *command
}

// An edit changes the source or the org. One whose subject is not there does nothing.
type edit struct {
	kind editKind
	// subject is a key, an app, an owner or a product.
	subject string
	value   string
}

type editKind string

const (
	sourceRevokes   editKind = "source revokes"
	sourceApproves  editKind = "source approves"
	sourceDeletes   editKind = "source deletes"
	sourceRotates   editKind = "source rotates the secret of"
	sourceMoves     editKind = "source moves"
	sourceDamages   editKind = "source damages"
	sourceMends     editKind = "source mends"
	sourceSelects   editKind = "source selects"
	sourceGrants    editKind = "source sets a product of"
	sourceScopes    editKind = "source sets the scopes of"
	sourceLabels    editKind = "source sets an attribute of"
	sourceExpires   editKind = "source sets the expiry of"
	sourceTurnsOff  editKind = "source switches off"
	sourceTurnsOn   editKind = "source switches on"
	adminRevokes    editKind = "admin revokes"
	adminApproves   editKind = "admin approves"
	adminDeletes    editKind = "admin deletes"
	adminGrants     editKind = "admin sets a product of"
	adminLabels     editKind = "admin sets an attribute of"
	adminAddsKey    editKind = "admin adds a key to"
	adminSetsPolicy editKind = "admin sets the approval of"
)

func (e edit) isAdmins() bool { return strings.HasPrefix(string(e.kind), "admin") }

type verb string

const (
	apply    verb = "apply"
	resume   verb = "resume"
	rollback verb = "rollback"
)

// flags are given to apply. A resume keeps those of the last apply, as the command does.
type flags struct {
	overwrite, prune, strict bool
}

type command struct {
	verb verb
	flags
	faults []fault
	// thenFinish follows a kill with the command that continues, and compares the end with an unbroken run's.
	thenFinish bool
	// thenRepeat applies again, and thenVerify verifies.
	thenRepeat, thenVerify bool
}

// A fault strikes the first call that suits it, from its moment on.
type fault struct {
	kind faultKind
	at   moment
	// delay is the number of calls that overtake a late write.
	delay int
	edit  edit
}

type faultKind string

const (
	killBefore   faultKind = "kill before"
	killAfter    faultKind = "kill after"
	interrupt    faultKind = "Ctrl-C at"
	cutReply     faultKind = "cut the reply to"
	spoilReply   faultKind = "apply, yet answer 500 to"
	lateWrite    faultKind = "answer 504, yet later apply"
	lateEffect   faultKind = "acknowledge, yet only later apply"
	unavailable  faultKind = "answer 503 to"
	refuseOnce   faultKind = "refuse"
	refuseAlways faultKind = "refuse all calls like"
	ignoreOnce   faultKind = "acknowledge but ignore"
	ignoreAlways faultKind = "acknowledge but ignore all calls like"
	adminCutsIn  faultKind = "admin cuts in before"
)

// A moment names a call by its text or, if that is empty, by its position.
type moment struct {
	// call is how the call's text starts, and skip how many such calls pass first.
	call string
	skip int
	// writes pass first, modulo the number planned, and then at most so many reads.
	writes, reads int
}

func (h history) clone() history {
	h.switches = slices.Clone(h.switches)
	h.org = cloneRows(h.org)
	h.source = cloneRows(h.source)
	h.events = slices.Clone(h.events)
	for i, e := range h.events {
		if e.command != nil {
			c := *e.command
			c.faults = slices.Clone(c.faults)
			h.events[i].command = &c
		}
	}
	return h
}

func cloneRows(rows []row) []row {
	rows = slices.Clone(rows)
	for i := range rows {
		rows[i].grants = maps.Clone(rows[i].grants)
	}
	return rows
}

func (r row) String() string {
	words := []string{r.key, "in", r.app}
	for _, product := range slices.Sorted(maps.Keys(r.grants)) {
		words = append(words, product+":"+r.grants[product])
	}
	words = appendIf(words, r.revoked, "REVOKED")
	words = appendIf(words, r.secret != firstSecret, "secret="+r.secret)
	words = appendIf(words, len(r.scopes) > 0, "scopes="+strings.Join(r.scopes, ","))
	words = appendIf(words, r.tier != "", "tier="+r.tier)
	words = appendIf(words, r.expiry != never, "expiry="+r.expiry)
	words = appendIf(words, r.pilot, "pilot")
	return strings.Join(words, " ")
}

func (e edit) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s %s %s", e.kind, e.subject, e.value))
}

func (c command) String() string {
	words := []string{string(c.verb)}
	words = appendIf(words, c.overwrite, "--on-conflict overwrite")
	words = appendIf(words, c.prune, "--prune")
	words = appendIf(words, c.strict, "--strict")
	return strings.Join(words, " ")
}

func appendIf[T any](list []T, condition bool, element T) []T {
	if condition {
		return append(list, element)
	}
	return list
}
