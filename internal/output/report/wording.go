package report

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate"
)

// isPreview reports whether the document tells what will happen, not what did.
func (d document) isPreview() bool { return d.Command == Plan || d.DryRun }

func (d document) label(outcome result.Outcome) string {
	switch {
	case d.Command == Verify && outcome == result.Unchanged:
		return "matching"
	case d.isPreview():
		return presentations[outcome].will
	}
	return presentations[outcome].did
}

// A total is the number of keys with one outcome.
type total struct {
	outcome result.Outcome
	keys    int
}

// totals lists the outcomes that occur. They add up to the keys read.
func (d document) totals() []total {
	var totals []total
	for _, outcome := range result.Outcomes {
		// Every other command splits the valid keys into further outcomes.
		if outcome == result.Valid && d.Command != Check {
			continue
		}
		if keys := *result.Counter(&d.Summary, outcome); keys > 0 {
			totals = append(totals, total{outcome, keys})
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

	outcome := result.Create
	switch d.Command {
	case Rollback:
		outcome = result.Remove
	case Verify:
		outcome = result.Missing
	}
	return strings.Join(parts, " and ") + " " + d.label(outcome) + "."
}

// cost tells the calls and their time: those to come in a preview, otherwise those made.
func (d document) cost() string {
	summary := d.Summary
	if summary.Calls == 0 {
		if d.isPreview() {
			return "Nothing to change: 0 calls."
		}
		return ""
	}

	calls := display.Count(summary.Calls, "call") + " (" + display.Count(summary.Writes, "write") + ")"
	duration := "under a second"
	if summary.Seconds >= 1 {
		duration = display.Duration(time.Duration(summary.Seconds * float64(time.Second)))
	}
	if !d.isPreview() {
		return fmt.Sprintf("Made %s in %s.", calls, duration)
	}

	if summary.Seconds >= 1 {
		duration = "about " + duration
	}
	opening := "This will take"
	if summary.Writes == 0 {
		opening = "Nothing to change. Checking will take"
	}
	rate := strconv.FormatFloat(d.Rate, 'f', -1, 64)
	return fmt.Sprintf("%s %s: %s at %s calls a second.", opening, calls, duration, rate)
}

// causeSize says how many items a cause has: "3 keys in conflict".
func (d document) causeSize(c *cause) string {
	switch {
	case c.Count == 0:
		return ""
	case c.isWarning():
		return display.Count(c.Count, "key")
	case c.Outcome == result.Invalid:
		// One key may be in several records.
		return display.Count(c.Count, "invalid record")
	case d.Command == Rollback:
		// Its items may be apps and owners too.
		return display.Number(c.Count) + " " + d.label(c.Outcome)
	case c.Outcome == result.Expired:
		return display.Count(c.Count, "key") + " skipped"
	case d.Command == Verify:
		return display.Count(c.Count, "key")
	}
	return display.Count(c.Count, "key") + " " + d.label(c.Outcome)
}

// diffTitle heads the list of keys.
func (d document) diffTitle() string {
	switch {
	case d.Command == Check:
		return "Keys"
	case d.Command == Verify:
		return "Differences"
	case d.isPreview():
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
	named := d.Sources[:most-1]
	return strings.Join(named, ", ") + " and " + display.Number(len(d.Sources)-len(named)) + " more"
}

// ownerAndApp names an item's owner and app, as far as it has them.
func ownerAndApp(item migrate.Item) string {
	if item.Owner == "" || item.App == "" {
		return item.Owner + item.App
	}
	return item.Owner + " / " + item.App
}
