package input

import (
	"strings"

	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Key takes a key or secret from a cell, without spaces and guards. The problem,
// which names field, is for a value that a spreadsheet has turned into a number.
func Key(field, text string) (sources.Secret, *sources.Problem) {
	// No key starts with an apostrophe, so here it is always a guard.
	text, guarded := strings.CutPrefix(text, "'")
	if !guarded {
		text = cell.Unguard(text)
	}
	text = strings.TrimSpace(text)

	if isScientific(text) {
		return sources.Secret{}, &sources.Problem{
			Reason: reason.MangledKey,
			Field:  field,
			Message: "A spreadsheet has turned the " + field + " into a number and lost digits of it. " +
				"Export it again from its source, and import the column as text.",
		}
	}
	return sources.NewSecret(text), nil
}

// A bare 1E5 could be a key of hex digits. A spreadsheet writes a sign or a point.
var scientific = lazyRegexp(`^-?\d([.,]\d+[eE][+-]?|[eE]\+)\d+$`)

func isScientific(text string) bool {
	return strings.ContainsAny(text, ".,+") && scientific().MatchString(text)
}
