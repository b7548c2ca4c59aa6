package report

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A causeID tells causes apart. A warning's has no outcome.
type causeID struct {
	Outcome migrate.Outcome
	Reason  sources.Reason
}

// A cause gathers the problems or warnings that have one reason.
type cause struct {
	causeID
	reason.Description
	// Remarks are the messages about the job as a whole.
	Remarks []string
	// Count is the number of items, and Examples the first of them.
	Count    int
	Examples []migrate.Item
}

// findings is what one pass over the items learns.
type findings struct {
	// Problems and Warnings are each in order of urgency.
	Problems, Warnings []*cause
}

// problemsTitle does not cry wolf over keys that are only expired or kept.
func (f findings) problemsTitle() string {
	if len(f.Problems) > 0 && (f.Problems[0].Outcome == migrate.Keep || f.Problems[0].Outcome == migrate.Expired) {
		return "Left as it is"
	}
	return "Problems"
}

// findCauses groups problems and warnings, keeping at most examples items of
// each cause. It shows every item to visit, which spares the caller a pass.
func (d document) findCauses(examples int, visit func(migrate.Item)) (findings, error) {
	var f findings
	known := map[causeID]*cause{}
	find := func(id causeID) *cause {
		if known[id] == nil {
			known[id] = &cause{causeID: id, Description: reason.Describe(string(id.Reason))}
			list := &f.Problems
			if id.Outcome == "" {
				list = &f.Warnings
			}
			*list = append(*list, known[id])
		}
		return known[id]
	}
	for _, warning := range d.Warnings {
		c := find(causeID{Reason: warning.Reason})
		c.Remarks = append(c.Remarks, warning.Message)
	}
	for item, err := range d.Items {
		if err != nil {
			return findings{}, err
		}
		for _, id := range causesOf(item) {
			c := find(id)
			c.Count++
			if len(c.Examples) < examples {
				c.Examples = append(c.Examples, item)
			}
		}
		visit(item)
	}
	slices.SortStableFunc(f.Problems, byUrgency)
	slices.SortStableFunc(f.Warnings, byUrgency)
	return f, nil
}

// causesOf lists the causes that an item counts under, each once.
func causesOf(item migrate.Item) []causeID {
	var ids []causeID
	if isProblem(item.Outcome) {
		ids = append(ids, causeID{item.Outcome, item.Reason})
	}
	for _, warning := range item.Warnings {
		if id := (causeID{Reason: warning.Reason}); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// problemOutcomes are those that a person has to hear about, the worst first.
var problemOutcomes = []migrate.Outcome{
	migrate.Failed, migrate.Missing, migrate.Different, migrate.Conflict, migrate.Invalid, migrate.Keep, migrate.Expired,
}

func isProblem(outcome migrate.Outcome) bool { return slices.Contains(problemOutcomes, outcome) }

// alarms are the warnings that stand beside the totals, since a key that has
// one may be counted there as if all were well.
var alarms = []sources.Reason{reason.ExtraAccess, reason.BrieflyDown}

func isAlarm(warning sources.Problem) bool { return slices.Contains(alarms, warning.Reason) }

// Alarm says what an alarming cause means for its keys. It is empty for any other.
func (c *cause) Alarm() string {
	if c.Outcome != "" || c.Count == 0 {
		return ""
	}
	switch c.Reason {
	case reason.ExtraAccess:
		return display.Count(c.Count, "key") + " with more access in the org than in the source."
	case reason.BrieflyDown:
		return display.Count(c.Count, "key") + " briefly down while being replaced."
	}
	return ""
}

func byUrgency(a, b *cause) int {
	rank := func(c *cause) int {
		if i := slices.Index(problemOutcomes, c.Outcome); i >= 0 {
			return i
		}
		if i := slices.Index(alarms, c.Reason); i >= 0 {
			return i
		}
		return len(alarms)
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(b.Count, a.Count))
}

// problemsOf returns what an item has to say about this cause.
func (id causeID) problemsOf(item migrate.Item) []sources.Problem {
	if id.Outcome != "" {
		if item.Outcome == id.Outcome && item.Reason == id.Reason {
			return []sources.Problem{item.Problem}
		}
		return nil
	}
	return slices.DeleteFunc(slices.Clone(item.Warnings), func(w sources.Problem) bool { return w.Reason != id.Reason })
}

// size says how many items a cause has: "3 keys in conflict". Invalid ones are
// records, since one key may be in several, and a rollback keeps apps and owners too.
func (d document) size(c *cause) string {
	switch {
	case c.Count == 0:
		return ""
	case c.Outcome == migrate.Invalid:
		return display.Count(c.Count, "invalid record")
	case d.Command == "rollback" && c.Outcome != "":
		return display.Number(c.Count) + " " + d.label(c.Outcome)
	case c.Outcome == migrate.Expired:
		return display.Count(c.Count, "key") + " skipped"
	case c.Outcome == "" || d.Command == "verify":
		return display.Count(c.Count, "key")
	}
	return display.Count(c.Count, "key") + " " + d.label(c.Outcome)
}

// holder names an item's owner and app, as far as it has them.
func holder(item migrate.Item) string {
	if item.Owner == "" || item.App == "" {
		return item.Owner + item.App
	}
	return item.Owner + " / " + item.App
}
