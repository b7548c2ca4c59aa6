package native

import (
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A verdict is what a value in a column that is not read means for its key.
type verdict int

const (
	harmless verdict = iota
	// worthAWarning is counted, and named at the end of the file.
	worthAWarning
	// tooDoubtful stops the file until the user has said what the column is.
	tooDoubtful
	switchedOff
)

// A doubt is a verdict on the column with this index.
type doubt struct {
	index   int
	verdict verdict
}

// isUnread marks a column whose values are weighed: it holds no field, and the user has not dismissed it.
func (c *column) isUnread() bool { return c.isIgnored() && !c.isDismissed }

// weighUnread looks for evidence that the key is off. It comes after the fields, which settle what is still in doubt.
func (b *builder) weighUnread() {
	for i, v := range b.row.values {
		c := b.row.columns[i]
		if !c.isUnread() || isBlank(v) {
			continue
		}
		if c.sense.topic == secretHashed || c.sense.topic == keyHashed {
			b.dropIfHashed(i)
			continue
		}

		switch verdict := b.verdictOn(c, v, b.row.columns); verdict {
		case harmless:
		case switchedOff:
			b.switchOffBy(i)
		default:
			b.doubts = append(b.doubts, doubt{index: i, verdict: verdict})
		}
	}
}

func isBlank(v value) bool {
	return v.isEmpty() || (v.isScalar() && (v.raw == "" || cell.IsNull(v.raw)))
}

func (b *builder) switchOffBy(index int) {
	if b.isOff() {
		return
	}
	b.Revoked = true
	adapter.Warn(&b.Record, reason.Reinterpreted, fieldStatus.String(),
		"The key arrives revoked, since %s says that it is off.", b.row.columns[index].label(index))
}

// dropIfHashed keeps a hash from passing for the value. It would fit Apigee's alphabet, and match no client.
func (b *builder) dropIfHashed(index int) {
	c := b.row.columns[index]
	status, err := input.ParseStatus(b.row.values[index].text())
	switch {
	case err != nil, status != input.On, c.sense.bearing < onHolder:
	case c.sense.topic == keyHashed:
		b.fail(reason.NotAKey, fieldKey.String(), c.label(index)+" says that this is not the key itself. Export the real values.")
	case !b.Secret.IsZero():
		b.Secret = sources.Secret{}
		adapter.Warn(&b.Record, reason.NotCarried, fieldSecret.String(),
			"%s says that this is not the secret itself, so a new one is made. A client that sends its secret needs that.", c.label(index))
	}
}

// verdictOn weighs a value by the name of its column. beside are the record's columns.
func (o Options) verdictOn(c *column, v value, beside []*column) verdict {
	s := c.sense
	switch {
	case !v.isScalar() && s.topic == offSwitch && s.bearing != aside:
		return warnIf(v.hasChildren()) // the details of a ban, or a list of what is revoked
	case v.kind == objectValue:
		return harmless // its members are columns too
	case s.topic == noTopic || v.kind == listValue:
		return warnIf(holdsOffWord(v))
	case s.topic == expiryTopic:
		return o.verdictOnExpiry(s, v.text(), beside)
	}

	status, err := o.Statuses.parse(v.text())
	if s.topic == offSwitch {
		status, err = o.Statuses.parseRevoked(v.text(), o.Dates)
	}
	isUnknown := err != nil && !saysOff(v.text())
	switch {
	case status == input.On, status == input.Unstated:
		return harmless
	case isUnknown && (s.bearing == aside || isDate(v.text(), o.Dates)):
		return harmless
	case isUnknown && (c.isNested || holdsAny(beside, fieldStatus, fieldRevoked)), s.bearing == aside:
		return worthAWarning
	case isUnknown, s.bearing == unsure:
		return tooDoubtful
	}
	return switchedOff
}

func (o Options) verdictOnExpiry(s sense, text string, beside []*column) verdict {
	when, err := o.Dates.Parse(text)
	isNever := err == nil && when.IsZero()
	switch {
	case isNever:
		return harmless
	case s.bearing == aside, holdsAny(beside, fieldExpiresAt, fieldExpiresIn):
		return warnIf(err == nil && when.Before(time.Now()))
	case isDate(text, o.Dates), s.bearing == onKey && strings.ContainsAny(text, "0123456789"):
		return tooDoubtful
	}
	return worthAWarning
}

func warnIf(isDoubtful bool) verdict {
	if isDoubtful {
		return worthAWarning
	}
	return harmless
}

// holdsOffWord looks at a text, or at each text in a list or an object.
func holdsOffWord(v value) bool {
	if v.isScalar() {
		return saysOff(v.text()) || input.MentionsOff(v.text())
	}
	for _, child := range v.children() {
		if holdsOffWord(child) {
			return true
		}
	}
	return false
}

func holdsAny(columns []*column, fields ...field) bool {
	return slices.ContainsFunc(columns, func(c *column) bool { return slices.ContainsFunc(fields, c.holds) })
}

// warnOfDoubts is for a key that arrives approved.
func (b *builder) warnOfDoubts() {
	if b.blankStatus != "" {
		adapter.Warn(&b.Record, reason.Reinterpreted, fieldStatus.String(),
			"The key arrives approved, though %s is empty. If that means no in the source, write false.", b.blankStatus)
	}
	if slices.ContainsFunc(b.row.values, func(v value) bool { return v.marks.Struck && !v.isEmpty() }) {
		adapter.Warn(&b.Record, reason.Reinterpreted, fieldStatus.String(),
			"The key arrives approved, though text in its row is struck through. If that means revoked, say so in a status column.")
	}
	if slices.ContainsFunc(b.Tags, saysOff) {
		adapter.Warn(&b.Record, reason.Reinterpreted, fieldStatus.String(),
			"The key arrives approved, though one of its tags says that it is off. If it is, say so in a status column.")
	}
	for _, d := range b.doubts {
		if holdsOffWord(b.row.values[d.index]) {
			adapter.Warn(&b.Record, reason.UnknownColumn, "",
				"The key arrives approved, though the ignored column %s says that something is off. "+
					"If that is a status, name it with --column status=HEADER, app_status=HEADER or owner_status=HEADER.",
				b.row.columns[d.index].label(d.index))
			return
		}
	}
}
