// Package cell holds what the writers and the readers of CSV agree on. Text goes
// in and comes out as a cell that a spreadsheet will not run as a formula, and
// such a cell goes in and comes out as the same text.
package cell

import "strings"

// Empty is a cell that holds an empty text, where an empty cell holds nothing.
const Empty = "'"

// ListSeparators are the characters that split a cell into a list, unless it is written as JSON.
const ListSeparators = ";,|\r\n"

// formulaStarts are the characters with which a spreadsheet takes a cell for a formula.
const formulaStarts = "=+-@"

// Guard puts an apostrophe before text that a spreadsheet would run, or that a
// reader would trim or take for no value.
// Unguard(Guard(text)) is text.
func Guard(text string) string {
	if needsGuard(text) {
		return "'" + text
	}
	return text
}

// Unguard returns a cell's text: without the spaces around it, without an ="…"
// wrapper, and without a guarding apostrophe or Encode's escapes. An apostrophe that guards
// nothing, as in "'t Hooft", is part of the text.
func Unguard(cell string) string {
	if text, ok := strings.CutPrefix(cell, "'"); ok {
		if text == "" || needsGuard(text) {
			return text
		}
		if unescaped, ok := unescape(text); ok {
			return unescaped
		}
	}

	cell = strings.TrimSpace(cell)
	switch {
	case isTextFormula(cell):
		return strings.ReplaceAll(cell[2:len(cell)-1], `""`, `"`)
	case isGuardedNumber(cell):
		return cell[1:]
	}
	return cell
}

// IsNull reports whether the cell is what a SQL client writes for no value.
func IsNull(cell string) bool {
	switch cell {
	case "NULL", "null", `\N`, "<nil>":
		return true
	}
	return false
}

func needsGuard(text string) bool {
	if text == "" {
		return false
	}
	startsLikeFormula := strings.IndexByte(formulaStarts+"'", text[0]) >= 0
	return startsLikeFormula || strings.TrimSpace(text) != text || IsNull(text)
}

// isTextFormula matches ="0123", which is one way to keep a spreadsheet from making a number of text.
func isTextFormula(cell string) bool {
	return len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`)
}

// isGuardedNumber matches '0123, which is the other way.
func isGuardedNumber(cell string) bool {
	return len(cell) >= 2 && cell[0] == '\'' && '0' <= cell[1] && cell[1] <= '9'
}
