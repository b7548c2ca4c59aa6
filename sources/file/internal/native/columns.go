package native

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Columns is the user's word on which column holds which field. The zero value says nothing.
type Columns struct {
	choices []choice
	// decided marks fields that no other column may stand for.
	decided [fieldCount]bool
}

type choice struct {
	target
	header string
}

// ParseColumns checks a map from fields to headers or dotted paths. An empty
// header says that no column holds the field, whatever a column is called.
func ParseColumns(headers map[string]string) (Columns, error) {
	var c Columns
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		to := targetOf(name)
		switch {
		case to.field == ignored:
			var names []string
			for f := ignored + 1; f < attributes; f++ {
				names = append(names, f.String())
			}
			return Columns{}, fmt.Errorf("--column FIELD=HEADER: %q is no field; use one of %s, attr.NAME, app_attr.NAME or owner_attr.NAME", name, strings.Join(names, ", "))
		case to.attribute == "" && c.decided[to.field]:
			return Columns{}, fmt.Errorf("--column names the field %s twice", to.field)
		case to.attribute == "":
			c.decided[to.field] = true
		}
		if header := strings.TrimSpace(headers[name]); header != "" {
			c.choices = append(c.choices, choice{to, header})
		}
	}
	return c, nil
}

// A column is what a header, or a name in JSON, has been found to mean.
type column struct {
	name    string
	targets []target
	// choices are the user's that name this column, as indexes.
	choices []int
	// For an ignored column: the field that it may be a misspelling of, or may be about.
	nearMiss, hint field
	// holdsChoice marks a JSON object or list that a dotted path leads into.
	holdsChoice bool
}

func (c Columns) column(name string) *column {
	col := &column{name: name}
	for i, chosen := range c.choices {
		if sameHeader(chosen.header, name) {
			col.targets, col.choices = append(col.targets, chosen.target), append(col.choices, i)
		}
		if strings.HasPrefix(strings.ToLower(chosen.header), strings.ToLower(name)+".") {
			col.holdsChoice = true
		}
	}
	if col.targets != nil {
		return col
	}
	switch to := targetOf(name); {
	case to.field == ignored:
		if col.nearMiss = nearMiss(name); c.decided[col.nearMiss] {
			col.nearMiss = ignored
		}
		if col.hint = hint(name); c.decided[col.hint] {
			col.hint = ignored
		}
	case to.attribute != "" || !c.decided[to.field]:
		col.targets = []target{to}
	}
	return col
}

func sameHeader(a, b string) bool {
	return strings.EqualFold(strings.Join(strings.Fields(a), " "), strings.Join(strings.Fields(b), " "))
}

func (c *column) holds(f field) bool { return slices.Contains(c.targets, target{field: f}) }

// isKeysID marks StackQL's column that repeats consumerKey, and so may stand beside it.
func (c *column) isKeysID() bool { return c.choices == nil && fold(c.name) == "keysid" }

// label is how messages name a column: by its place, if its name could be a key.
func (c *column) label(place int) string {
	if c.targets != nil || c.nearMiss != ignored && !strings.Contains(c.name, ".") || plainName.MatchString(c.name) {
		return strconv.Quote(c.name)
	}
	return "number " + strconv.Itoa(place+1)
}

// checkColumns refuses a header, or a JSON object's names, that could be read wrongly.
// The noun is "column" or "field".
func checkColumns(columns []*column, noun string) error {
	var held [fieldCount]*column
	var attributeColumns map[target]*column
	for i, c := range columns {
		if c.nearMiss != ignored {
			return fmt.Errorf("the %s %s looks like a misspelling of %q, and ignoring it could change what keys open; rename it, or %s",
				noun, c.label(i), c.nearMiss, howToDecide(c.nearMiss))
		}
		for _, to := range c.targets {
			other := held[to.field]
			if to.attribute == "" {
				held[to.field] = c
			} else if other = attributeColumns[to]; attributeColumns == nil {
				attributeColumns = map[target]*column{to: c}
			} else {
				attributeColumns[to] = c
			}
			if other != nil && other.isKeysID() == c.isKeysID() {
				return fmt.Errorf("the %ss %q and %q both hold %s; remove one, or choose with --column %[4]s=HEADER", noun, other.name, c.name, to)
			}
		}
	}
	for i, c := range columns {
		if c.hint == status && held[status] == nil && held[revoked] == nil || c.hint == expiresAt && held[expiresAt] == nil && held[expiresIn] == nil {
			return fmt.Errorf("the %s %s may hold %q, and ignoring it could keep keys working that should not; %s",
				noun, c.label(i), c.hint, howToDecide(c.hint))
		}
	}
	return nil
}

func howToDecide(f field) string {
	return fmt.Sprintf("pass --column %s=HEADER to use it or --column %[1]s= to do without", f)
}
