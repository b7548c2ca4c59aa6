package input

import (
	"bytes"
	"io"
	"strings"
	"unicode"

	"github.com/keyhaul/keyhaul/internal/scrub"
)

// IsKeyList reports whether the file starts with nothing but keys, one to a line, and comments.
func (f *File) IsKeyList() bool {
	lines := bytes.FieldsFunc(f.Head(), isLineEnd)
	if len(f.Head()) == headSize && len(lines) > 0 {
		lines = lines[:len(lines)-1] // it may be cut
	}
	keys := 0
	for _, line := range lines {
		text := string(bytes.Trim(line, " \t\""))
		switch {
		case text == "", text[0] == '#':
		case scrub.LooksLikeKey(text):
			keys++
		case keys == 0, strings.ContainsAny(text, " "+tableDelimiters):
			return false
		}
	}
	return keys > 0
}

// ListTable reads a file with no header as a table of one column.
func (f *File) ListTable(column string) *Table {
	open := func() (rowReader, io.Closer, error) { return f.openCSV(',', false) }
	return &Table{Header: []string{column}, file: f, open: open}
}

// fixedWidthRule matches the dashes under each of several headings.
var fixedWidthRule = lazyRegexp(`(?m)^ *-{2,}( +-+)+ *\r?$`)

// IsFixedWidth reports whether the file has a table whose columns only spaces keep apart.
func (f *File) IsFixedWidth() bool { return fixedWidthRule().Match(f.Head()) }

// MentionsOff reports whether a word of a remark is a status that is off, as in "revoked in May". A plain "no" does not count.
func MentionsOff(text string) bool {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if len(word) <= len("false") || len(word) > len("deactivated") {
			continue
		}
		if status, err := ParseStatus(word); err == nil && status == Off {
			return true
		}
	}
	return false
}
