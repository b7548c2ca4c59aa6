package native

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const (
	// maxIgnoredNamed is how many ignored columns a warning names.
	maxIgnoredNamed = 20
	// maxSurveyed bounds the memory for a file whose objects all have names of their own.
	maxSurveyed = 1000
	// maxDatesTried is how many of a column's values must be dates for all to count as such. Parsing one is slow.
	maxDatesTried = 100
)

// A survey follows the columns that are not read through a file, to tell what their values look like.
type survey struct {
	ignoredLabels []string
	// inferred says how each column is read that only its words have made a status.
	inferred []string

	// working counts the valid keys that arrive approved. Only their rows are tallied.
	working int
	tallies []*tally
	byName  map[string]*tally

	// ownerless counts the keys that have a name or id and no owner, and ownerFlag is a --column that may give them one.
	ownerless int
	ownerFlag string
}

// A tally counts one column's values.
type tally struct {
	column *column
	label  string
	// beside is a row's columns, of which advice must displace none.
	beside []*column
	// doubted are those that the column's name or a word such as "suspended" has put in doubt.
	filled, doubted int
	yes, no, digits int
	dates           int
}

func (s *survey) noteColumns(columns []*column) {
	if !holdsAny(columns, fieldKey) {
		return // the names themselves may then be the keys, and must not be shown
	}
	for i, c := range columns {
		isListed := c.isUnread() && !c.isNested && c.name != ""
		switch {
		case isListed && len(s.ignoredLabels) <= maxIgnoredNamed:
			s.noteIgnored(c.label(i))
		case c.sense.bearing == onKey && c.isInferred():
			s.noteInferred(fmt.Sprintf("%q as %s", c.name, c.targets[0]))
		}
	}
}

func (s *survey) noteInferred(reading string) {
	if len(s.inferred) < maxIgnoredNamed && !slices.Contains(s.inferred, reading) {
		s.inferred = append(s.inferred, reading)
	}
}

func (s *survey) noteIgnored(label string) {
	if slices.Contains(s.ignoredLabels, label) {
		return
	}
	if len(s.ignoredLabels) == maxIgnoredNamed {
		label = "and more"
	}
	s.ignoredLabels = append(s.ignoredLabels, label)
}

// noteRow takes a valid record and its row.
func (s *survey) noteRow(r row, record builtRecord) {
	if record.Owner.Name == "" && record.Name != "" {
		s.noteOwnerless(r)
	}
	if !record.works {
		return
	}

	s.working++
	for i, v := range r.values {
		if r.columns[i].isUnread() && v.isScalar() && !isBlank(v) {
			s.tallyOf(r, i).add(v.text())
		}
	}
	for _, d := range record.doubts {
		s.tallyOf(r, d.index).doubted++
	}
}

func (s *survey) noteOwnerless(r row) {
	s.ownerless++
	if s.ownerless > 1 {
		return
	}
	for i, v := range r.values {
		c := r.columns[i]
		switch {
		case c.isUnread() && v.isScalar() && strings.Contains(v.raw, "@"):
			s.ownerFlag = "developer=" + c.flagValue()
			return
		case c.holds(fieldUserName):
			s.ownerFlag = "owner=" + c.flagValue()
		}
	}
}

func (s *survey) tallyOf(r row, index int) *tally {
	c := r.columns[index]
	if t, ok := s.byName[c.name]; ok {
		return t
	}
	t := &tally{column: c, label: c.label(index), beside: slices.Clone(r.columns)}
	if s.byName == nil {
		s.byName = map[string]*tally{}
	}
	if len(s.tallies) < maxSurveyed {
		s.byName[c.name] = t
		s.tallies = append(s.tallies, t)
	}
	return t
}

func (t *tally) add(text string) {
	if t.yes+t.no == t.filled {
		t.addIfYesOrNo(text)
	}
	if t.dates == t.filled && (t.dates >= maxDatesTried || isDate(text, input.Dates{})) {
		t.dates++
	}
	t.filled++
}

// ticks and crosses are how a spreadsheet's users write yes and no.
var (
	ticks   = strings.Fields("x X ✓ ✔ ☑ ✅")
	crosses = strings.Fields("✗ ✘ ☐ ❌")
)

func (t *tally) addIfYesOrNo(text string) {
	status, err := input.ParseStatus(text)
	switch {
	case status == input.On, slices.Contains(ticks, text):
		t.yes++
	case err == nil, slices.Contains(crosses, text):
		t.no++
	}
	if text == "0" || text == "1" {
		t.digits++
	}
}

// finding says what in the column looks like a switch, or nothing.
func (t *tally) finding(working int) string {
	rows := func(count int) string { return fmt.Sprintf("%d of %s", count, display.Count(working, "approved key")) }
	isYesOrNo := t.filled > 0 && t.yes+t.no == t.filled
	// A column of nothing but 0, or of nothing but 1, is more likely a count.
	isOneNumber := t.digits == working && (t.yes == 0 || t.no == 0)
	switch {
	case t.doubted > 0:
		return "it may say that " + rows(t.doubted) + " should be off"
	case t.column.sense.topic != noTopic:
		return "" // its values have been weighed by its name
	case isYesOrNo && !isOneNumber:
		return fmt.Sprintf("it says no for %s, and yes for %d", rows(t.no), t.yes)
	case t.dates == t.filled && t.dates > 0 && 2*t.dates <= working:
		return "it has a date for only " + rows(t.dates)
	}
	return ""
}

// warn gives the findings at the end of a file. The noun is "column" or "field".
func (s *survey) warn(sink sources.Sink, file, noun string) {
	if len(s.ignoredLabels) > 0 {
		adapter.WarnSource(sink, reason.UnknownColumn, "",
			"%s: these %ss are ignored: %s. To keep one, use --column FIELD=HEADER or --column attr.NAME=HEADER.",
			file, noun, strings.Join(s.ignoredLabels, ", "))
	}
	if len(s.inferred) > 0 {
		adapter.WarnSource(sink, reason.Reinterpreted, fieldStatus.String(),
			"%s: going by the name, keyhaul reads %s.", file, strings.Join(s.inferred, ", "))
	}
	for _, t := range s.tallies {
		if finding := t.finding(s.working); finding != "" {
			adapter.WarnSource(sink, reason.PossibleStatus, "", "%s: the %s %s is not read, and %s. If it decides access, %s.",
				file, noun, t.label, finding, t.advice())
		}
	}
	if s.ownerless > 0 {
		adapter.WarnSource(sink, reason.Reinterpreted, fieldOwner.String(),
			"%s: no %s gives the owner of %s. Without --owner or --owner-template, a key's name or id becomes its owner, "+
				"and keys with one name share it. To read the owners, pass --column %s.",
			file, noun, display.Count(s.ownerless, "key"), cmp.Or(s.ownerFlag, "owner=HEADER"))
	}
}

func (t *tally) advice() string {
	f := t.column.sense.topic.field()
	switch {
	case f != noField:
	case t.doubted > 0:
		f = fieldStatus
	case t.dates > 0:
		f = fieldRevoked
	default:
		return "pass --column status=HEADER if yes means that a key works, or --column revoked=HEADER if it means the opposite"
	}
	return stepToRead(t.column, f, t.beside)
}
