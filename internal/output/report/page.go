package report

import (
	"cmp"
	"fmt"
	"html/template"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A page is what page.html shows. Its reader may never have used keyhaul.
type page struct {
	document
	Policy string
	Style  template.CSS
	Script template.JS

	Title, From, Purpose, Verdict string
	// Tone is "good", "open" or "bad".
	Tone                     string
	Besides, Cost            string
	DiffTitle, ProblemsTitle string
	Slices                   []slice
	Labels                   []outcomeLabel
	Problems, Cautions       []card
}

type outcomeLabel struct {
	Outcome migrate.Outcome
	Label   string
}

// A slice is an outcome's part of the chart.
type slice struct {
	outcomeLabel
	Keys           int
	Share, Meaning string
	// Start and Length are hundredths of the ring.
	Start, Length float64
}

// A card is a cause with its first examples.
type card struct {
	*cause
	ID, Size string
	Rows     []cardRow
	More     int
}

type cardRow struct {
	sources.Problem
	Place, Key, Holder string
}

var pageTitles = map[string]string{
	"check": "Source check", "plan": "Migration plan", "apply": "Migration report", "resume": "Migration report",
	"verify": "Verification report", "status": "Migration status", "rollback": "Rollback report",
}

var purposes = map[string]string{
	"check":    "The source was read and checked on its own. Nothing was changed in Apigee.",
	"verify":   "Each key in the source was compared with Apigee, field by field. Nothing was changed.",
	"status":   "This is how far the migration had come when the report was made.",
	"rollback": "A rollback removes what the migration created, and leaves what was there before.",
}

var meanings = map[migrate.Outcome]string{
	migrate.Valid:     "Complete and well formed",
	migrate.Create:    "New to Apigee",
	migrate.Update:    "Already in Apigee; brought in line with the source",
	migrate.Remove:    "Created by the migration",
	migrate.Restore:   "Put back as before the migration",
	migrate.Unchanged: "In Apigee, with nothing to write",
	migrate.Keep:      "Left as it is, for a reason given below",
	migrate.Pending:   "The job has not got to these",
	migrate.Missing:   "In the source, but not in Apigee",
	migrate.Different: "In Apigee, but not as in the source",
	migrate.Conflict:  "Apigee and the source disagree; left alone",
	migrate.Failed:    "Could not be finished",
	migrate.Invalid:   "Cannot move until mended",
	migrate.Expired:   "No longer work, so they are skipped",
}

func newPage(d document, found findings) page {
	p := page{
		document: d, Title: cmp.Or(pageTitles[d.Command], "Report"), From: d.sourceList(), Purpose: purposes[d.Command],
		Besides: d.ownersAndApps(), Cost: d.cost(), DiffTitle: d.diffTitle(), Slices: d.chart(),
		ProblemsTitle: found.problemsTitle(), Problems: d.cards(found.Problems), Cautions: d.cards(found.Warnings),
	}
	if d.preview() {
		p.Purpose = "This is a preview. Nothing has been changed in Apigee yet."
		if d.Command == "rollback" {
			p.Title = "Rollback plan"
		}
	}
	for _, outcome := range outcomeOrder {
		p.Labels = append(p.Labels, outcomeLabel{outcome, d.label(outcome)})
	}
	p.Verdict, p.Tone = d.verdict()
	if len(found.Warnings) > 0 && p.Tone == "good" {
		p.Tone = "open"
	}
	return p
}

// verdict sums the report up in a sentence.
func (d document) verdict() (sentence, tone string) {
	s := d.Summary
	trouble := s.Invalid + s.Conflict + s.Failed + s.Missing + s.Different
	of := func(n int, one, many string) string {
		if n != 1 {
			one = many
		}
		if n == s.Keys && n > 1 {
			return "All " + display.Count(n, "key") + " " + one + "."
		}
		return display.Number(n) + " of " + display.Count(s.Keys, "key") + " " + one + "."
	}
	unfinished := map[string]string{
		"running": "The job is still running. ", "interrupted": "The job was interrupted. ", "stopped": "The job stopped early. ",
	}[d.State]
	switch {
	case d.State == "rolled back" && d.Command != "rollback":
		return "This migration has been rolled back.", "open"
	case trouble > 0:
		return unfinished + of(trouble, "needs attention", "need attention"), "bad"
	case s.Pending > 0:
		return unfinished + of(s.Pending, "has not been reached", "have not been reached"), "open"
	case unfinished != "":
		return unfinished + "No key has failed.", "open"
	case d.Command == "rollback" && d.preview():
		return of(s.Remove, "will be removed", "will be removed"), "open"
	case d.Command == "rollback":
		return of(s.Remove, "was removed", "were removed"), "good"
	case s.Valid == 0:
		return "There is no key to move.", "open"
	case d.Command == "check":
		return of(s.Valid, "is valid", "are valid"), "good"
	case d.Command == "verify":
		return of(s.Unchanged, "matches the source", "match the source"), "good"
	case d.preview() && s.Create+s.Update == 0:
		return "There is nothing to change.", "good"
	case d.preview():
		return of(s.Valid, "is ready", "are ready"), "good"
	}
	return of(s.Valid, "is in Apigee", "are in Apigee"), "good"
}

// chart gives each outcome at least a sliver: one failure in a million must show.
func (d document) chart() []slice {
	const sliver = 1.2
	totals := d.totals()
	gap := 0.0
	if len(totals) > 1 {
		gap = 0.4
	}
	var slices []slice
	start := 0.0
	for _, t := range totals {
		part := float64(t.Keys) / float64(max(d.Summary.Keys, t.Keys))
		share := fmt.Sprintf("%.1f%%", 100*part)
		switch {
		case part < 0.001:
			share = "<0.1%"
		case part > 0.999 && part < 1:
			share = ">99.9%"
		}
		length := sliver + part*(100-sliver*float64(len(totals)))
		slices = append(slices, slice{outcomeLabel{t.Outcome, d.label(t.Outcome)}, t.Keys, share, meanings[t.Outcome], start, length - gap})
		start += length
	}
	return slices
}

func (d document) cards(causes []*cause) []card {
	var cards []card
	for _, c := range causes {
		next := card{cause: c, ID: c.String(), Size: d.size(c), More: c.Count - len(c.Examples)}
		for _, item := range c.Examples {
			for _, problem := range c.problemsOf(item) {
				next.Rows = append(next.Rows, cardRow{problem, item.String(), item.Key, holder(item)})
			}
		}
		cards = append(cards, next)
	}
	return cards
}
