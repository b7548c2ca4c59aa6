package report

import (
	"iter"
	"slices"

	"github.com/keyhaul/keyhaul/migrate"
)

// inTextDiff reports whether an item has a line in the text's diff.
func inTextDiff(item migrate.Item) bool {
	if item.Owner == "" {
		return false
	}
	return outcomes[item.Outcome].mark != unmarked || slices.ContainsFunc(item.Warnings, isAlarm) ||
		makesChanges(item.Outcome) && len(item.Changes) > 0
}

// A diffSample holds the items of the capped diff, and counts them all.
type diffSample struct {
	items  []migrate.Item
	counts map[migrate.Outcome]int
}

func (s *diffSample) offer(item migrate.Item) {
	if !inTextDiff(item) {
		return
	}
	if s.counts[item.Outcome]++; s.counts[item.Outcome] <= keysPerOutcome {
		s.items = append(s.items, item)
	}
}

func (t *textReport) diff(sample diffSample) error {
	if len(sample.items) == 0 || t.Command == "check" {
		return nil
	}
	t.gap()
	t.print(0, bold(t.diffTitle()))
	items := each(sample.items)
	if t.All {
		items = t.Items
	}
	var last entry
	for e, err := range t.entries(items) {
		if err != nil {
			return err
		}
		if !inTextDiff(e.Item) {
			continue
		}
		newOwner := !e.owner.equal(last.owner)
		if newOwner {
			t.node(1, e.owner, "")
		}
		if newOwner || !e.app.equal(last.app) {
			t.node(2, e.app, "")
		}
		t.node(3, e.key, e.String())
		last = e
	}
	for _, outcome := range outcomeOrder {
		t.more(1, sample.counts[outcome]-keysPerOutcome, t.label(outcome))
	}
	return nil
}

func (t *textReport) node(depth int, n node, place string) {
	if n.text == "" {
		return
	}
	if place != "" {
		place = "  " + place
	}
	t.print(depth, n.span(), faint(place))
	for _, field := range n.fields {
		t.print(depth+2, field.span())
	}
}

func (l line) span() span {
	if l.mark == unmarked {
		return plain("  " + l.text)
	}
	return l.mark.paint(string(l.mark) + " " + l.text)
}

// each yields items from memory as Report.Items does from disk.
func each(items []migrate.Item) iter.Seq2[migrate.Item, error] {
	return func(yield func(migrate.Item, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}
