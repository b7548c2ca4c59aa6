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

// IsPlaceholder reports whether text stands in for a value: a variable, a mask or a word such as REDACTED.
func IsPlaceholder(text string) bool {
	return isVariableOrMask(text) || isPlaceholderWord(text)
}

// These patterns are slow, so each is tried only after a cheap test that rules out nearly every real key.
var (
	// A bare 1E5 could be a key of hex digits. A spreadsheet writes a sign or a point.
	scientific      = lazyRegexp(`^-?\d([.,]\d+[eE][+-]?|[eE]\+)\d+$`)
	variableOrMask  = lazyRegexp(`\$\{|\{\{|^<.*>$|^\[.*\]$|^\$\(.*\)$|^\$[A-Z][A-Z0-9_]*$|\*{3}`)
	placeholderWord = lazyRegexp(`(?i)^(x{4,}|-+|null|nil|none|nan|n/a|undefined|unknown|tbd|todo|` +
		`redacted|hidden|masked|removed|placeholder|your[_-]?(api[_-]?)?(key|secret)([_-]?here)?)$`)
)

func isScientific(text string) bool {
	return strings.ContainsAny(text, ".,+") && scientific().MatchString(text)
}

func isVariableOrMask(text string) bool {
	return strings.ContainsAny(text, "${<*[") && variableOrMask().MatchString(text)
}

func isPlaceholderWord(text string) bool {
	const maxLength = 64
	if len(text) > maxLength || strings.ContainsAny(text, "0123456789") {
		return false
	}
	return placeholderWord().MatchString(text)
}
