// Package cell keeps text from being run as a formula by a spreadsheet, and
// takes such guards off again.
package cell

import "strings"

// Empty is a cell that holds an empty text, where an empty cell holds nothing.
const Empty = "'"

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
// wrapper, and without a guarding apostrophe. An apostrophe that guards
// nothing, as in "'t Hooft", is part of the text.
func Unguard(cell string) string {
	if text, ok := strings.CutPrefix(cell, "'"); ok && (text == "" || needsGuard(text)) {
		return text
	}
	cell = strings.TrimSpace(cell)
	switch {
	case len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`):
		return strings.ReplaceAll(cell[2:len(cell)-1], `""`, `"`)
	case len(cell) >= 2 && cell[0] == '\'' && '0' <= cell[1] && cell[1] <= '9':
		return cell[1:]
	}
	return cell
}

// IsNull reports whether the cell is what a SQL client writes for no value.
func IsNull(cell string) bool {
	return cell == "NULL" || cell == "null" || cell == `\N` || cell == "<nil>"
}

func needsGuard(text string) bool {
	return text != "" && (strings.IndexByte("=+-@'", text[0]) >= 0 || strings.TrimSpace(text) != text || IsNull(text))
}
