package display

import (
	"bytes"
	"fmt"
	"unicode/utf16"
)

// JSON escapes the controls that encoding/json lets through, C1 and bidi
// among them, since JSON is read in terminals too. The values stay the same.
func JSON(text []byte) []byte {
	hidden := func(r rune) bool { return r != '\n' && isHidden(r) }
	if !bytes.ContainsFunc(text, hidden) {
		return text
	}
	var escaped []byte
	for _, r := range string(text) {
		if !hidden(r) {
			escaped = append(escaped, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}
