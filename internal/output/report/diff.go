package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate"
)

// A line is one line of the diff. Its text is not yet escaped.
type line struct {
	mark mark
	text string
}

// A node is an owner, an app or a key in the diff, with the fields that change.
// One with no text is not shown.
type node struct {
	line
	fields []line
}

func (n node) equal(other node) bool {
	return n.line == other.line && slices.Equal(n.fields, other.fields)
}

// sharedNode makes the node of the owner or app that the items share.
func (d document) sharedNode(level result.Level, items []migrate.Item) node {
	n := node{line: line{text: sharedName(level, items[0])}}

	// Each key repeats the changes to its owner and app. Those that are made go
	// first, so that another key's conflict does not show one of them as held up.
	var seen []result.Change
	for _, made := range []bool{true, false} {
		for _, item := range items {
			if makesChanges(item.Outcome) != made {
				continue
			}
			if d.subject(item) == level {
				n.mark = markOf(item.Outcome)
				n.fields = append(n.fields, d.causeLines(item)...)
			}
			for _, change := range item.Changes {
				if change.On == level && !slices.Contains(seen, change) {
					seen = append(seen, change)
					n.addChange(change, item.Outcome)
				}
			}
		}
	}
	return n
}

// sharedName is the text of the node of an item's owner or app.
func sharedName(level result.Level, item migrate.Item) string {
	if level == result.OnOwner {
		if item.Owner == "" {
			return "no owner"
		}
		return string(cmp.Or(item.OwnerKind, "owner")) + " " + item.Owner
	}
	if item.App == "" {
		return ""
	}
	return "app " + item.App
}

// subject tells what an item is about. Only a rollback has items for apps and owners.
func (d document) subject(item migrate.Item) result.Level {
	switch {
	case item.Key != "" || d.Command != Rollback:
		return result.OnKey
	case item.App != "":
		return result.OnApp
	}
	return result.OnOwner
}

// keyNode makes a key's node. It is empty for an item about an app or an owner.
func (d document) keyNode(item migrate.Item) node {
	if d.subject(item) != result.OnKey {
		return node{}
	}
	n := node{
		line:   line{markOf(item.Outcome), "key " + cmp.Or(item.Key, "(unreadable)")},
		fields: d.causeLines(item),
	}
	if n.mark == unmarked && hasAlarm(item) {
		n.mark = flagged
	}
	for _, change := range item.Changes {
		if change.On == result.OnKey {
			n.addChange(change, item.Outcome)
		}
	}
	return n
}

// causeLines gives an item's problem and alarms in brief.
func (d document) causeLines(item migrate.Item) []line {
	var lines []line
	for _, id := range causesOf(item) {
		cause := reason.Describe(string(id.Reason)).Cause
		switch {
		case !id.isWarning():
			lines = append(lines, line{markOf(id.Outcome), d.label(id.Outcome) + ": " + cause})
		case isAlarm(id.Reason):
			lines = append(lines, line{flagged, "warning: " + cause})
		}
	}
	return lines
}

// addChange shows a change in the way that its item's outcome calls for.
func (n *node) addChange(change result.Change, outcome result.Outcome) {
	switch presentations[outcome].changes {
	case asEdits:
		n.addEdit(change, outcome)
	case asDifferences:
		// Every field of a missing key differs, which is not worth listing.
		if outcome == result.Missing && change.On == result.OnKey {
			return
		}
		n.mark = cmp.Or(n.mark, flagged)
		n.fields = append(n.fields, line{flagged, differenceText(change)})
	}
}

func (n *node) addEdit(change result.Change, outcome result.Outcome) {
	if change.Field != result.FieldExists {
		n.mark = cmp.Or(n.mark, changed)
		n.fields = append(n.fields, editLine(change, outcome))
		return
	}
	// Being created or removed shows in the node's own mark. A key has that from its outcome.
	if change.On != result.OnKey {
		n.mark = editLine(change, outcome).mark
	}
}

// editLine words a change that is made.
func editLine(change result.Change, outcome result.Outcome) line {
	name := fieldName(change.Field)
	switch {
	case change.Field == result.FieldSecret && outcome == result.Create:
		return line{added, "secret: (not shown)"}
	case change.Field == result.FieldSecret:
		return line{changed, "secret: replaced"}
	case change.From == "":
		return line{added, name + ": " + change.To}
	case change.To == "":
		return line{removed, name + ": " + change.From}
	}
	return line{changed, name + ": " + change.From + " → " + change.To}
}

// differenceText words a change that is only found.
func differenceText(change result.Change) string {
	switch {
	case change.Field == result.FieldSecret:
		return "secret: not the same in the org and the source"
	case change.Field == result.FieldExists && change.From == "":
		return "not in the org"
	}
	inOrg := cmp.Or(change.From, "none")
	inSource := cmp.Or(change.To, "none")
	return fieldName(change.Field) + ": " + inOrg + " in the org, " + inSource + " in the source"
}

func fieldName(field string) string {
	if name, ok := strings.CutPrefix(field, result.FieldProduct); ok {
		return "product " + name
	}
	if name, ok := strings.CutPrefix(field, result.FieldAttr); ok {
		return "attribute " + name
	}
	return field
}
