package report

import (
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/result"
)

// A presentation says how one outcome is shown, in every format. Package result
// says what it means and where it stands in the order.
type presentation struct {
	// will is the label in a preview, and did the one after the fact.
	will, did string
	// meaning explains the label on the page.
	meaning string
	mark    mark
	color   color
	// problemRank, if not zero, puts the outcome among a report's problems. Rank 1 comes first.
	problemRank int
	changes     changeDisplay
}

// A mark starts a line of the diff. In a terminal it also sets the color.
type mark string

const (
	unmarked mark = ""
	added    mark = "+"
	changed  mark = "~"
	removed  mark = "-"
	flagged  mark = "!"
)

// A color names a variable in page.css.
type color string

const (
	green  color = "green"
	blue   color = "blue"
	teal   color = "teal"
	amber  color = "amber"
	red    color = "red"
	purple color = "purple"
	grey   color = "grey"
	soft   color = "soft"
)

// A changeDisplay says how the diff shows an item's changes. One that is not made must not look as if it were.
type changeDisplay int

const (
	hidden        changeDisplay = iota // the item's message says how far it got
	asEdits                            // they are, or will be, made
	asDifferences                      // they were only found
)

var presentations = map[result.Outcome]presentation{
	result.Valid: {
		will:    "valid",
		did:     "valid",
		meaning: "Complete and well formed",
		color:   green,
		changes: asEdits,
	},
	result.Create: {
		will:    "to create",
		did:     "created",
		meaning: "New to Apigee",
		mark:    added,
		color:   green,
		changes: asEdits,
	},
	result.Update: {
		will:    "to update",
		did:     "updated",
		meaning: "Already in Apigee; brought in line with the source",
		mark:    changed,
		color:   blue,
		changes: asEdits,
	},
	result.Remove: {
		will:    "to remove",
		did:     "removed",
		meaning: "Created by the migration",
		mark:    removed,
		color:   red,
		changes: asEdits,
	},
	result.Restore: {
		will:    "to restore",
		did:     "restored",
		meaning: "Put back as before the migration",
		mark:    changed,
		color:   blue,
		changes: asEdits,
	},
	result.Unchanged: {
		will:    "unchanged",
		did:     "unchanged",
		meaning: "In Apigee, with nothing to write",
		color:   teal,
		changes: asEdits,
	},
	result.Keep: {
		will:        "to keep",
		did:         "kept",
		meaning:     "Left as it is, for a reason given below",
		mark:        flagged,
		color:       amber,
		problemRank: 6,
	},
	result.Pending: {
		will:    "not reached",
		did:     "not reached",
		meaning: "The job has not got to these",
		color:   soft,
	},
	result.Missing: {
		will:        "missing",
		did:         "missing",
		meaning:     "In the source, but not in Apigee",
		mark:        flagged,
		color:       red,
		problemRank: 2,
		changes:     asDifferences,
	},
	result.Different: {
		will:        "different",
		did:         "different",
		meaning:     "In Apigee, but not as in the source",
		mark:        flagged,
		color:       amber,
		problemRank: 3,
		changes:     asDifferences,
	},
	result.Conflict: {
		will:        "in conflict",
		did:         "in conflict",
		meaning:     "Apigee and the source disagree; left alone",
		mark:        flagged,
		color:       amber,
		problemRank: 4,
		changes:     asDifferences,
	},
	result.Failed: {
		will:        "failed",
		did:         "failed",
		meaning:     "Could not be finished",
		mark:        flagged,
		color:       red,
		problemRank: 1,
	},
	result.Invalid: {
		will:        "invalid",
		did:         "invalid",
		meaning:     "Cannot move until mended",
		mark:        flagged,
		color:       purple,
		problemRank: 5,
	},
	result.Expired: {
		will:        "expired",
		did:         "expired",
		meaning:     "No longer work, so they are skipped",
		color:       grey,
		problemRank: 7,
	},
}

func markOf(outcome result.Outcome) mark { return presentations[outcome].mark }

// isProblem reports whether a person has to hear about each key with this outcome.
func isProblem(outcome result.Outcome) bool { return presentations[outcome].problemRank > 0 }

// makesChanges reports whether an item's changes are, or will be, made.
func makesChanges(outcome result.Outcome) bool { return presentations[outcome].changes == asEdits }

// outcomeStyles returns the CSS that colors each outcome's class on the page.
func outcomeStyles() string {
	var css strings.Builder
	for _, outcome := range result.Outcomes {
		fmt.Fprintf(&css, ".%s { --tone: var(--%s); }\n", outcome, presentations[outcome].color)
	}
	return css.String()
}
