package native

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Columns is what the user says about which column holds which field, and which hold none. The zero value says nothing.
type Columns struct {
	overrides []override
	// overridden marks the fields that no column holds by its name alone.
	overridden [fieldCount]bool
	// dismissed are the headers of --ignore-column.
	dismissed []string
}

// An override is one --column FIELD=HEADER.
type override struct {
	target target
	header string
}

// ParseColumns checks a map from fields to headers or dotted paths. An empty
// header says that no column holds the field, whatever a column is called.
func ParseColumns(headers map[string]string, ignored []string) (Columns, error) {
	c := Columns{dismissed: ignored}
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		to := targetOf(name)
		if to.field == noField {
			return Columns{}, unknownFieldError(name)
		}
		if to.attribute == "" {
			if c.overridden[to.field] {
				return Columns{}, fmt.Errorf("--column names the field %s twice", to.field)
			}
			c.overridden[to.field] = true
		}
		if header := strings.TrimSpace(headers[name]); header != "" {
			if c.dismisses(header) {
				return Columns{}, fmt.Errorf("--column and --ignore-column both name %q; keep one", header)
			}
			c.overrides = append(c.overrides, override{target: to, header: header})
		}
	}
	return c, nil
}

func unknownFieldError(name string) error {
	var known []string
	for f := noField + 1; f < fieldAttributes; f++ {
		known = append(known, f.String())
	}
	return fmt.Errorf("--column FIELD=HEADER: %q is no field; use one of %s, attr.NAME, app_attr.NAME or owner_attr.NAME",
		name, strings.Join(known, ", "))
}

// A column is what a header, or a name in JSON, has been found to mean.
type column struct {
	name string
	// targets are where its values go. An ignored column has none.
	targets []target
	// overrides are those that name this column, as indexes into Columns.overrides.
	overrides []int
	// onOverridePath marks a JSON object or list that an override's dotted path leads into.
	onOverridePath bool

	// isDismissed marks a column that the user has said to ignore, and isNested one inside an object that is not read.
	isDismissed, isNested bool

	// nearMiss is the field that an ignored column may be a misspelling of.
	nearMiss field
	// sense is what its name says of access.
	sense sense
}

// resolve finds what a column means: what the user says, or else what its name does.
func (c Columns) resolve(name string) *column {
	col := c.resolveByUser(name)
	if col.overrides != nil || col.isDismissed {
		return col
	}

	to := targetOf(name)
	col.sense = c.senseOf(name)
	isKeysSwitch := col.sense.topic.isSwitch() && col.sense.bearing == onKey
	switch {
	case to.field == noField && isKeysSwitch:
		col.targets = []target{{field: col.sense.topic.field()}}
	case to.field == noField && col.sense.isSpeltRight():
		// Its values are weighed row by row.
	case to.field == noField:
		col.nearMiss = c.unlessOverridden(nearMiss(name))
	case to.attribute != "" || !c.overridden[to.field]:
		col.targets = []target{to}
	default:
		// The user has chosen another column, so this one's unknown words do not count. But if it says off, that does.
		col.sense.bearing = min(col.sense.bearing, onHolder)
	}
	return col
}

// resolveNested is resolve for a name inside an object that is not read, or around the record. No such name is a field's.
func (c Columns) resolveNested(name string) *column {
	col := c.resolveByUser(name)
	col.isNested = true
	if col.overrides == nil && !col.isDismissed {
		col.sense = c.senseOf(name)
		col.sense.bearing = min(col.sense.bearing, onHolder)
	}
	return col
}

func (c Columns) resolveByUser(name string) *column {
	col := &column{name: name, isDismissed: c.dismisses(name)}
	for i, o := range c.overrides {
		if sameHeader(o.header, name) {
			col.targets = append(col.targets, o.target)
			col.overrides = append(col.overrides, i)
		}
		if _, ok := cutPath(o.header, name); ok {
			col.onOverridePath = true
		}
	}
	return col
}

// cutPath returns what follows parent in a dotted path.
func cutPath(path, parent string) (rest string, ok bool) {
	return strings.CutPrefix(strings.ToLower(path), strings.ToLower(parent)+".")
}

func (c Columns) dismisses(name string) bool {
	return slices.ContainsFunc(c.dismissed, func(header string) bool { return sameHeader(header, name) })
}

// senseOf is a name's sense in the light of what the user has said.
func (c Columns) senseOf(name string) sense {
	// What stands beside the key in its object is the key's, whatever that object is called.
	keyPath := c.headerOf(fieldKey)
	if dot := strings.LastIndexByte(keyPath, '.'); dot >= 0 && len(name) > dot && strings.EqualFold(name[:dot+1], keyPath[:dot+1]) {
		name = name[dot+1:]
	}

	s := senseOf(name)
	f := s.topic.field()
	if c.overridden[f] && c.headerOf(f) == "" {
		s.bearing = aside // the user has said that no column holds it
	}
	return s
}

// headerOf returns the header that the user has named for a field, or "".
func (c Columns) headerOf(f field) string {
	for _, o := range c.overrides {
		if o.target == (target{field: f}) {
			return o.header
		}
	}
	return ""
}

func (c Columns) resolveAll(names []string) []*column {
	columns := make([]*column, len(names))
	for i, name := range names {
		columns[i] = c.resolve(name)
	}
	return columns
}

// unlessOverridden drops a doubt about a field that the user has settled.
func (c Columns) unlessOverridden(f field) field {
	if c.overridden[f] {
		return noField
	}
	return f
}

func sameHeader(a, b string) bool {
	singleSpaced := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	return strings.EqualFold(singleSpaced(a), singleSpaced(b))
}

func (c *column) isIgnored() bool { return c.targets == nil }

// isInferred marks a column that only the words of its name have made a status.
func (c *column) isInferred() bool {
	return !c.isIgnored() && c.overrides == nil && targetOf(c.name).field == noField
}

func (c *column) holds(f field) bool { return slices.Contains(c.targets, target{field: f}) }

// isKeysID marks StackQL's column that repeats consumerKey, and so may stand beside it.
func (c *column) isKeysID() bool { return c.overrides == nil && fold(c.name) == "keysid" }

// label is how messages name a column: by its place, if its name could be a key.
func (c *column) label(index int) string {
	// In a dotted name only the prefix is a near miss, and the rest may be anything.
	nearlyKnown := c.nearMiss != noField && !strings.Contains(c.name, ".")
	safeToShow := !c.isIgnored() || nearlyKnown || isPlainName(c.name)
	if safeToShow {
		return strconv.Quote(c.name)
	}
	return "number " + strconv.Itoa(index+1)
}

// flagValue is the column as a message's advice gives it to a flag.
func (c *column) flagValue() string {
	switch {
	case !isPlainName(c.name):
		return "HEADER"
	case strings.ContainsAny(c.name, " ()?"):
		return "'" + c.name + "'"
	}
	return c.name
}
