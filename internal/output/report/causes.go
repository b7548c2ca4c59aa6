package report

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A causeID tells causes apart. A warning's has no outcome.
type causeID struct {
	Outcome result.Outcome
	Reason  sources.Reason
}

func (id causeID) isWarning() bool { return id.Outcome == "" }

// String names the cause in the page's filter.
func (id causeID) String() string { return string(id.Outcome) + ":" + string(id.Reason) }

// problemsOf returns what an item has to say about this cause.
func (id causeID) problemsOf(item migrate.Item) []sources.Problem {
	if id.isWarning() {
		hasOtherReason := func(warning sources.Problem) bool { return warning.Reason != id.Reason }
		return slices.DeleteFunc(slices.Clone(item.Warnings), hasOtherReason)
	}
	if item.Outcome == id.Outcome && item.Reason == id.Reason {
		return []sources.Problem{item.Problem}
	}
	return nil
}

// causesOf lists the causes that an item counts under, each once.
func causesOf(item migrate.Item) []causeID {
	var ids []causeID
	if isProblem(item.Outcome) {
		ids = append(ids, causeID{item.Outcome, item.Reason})
	}
	for _, warning := range item.Warnings {
		id := causeID{Reason: warning.Reason}
		if !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// A cause gathers the problems or warnings that have one reason.
type cause struct {
	causeID
	reason.Description
	// Remarks are the messages about the job as a whole.
	Remarks []string
	// Count is the number of items, and examples holds the first of them.
	Count    int
	examples []migrate.Item
}

// findings are a report's causes, each list in order of urgency.
type findings struct {
	problems, warnings []*cause
	byID               map[causeID]*cause
}

// findCauses groups problems and warnings, keeping at most maxExamples items of
// each cause. It shows every item to visit, which spares the caller a pass.
func (d document) findCauses(maxExamples int, visit func(migrate.Item)) (findings, error) {
	found := findings{byID: map[causeID]*cause{}}
	for _, warning := range d.Warnings {
		c := found.findOrAdd(causeID{Reason: warning.Reason})
		c.Remarks = append(c.Remarks, warning.Message)
	}
	for item, err := range d.Items {
		if err != nil {
			return findings{}, err
		}
		for _, id := range causesOf(item) {
			c := found.findOrAdd(id)
			c.Count++
			if len(c.examples) < maxExamples {
				c.examples = append(c.examples, item)
			}
		}
		visit(item)
	}

	slices.SortStableFunc(found.problems, byUrgency)
	slices.SortStableFunc(found.warnings, byUrgency)
	return found, nil
}

func (f *findings) findOrAdd(id causeID) *cause {
	if known, ok := f.byID[id]; ok {
		return known
	}
	c := &cause{causeID: id, Description: reason.Describe(string(id.Reason))}
	f.byID[id] = c
	if id.isWarning() {
		f.warnings = append(f.warnings, c)
	} else {
		f.problems = append(f.problems, c)
	}
	return c
}

// problemsTitle does not say "Problems" if even the worst needs no attention, as with expired keys.
func (f findings) problemsTitle() string {
	if len(f.problems) > 0 && !result.NeedsAttention(f.problems[0].Outcome) {
		return "Left as it is"
	}
	return "Problems"
}

// byUrgency orders two problems, or two warnings: by rank, then the larger first.
func byUrgency(a, b *cause) int {
	return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(b.Count, a.Count))
}

// rank is lowest for the worst problem. Among warnings, the alarms come first.
func (id causeID) rank() int {
	if !id.isWarning() {
		return presentations[id.Outcome].problemRank
	}
	if i := alarmIndex(id.Reason); i >= 0 {
		return i
	}
	return len(alarms)
}

// An alarm is a warning that stands beside the totals, since a key that has one
// may be counted there as if all were well.
type alarm struct {
	reason sources.Reason
	// text follows the number of keys.
	text string
}

// alarms lists the worst first.
var alarms = []alarm{
	{reason.ExtraAccess, "with more access in the org than in the source."},
	{reason.BrieflyDown, "briefly down while being replaced."},
}

func alarmIndex(code sources.Reason) int {
	return slices.IndexFunc(alarms, func(a alarm) bool { return a.reason == code })
}

func isAlarm(code sources.Reason) bool { return alarmIndex(code) >= 0 }

func hasAlarm(item migrate.Item) bool {
	return slices.ContainsFunc(item.Warnings, func(warning sources.Problem) bool { return isAlarm(warning.Reason) })
}

// Alarm says what an alarming cause means for its keys. It is empty for any other.
func (c *cause) Alarm() string {
	alarming := c.isWarning() && isAlarm(c.Reason)
	if !alarming || c.Count == 0 {
		return ""
	}
	return display.Count(c.Count, "key") + " " + alarms[alarmIndex(c.Reason)].text
}
