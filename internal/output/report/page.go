package report

import (
	"cmp"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/sources"
)

// A page is what page.html shows. Its reader may never have used keyhaul.
type page struct {
	document
	assets

	Title, From, Purpose string
	Verdict              string
	Tone                 tone
	Segments             []segment
	OwnersAndApps, Cost  string

	ProblemsTitle              string
	ProblemCards, WarningCards []card

	DiffTitle string
	Labels    []outcomeLabel
}

type outcomeLabel struct {
	Outcome result.Outcome
	Label   string
}

var pageTitles = map[Command]string{
	Check:    "Source check",
	Plan:     "Migration plan",
	Apply:    "Migration report",
	Resume:   "Migration report",
	Verify:   "Verification report",
	Status:   "Migration status",
	Rollback: "Rollback report",
}

var purposes = map[Command]string{
	Check:    "The source was read and checked on its own. Nothing was changed in Apigee.",
	Verify:   "Each key in the source was compared with Apigee, field by field. Nothing was changed.",
	Status:   "This is how far the migration had come when the report was made.",
	Rollback: "A rollback removes what the migration created, and leaves what was there before.",
}

func newPage(d document, found findings) page {
	p := page{
		document:      d,
		assets:        newAssets(),
		Title:         cmp.Or(pageTitles[d.Command], "Report"),
		From:          d.sourceList(),
		Purpose:       purposes[d.Command],
		Segments:      d.chart(),
		OwnersAndApps: d.ownersAndApps(),
		Cost:          d.cost(),
		ProblemsTitle: found.problemsTitle(),
		ProblemCards:  d.cards(found.problems),
		WarningCards:  d.cards(found.warnings),
		DiffTitle:     d.diffTitle(),
	}
	if d.isPreview() {
		p.Purpose = "This is a preview. Nothing has been changed in Apigee yet."
		if d.Command == Rollback {
			p.Title = "Rollback plan"
		}
	}
	for _, outcome := range result.Outcomes {
		p.Labels = append(p.Labels, outcomeLabel{outcome, d.label(outcome)})
	}

	p.Verdict, p.Tone = d.verdict()
	if len(found.warnings) > 0 && p.Tone == toneGood {
		p.Tone = toneOpen
	}
	return p
}

// A segment is an outcome's part of the ring chart.
type segment struct {
	outcomeLabel
	Keys           int
	Share, Meaning string
	// Start and Length are hundredths of the ring.
	Start, Length float64
}

func (d document) chart() []segment {
	// Each outcome gets this much of the ring before the rest is shared out: one failure in a million must show.
	const minLength = 1.2
	totals := d.totals()
	toShare := 100 - minLength*float64(len(totals))
	gap := 0.0
	if len(totals) > 1 {
		gap = 0.4
	}

	var segments []segment
	start := 0.0
	for _, total := range totals {
		fraction := float64(total.keys) / float64(max(d.Summary.Keys, total.keys))
		length := minLength + fraction*toShare
		segments = append(segments, segment{
			outcomeLabel: outcomeLabel{total.outcome, d.label(total.outcome)},
			Keys:         total.keys,
			Share:        percentage(fraction),
			Meaning:      presentations[total.outcome].meaning,
			Start:        start,
			Length:       length - gap,
		})
		start += length
	}
	return segments
}

// percentage never rounds some keys to none, or to all.
func percentage(fraction float64) string {
	switch {
	case fraction < 0.001:
		return "<0.1%"
	case fraction > 0.999 && fraction < 1:
		return ">99.9%"
	}
	return fmt.Sprintf("%.1f%%", 100*fraction)
}

// A card is a cause with its first examples.
type card struct {
	*cause
	ID, Size string
	Rows     []cardRow
	// More counts the items that have no row.
	More int
}

type cardRow struct {
	sources.Problem
	Place, Key, OwnerAndApp string
}

func (d document) cards(causes []*cause) []card {
	var cards []card
	for _, c := range causes {
		var rows []cardRow
		for _, item := range c.examples {
			for _, problem := range c.problemsOf(item) {
				rows = append(rows, cardRow{problem, item.String(), item.Key, ownerAndApp(item)})
			}
		}
		cards = append(cards, card{
			cause: c,
			ID:    c.String(),
			Size:  d.causeSize(c),
			Rows:  rows,
			More:  c.Count - len(c.examples),
		})
	}
	return cards
}
