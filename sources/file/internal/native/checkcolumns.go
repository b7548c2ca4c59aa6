package native

import (
	"fmt"
	"slices"
)

// checkColumns refuses a header, or a JSON object's names, that could be read wrongly.
// The noun is "column" or "field".
func checkColumns(columns []*column, noun string) error {
	var held holders
	for i, c := range columns {
		if c.nearMiss != noField {
			return fmt.Errorf("the %s %s looks like a misspelling of %q, and ignoring it could change what keys open; "+
				"rename it, or %s", noun, c.label(i), c.nearMiss, howToRead(stepToRead(c, c.nearMiss, columns)))
		}
		for _, to := range c.targets {
			if to.field.isSwitch() {
				continue // each of these can only switch off, so there may be any number
			}
			earlier := held.replace(to, c)
			if earlier != nil && earlier.isKeysID() == c.isKeysID() {
				return fmt.Errorf("the %ss %q and %q both hold %s; remove one, or choose with --column %[4]s=HEADER",
					noun, earlier.name, c.name, to)
			}
		}
	}
	return nil
}

// howToRead ends a sentence on a column that may hold a field. Its one complete flag is the safe one.
func howToRead(step string) string {
	return step + " to read it. Only if it has no bearing on the keys, name it with --ignore-column"
}

// stepToRead says how a column comes to count as a field. --column names one column
// for a field, so it is no advice where it would displace another that limits access.
func stepToRead(c *column, f field, beside []*column) string {
	isChosen := func(other *column) bool { return other.holds(f) && other.overrides != nil }
	switch {
	case f.isExpiry() && holdsAny(beside, f):
		return "put the earlier of the two dates in the column of " + f.String()
	case f.isSwitch() && slices.ContainsFunc(beside, isChosen):
		return fmt.Sprintf("keep the flags and rename it to %q", f)
	}
	return fmt.Sprintf("pass --column %s=%s", f, c.flagValue())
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
