package report

import (
	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/result"
)

// A tone is the class in page.css that colors the verdict.
type tone string

const (
	toneGood tone = "good"
	toneOpen tone = "open" // nothing is wrong, but something is left to do or to read
	toneBad  tone = "bad"
)

// unfinishedNotes open the verdict on a job that has not reached its end.
var unfinishedNotes = map[checkpoint.State]string{
	checkpoint.Running:     "The job is still running. ",
	checkpoint.Interrupted: "The job was interrupted. ",
	checkpoint.Stopped:     "The job stopped early. ",
}

// verdict sums the report up for the page's headline. The worst news wins.
func (d document) verdict() (string, tone) {
	summary := d.Summary
	needAttention := result.CountProblems(summary) + result.CountMismatches(summary)
	unfinished := unfinishedNotes[d.State]

	switch {
	case d.State == checkpoint.RolledBack && d.Command != Rollback:
		return "This migration has been rolled back.", toneOpen
	case needAttention > 0:
		return unfinished + d.ofAllKeys(needAttention, "needs attention", "need attention"), toneBad
	case summary.MayStillWork > 0:
		return d.ofAllKeys(summary.MayStillWork, "is the job's and still works", "are the job's and still work"), toneBad
	case summary.Pending > 0:
		return unfinished + d.ofAllKeys(summary.Pending, "has not been reached", "have not been reached"), toneOpen
	case unfinished != "":
		return unfinished + "No key has failed.", toneOpen

	case d.Command == Rollback && d.isPreview():
		return d.ofAllKeys(summary.Remove, "will be removed", "will be removed"), toneOpen
	case d.Command == Rollback:
		return d.ofAllKeys(summary.Remove, "was removed", "were removed"), toneGood

	case summary.Valid == 0:
		return "There is no key to move.", toneOpen
	case d.Command == Check:
		return d.ofAllKeys(summary.Valid, "is valid", "are valid"), toneGood
	case d.Command == Verify:
		return d.ofAllKeys(summary.Unchanged, "matches the source", "match the source"), toneGood
	case d.isPreview() && summary.Create+summary.Update == 0:
		return "There is nothing to change.", toneGood
	case d.isPreview():
		return d.ofAllKeys(summary.Valid, "is ready", "are ready"), toneGood
	}
	return d.ofAllKeys(summary.Valid, "is in Apigee", "are in Apigee"), toneGood
}

// ofAllKeys makes a sentence such as "1 of 3 keys is valid." or "All 3 keys are valid."
func (d document) ofAllKeys(keys int, singular, plural string) string {
	predicate := plural
	if keys == 1 {
		predicate = singular
	}
	all := display.Count(d.Summary.Keys, "key")
	if keys == d.Summary.Keys && keys > 1 {
		return "All " + all + " " + predicate + "."
	}
	return display.Number(keys) + " of " + all + " " + predicate + "."
}
