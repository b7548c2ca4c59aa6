package report

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A line is one line of the diff. Its text is not yet escaped.
type line struct {
	mark mark
	text string
}

// A node is an owner, an app or a key in the diff, with the fields that change.
type node struct {
	line
	fields []line
}

func (n node) equal(other node) bool {
	return n.line == other.line && slices.Equal(n.fields, other.fields)
}

// An entry is an item in its place in the diff. Neighbours share their owner
// and app nodes, so a renderer shows a node when it is not the last one's.
type entry struct {
	migrate.Item
	owner, app, key node
}

// lookahead bounds how many of an owner's items are held to work out its
// heading. The first alone will not do: an invalid key has no changes.
const lookahead = 1000

// entries places items under their owners and apps.
func (d document) entries(items iter.Seq2[migrate.Item, error]) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) {
		var held []migrate.Item
		var last entry
		release := func() bool {
			for i, item := range held {
				e := entry{Item: item, owner: last.owner, app: last.app, key: d.keyNode(item)}
				if i == 0 {
					e.owner = d.heading(migrate.OnOwner, held).orElse(last.owner, sameOwner(item, last.Item))
				}
				if i == 0 || item.App != last.App {
					n := 1
					for i+n < len(held) && held[i+n].App == item.App {
						n++
					}
					e.app = d.heading(migrate.OnApp, held[i:i+n]).orElse(last.app, sameOwner(item, last.Item) && item.App == last.App)
				}
				if last = e; !yield(e, nil) {
					return false
				}
			}
			held = held[:0]
			return true
		}
		for item, err := range items {
			if err != nil {
				yield(entry{}, err)
				return
			}
			if len(held) > 0 && (len(held) == lookahead || !sameOwner(item, held[0])) && !release() {
				return
			}
			held = append(held, item)
		}
		release()
	}
}

func sameOwner(a, b migrate.Item) bool { return a.Owner == b.Owner && a.OwnerKind == b.OwnerKind }

// orElse keeps the heading that a long run of keys already has, unless n has news.
func (n node) orElse(earlier node, continues bool) node {
	if continues && n.mark == unmarked && earlier.text != "" {
		return earlier
	}
	return n
}

// heading makes the node of the owner or app that the items share.
func (d document) heading(level migrate.Level, items []migrate.Item) node {
	n := node{line: line{text: "app " + items[0].App}}
	switch {
	case level == migrate.OnOwner && items[0].Owner == "":
		n.text = "no owner"
	case level == migrate.OnOwner:
		n.text = string(cmp.Or(items[0].OwnerKind, "owner")) + " " + items[0].Owner
	case items[0].App == "":
		n.text = ""
	}
	// Changes that are made come first, so that one of them is not also shown as held up.
	var seen []migrate.Change
	for _, made := range []bool{true, false} {
		for _, item := range items {
			if makesChanges(item.Outcome) != made {
				continue
			}
			if d.subject(item) == level {
				n.mark = outcomes[item.Outcome].mark
				n.fields = append(n.fields, d.remarks(item)...)
			}
			for _, change := range item.Changes {
				if change.On == level && !slices.Contains(seen, change) {
					seen = append(seen, change)
					n.add(change, item.Outcome)
				}
			}
		}
	}
	return n
}

// subject tells what an item is about. Only a rollback has items for apps and owners.
func (d document) subject(item migrate.Item) migrate.Level {
	switch {
	case item.Key != "" || d.Command != "rollback":
		return migrate.OnKey
	case item.App != "":
		return migrate.OnApp
	}
	return migrate.OnOwner
}

// keyNode makes a key's node. It is empty for an item about an app or an owner.
func (d document) keyNode(item migrate.Item) node {
	if d.subject(item) != migrate.OnKey {
		return node{}
	}
	n := node{line{outcomes[item.Outcome].mark, "key " + cmp.Or(item.Key, "(unreadable)")}, d.remarks(item)}
	if n.mark == unmarked && slices.ContainsFunc(item.Warnings, isAlarm) {
		n.mark = flagged
	}
	for _, change := range item.Changes {
		if change.On == migrate.OnKey {
			n.add(change, item.Outcome)
		}
	}
	return n
}

// remarks gives an item's problem and alarms in brief.
func (d document) remarks(item migrate.Item) []line {
	var lines []line
	for _, id := range causesOf(item) {
		cause := reason.Describe(string(id.Reason)).Cause
		switch {
		case id.Outcome != "":
			lines = append(lines, line{outcomes[id.Outcome].mark, d.label(id.Outcome) + ": " + cause})
		case isAlarm(sources.Problem{Reason: id.Reason}):
			lines = append(lines, line{flagged, "warning: " + cause})
		}
	}
	return lines
}

// makesChanges reports whether an item's changes are, or will be, made.
func makesChanges(outcome migrate.Outcome) bool {
	return !isProblem(outcome) && outcome != migrate.Pending
}

// add shows a change on the node. One that is not made must not look as if it were.
func (n *node) add(c migrate.Change, outcome migrate.Outcome) {
	switch {
	case outcome == migrate.Conflict || outcome == migrate.Different || outcome == migrate.Missing && c.On != migrate.OnKey:
		n.mark = cmp.Or(n.mark, flagged)
		n.fields = append(n.fields, line{flagged, difference(c)})
	case !makesChanges(outcome):
		// How far a failed key got is for its message to say.
	case c.Field == "exists" && c.On == migrate.OnKey:
		// The outcome has given the key its mark.
	case c.Field == "exists":
		n.mark = edit(c, outcome).mark
	default:
		n.mark = cmp.Or(n.mark, changed)
		n.fields = append(n.fields, edit(c, outcome))
	}
}

// edit writes a change that is made.
func edit(c migrate.Change, outcome migrate.Outcome) line {
	name := fieldName(c.Field)
	switch {
	case c.Field == "secret" && outcome == migrate.Create:
		return line{added, "secret: (not shown)"}
	case c.Field == "secret":
		return line{changed, "secret: replaced"}
	case c.From == "":
		return line{added, name + ": " + c.To}
	case c.To == "":
		return line{removed, name + ": " + c.From}
	}
	return line{changed, name + ": " + c.From + " → " + c.To}
}

// difference writes a change that is only found.
func difference(c migrate.Change) string {
	switch {
	case c.Field == "secret":
		return "secret: not the same in the org and the source"
	case c.Field == "exists" && c.From == "":
		return "not in the org"
	}
	return fieldName(c.Field) + ": " + cmp.Or(c.From, "none") + " in the org, " + cmp.Or(c.To, "none") + " in the source"
}

func fieldName(field string) string {
	if name, ok := strings.CutPrefix(field, "product."); ok {
		return "product " + name
	}
	if name, ok := strings.CutPrefix(field, "attr."); ok {
		return "attribute " + name
	}
	return field
}
