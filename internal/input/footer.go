package input

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

// A footer follows what a SQL client prints under a table: the count of its rows, and then remarks such as the time taken.
type footer struct {
	// rows counts those since the start or the last count, as a file may hold several results.
	rows       int
	afterCount bool
	mismatches []string
}

const maxMismatches = 5

var rowCount = lazyRegexp(`(?i)^\(?(\d+) rows?(?: (?:affected|in set|selected|returned|fetched))?\.?\)?(?: \(.*\))?$`)

// takes reports whether the row is part of a footer.
func (f *footer) takes(row Row) bool {
	if width(row.Cells) != 1 {
		return false
	}
	text := row.Cell(0)
	// In a table of one column, a word alone may be a key.
	if !strings.Contains(text, " ") {
		return false
	}
	match := rowCount().FindStringSubmatch(text)
	if match == nil {
		return f.afterCount && row.isProse()
	}

	count, _ := strconv.Atoi(match[1])
	if count != f.rows && len(f.mismatches) < maxMismatches {
		f.mismatches = append(f.mismatches, fmt.Sprintf("line %d counts %s, but the table above it has %d; export it again, whole",
			row.Line, display.Count(count, "row"), f.rows))
	}
	f.rows = 0
	f.afterCount = true
	return true
}

func (f *footer) countRow() {
	f.rows++
	f.afterCount = false
}
