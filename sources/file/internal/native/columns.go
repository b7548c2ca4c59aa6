package native

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Columns is what the user says, with --column, about which column holds which field. The zero value says nothing.
type Columns struct {
	overrides []override
	// overridden marks the fields that no column holds by its name alone.
	overridden [fieldCount]bool
}

// An override is one --column FIELD=HEADER.
type override struct {
	target target
	header string
}

// ParseColumns checks a map from fields to headers or dotted paths. An empty
// header says that no column holds the field, whatever a column is called.
func ParseColumns(headers map[string]string) (Columns, error) {
	var c Columns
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

	// For an ignored column: the field that it may be a misspelling of, and the one that it may be about.
	nearMiss, hint field
}

// resolve finds what a column means: what the user says, or else what its name does.
func (c Columns) resolve(name string) *column {
	col := &column{name: name}
	for i, o := range c.overrides {
		if sameHeader(o.header, name) {
			col.targets = append(col.targets, o.target)
			col.overrides = append(col.overrides, i)
		}
		if strings.HasPrefix(strings.ToLower(o.header), strings.ToLower(name)+".") {
			col.onOverridePath = true
		}
	}
	if col.overrides != nil {
		return col
	}

	to := targetOf(name)
	switch {
	case to.field == noField:
		col.nearMiss = c.unlessOverridden(nearMiss(name))
		col.hint = c.unlessOverridden(hint(name))
	case to.attribute != "" || !c.overridden[to.field]:
		col.targets = []target{to}
	}
	return col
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

// checkColumns refuses a header, or a JSON object's names, that could be read wrongly.
// The noun is "column" or "field".
func checkColumns(columns []*column, noun string) error {
	var held holders
	for i, c := range columns {
		if c.nearMiss != noField {
			return fmt.Errorf("the %s %s looks like a misspelling of %q, and ignoring it could change what keys open; "+
				"rename it, or %s", noun, c.label(i), c.nearMiss, howToOverride(c.nearMiss))
		}
		for _, to := range c.targets {
			earlier := held.replace(to, c)
			if earlier != nil && earlier.isKeysID() == c.isKeysID() {
				return fmt.Errorf("the %ss %q and %q both hold %s; remove one, or choose with --column %[4]s=HEADER",
					noun, earlier.name, c.name, to)
			}
		}
	}

	for i, c := range columns {
		if held.lacks(c.hint) {
			return fmt.Errorf("the %s %s may hold %q, and ignoring it could keep keys working that should not; %s",
				noun, c.label(i), c.hint, howToOverride(c.hint))
		}
	}
	return nil
}

func howToOverride(f field) string {
	return fmt.Sprintf("pass --column %s=HEADER to use it or --column %[1]s= to do without", f)
}

// holders tells which column holds each target. Fields are kept out of the map,
// since JSON whose objects differ is checked again at every row.
type holders struct {
	fields     [fieldCount]*column
	attributes map[target]*column
}

// replace makes c the holder of a target, and returns the one before it, or nil.
func (h *holders) replace(to target, c *column) *column {
	if to.attribute == "" {
		earlier := h.fields[to.field]
		h.fields[to.field] = c
		return earlier
	}

	if h.attributes == nil {
		h.attributes = map[target]*column{}
	}
	earlier := h.attributes[to]
	h.attributes[to] = c
	return earlier
}

// lacks reports whether no column holds what a hint is about, in either of its forms.
func (h *holders) lacks(hinted field) bool {
	switch hinted {
	case fieldStatus:
		return h.fields[fieldStatus] == nil && h.fields[fieldRevoked] == nil
	case fieldExpiresAt:
		return h.fields[fieldExpiresAt] == nil && h.fields[fieldExpiresIn] == nil
	}
	return false
}
