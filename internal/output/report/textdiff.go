package report

import (
	"iter"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate"
)

// inTextDiff reports whether an item has a line in the text's diff.
func inTextDiff(item migrate.Item) bool {
	if item.Owner == "" {
		return false
	}
	if markOf(item.Outcome) != unmarked || hasAlarm(item) {
		return true
	}
	// An unchanged key may still carry a change to its app or owner.
	return makesChanges(item.Outcome) && len(item.Changes) > 0
}

// A diffSample holds the items of the capped diff, and counts them all.
type diffSample struct {
	items  []migrate.Item
	counts map[result.Outcome]int
}

func (s *diffSample) offer(item migrate.Item) {
	if !inTextDiff(item) {
		return
	}
	s.counts[item.Outcome]++
	if s.counts[item.Outcome] <= keysPerOutcome {
		s.items = append(s.items, item)
	}
}

func (t *textReport) printDiff(sample diffSample) error {
	if len(sample.items) == 0 || t.Command == Check {
		return nil
	}
	t.gap()
	t.print(0, bold(t.diffTitle()))

	items := fromMemory(sample.items)
	if t.All {
		items = t.Items
	}
	var previous placedItem
	for item, err := range t.place(items) {
		if err != nil {
			return err
		}
		if !inTextDiff(item.Item) {
			continue
		}
		if item.startsOwner(previous) {
			t.printNode(1, item.ownerNode, "")
		}
		if item.startsApp(previous) {
			t.printNode(2, item.appNode, "")
		}
		t.printNode(3, item.keyNode, item.String())
		previous = item
	}

	for _, outcome := range result.Outcomes {
		t.printOmitted(1, sample.counts[outcome]-keysPerOutcome, t.label(outcome))
	}
	return nil
}

func (t *textReport) printNode(depth int, n node, origin string) {
	if n.text == "" {
		return
	}
	if origin != "" {
		origin = "  " + origin
	}
	t.print(depth, n.span(), faint(origin))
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

// fromMemory yields items as Report.Items does from disk.
func fromMemory(items []migrate.Item) iter.Seq2[migrate.Item, error] {
	return func(yield func(migrate.Item, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}
