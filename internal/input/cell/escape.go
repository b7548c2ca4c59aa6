package cell

import (
	"strconv"
	"strings"
	"unicode"
)

// Encode is Guard for a cell that must read back exactly. Text that an apostrophe cannot make harmless is written
// after one in quotes, with backslash escapes: '"a\x1bb". Guard never writes such a cell, so older files keep their meaning.
// Unguard(Encode(text)) is text.
func Encode(text string) string {
	if !needsEscapes(text) {
		return Guard(text)
	}
	return "'" + strings.ReplaceAll(strconv.Quote(text), ";", `\x3b`)
}

// unescape undoes Encode, given what follows the apostrophe.
func unescape(quoted string) (text string, ok bool) {
	if !strings.HasPrefix(quoted, `"`) || !strings.Contains(quoted, `\`) {
		return "", false
	}
	text, err := strconv.Unquote(quoted)
	return text, err == nil && needsEscapes(text)
}

func needsEscapes(text string) bool { return hasControl(text) || hidesFormula(text) }

// hasControl spots what a terminal would obey, or a reader take for damage. Tabs and line ends are ordinary text.
func hasControl(text string) bool {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	return strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\t' && r != '\n' })
}

// hidesFormula spots a;=1+1. A spreadsheet that splits at semicolons or tabs overlooks the quotes of a cell
// in the middle of a line, and so starts a new cell after each of those, and after a line end.
func hidesFormula(text string) bool {
	atCellStart := false
	for _, r := range text {
		switch {
		case r == ';', r == '\t', r == '\n':
			atCellStart = true
		case r == ' ', r == '"':
			// A spreadsheet may drop these.
		case atCellStart && strings.ContainsRune(formulaStarts, r):
			return true
		default:
			atCellStart = false
		}
	}
	return false
}
