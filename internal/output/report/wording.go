package report

import (
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
)

// A mark starts a line of the diff.
type mark string

const (
	unmarked mark = ""
	added    mark = "+"
	changed  mark = "~"
	removed  mark = "-"
	flagged  mark = "!"
)

// outcomes gives each outcome's mark, and its name before and after the fact.
var outcomes = map[migrate.Outcome]struct {
	mark      mark
	will, did string
}{
	migrate.Valid:     {unmarked, "valid", "valid"},
	migrate.Create:    {added, "to create", "created"},
	migrate.Update:    {changed, "to update", "updated"},
	migrate.Remove:    {removed, "to remove", "removed"},
	migrate.Restore:   {changed, "to restore", "restored"},
	migrate.Unchanged: {unmarked, "unchanged", "unchanged"},
	migrate.Keep:      {flagged, "to keep", "kept"},
	migrate.Missing:   {flagged, "missing", "missing"},
	migrate.Different: {flagged, "different", "different"},
	migrate.Conflict:  {flagged, "in conflict", "in conflict"},
	migrate.Failed:    {flagged, "failed", "failed"},
	migrate.Invalid:   {flagged, "invalid", "invalid"},
	migrate.Pending:   {unmarked, "not reached", "not reached"},
	migrate.Expired:   {unmarked, "expired", "expired"},
}

var outcomeOrder = []migrate.Outcome{
	migrate.Valid, migrate.Create, migrate.Update, migrate.Remove, migrate.Restore, migrate.Unchanged, migrate.Keep,
	migrate.Pending, migrate.Missing, migrate.Different, migrate.Conflict, migrate.Failed, migrate.Invalid, migrate.Expired,
}

// preview reports whether the document tells what will happen, not what did.
func (d document) preview() bool { return d.Command == "plan" || d.DryRun }

func (d document) label(outcome migrate.Outcome) string {
	switch {
	case d.Command == "verify" && outcome == migrate.Unchanged:
		return "matching"
	case d.preview():
		return outcomes[outcome].will
	}
	return outcomes[outcome].did
}

// A total is the number of keys with one outcome.
type total struct {
	Outcome migrate.Outcome
	Keys    int
}

// totals lists the outcomes that occur. They add up to the keys read.
func (d document) totals() []total {
	s := d.Summary
	keys := map[migrate.Outcome]int{
		migrate.Create: s.Create, migrate.Update: s.Update, migrate.Remove: s.Remove, migrate.Restore: s.Restore,
		migrate.Unchanged: s.Unchanged, migrate.Keep: s.Keep, migrate.Pending: s.Pending, migrate.Missing: s.Missing,
		migrate.Different: s.Different, migrate.Conflict: s.Conflict, migrate.Failed: s.Failed,
		migrate.Invalid: s.Invalid, migrate.Expired: s.Expired,
	}
	if d.Command == "check" {
		keys[migrate.Valid] = s.Valid
	}
	var totals []total
	for _, outcome := range outcomeOrder {
		if keys[outcome] > 0 {
			totals = append(totals, total{outcome, keys[outcome]})
		}
	}
	return totals
}

// ownersAndApps says what is created or removed besides keys, if anything is.
func (d document) ownersAndApps() string {
	var parts []string
	if d.Summary.Owners > 0 {
		parts = append(parts, display.Count(d.Summary.Owners, "owner"))
	}
	if d.Summary.Apps > 0 {
		parts = append(parts, display.Count(d.Summary.Apps, "app"))
	}
	if parts == nil {
		return ""
	}
	outcome := migrate.Create
	switch d.Command {
	case "rollback":
		outcome = migrate.Remove
	case "verify":
		outcome = migrate.Missing
	}
	return strings.Join(parts, " and ") + " " + d.label(outcome) + "."
}

// cost tells the calls and their time: those to come in a preview, otherwise those made.
func (d document) cost() string {
	s := d.Summary
	if s.Calls == 0 {
		if d.preview() {
			return "Nothing to change: 0 calls."
		}
		return ""
	}
	calls := display.Count(s.Calls, "call") + " (" + display.Count(s.Writes, "write") + ")"
	took := "under a second"
	if s.Seconds >= 1 {
		took = display.Duration(time.Duration(s.Seconds * float64(time.Second)))
	}
	if !d.preview() {
		return "Made " + calls + " in " + took + "."
	}
	if s.Seconds >= 1 {
		took = "about " + took
	}
	opening := "This will take "
	if s.Writes == 0 {
		opening = "Nothing to change. Checking will take "
	}
	return opening + calls + ": " + took + " at " + strconv.FormatFloat(d.Rate, 'f', -1, 64) + " calls a second."
}

// diffTitle heads the list of keys.
func (d document) diffTitle() string {
	switch {
	case d.Command == "check":
		return "Keys"
	case d.Command == "verify":
		return "Differences"
	case d.preview():
		return "Planned changes"
	}
	return "Changes"
}

// sourceList names the sources, or the first few of many.
func (d document) sourceList() string {
	const most = 4
	if len(d.Sources) <= most {
		return strings.Join(d.Sources, ", ")
	}
	return strings.Join(d.Sources[:most-1], ", ") + " and " + display.Number(len(d.Sources)-most+1) + " more"
}
