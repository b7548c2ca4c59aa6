package aws

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// detectImportFile goes by UsagePlanIds, the one column that is AWS's alone. Without it the
// table may be anybody's, and AWS's rules must not settle what its author never meant: that
// the last of two rows wins, that an empty cell is enabled, or that a column does not count.
// Such a table is taken only if it leaves them nothing to settle.
func detectImportFile(f *input.File) bool {
	table, err := f.Table(importTable)
	if err != nil {
		return false
	}
	columns := foldColumns(table.Header)
	if slices.Contains(columns, "usageplanids") {
		return true
	}

	startsAsCSV := f.Shape().Syntax == input.Plain && table.Line == 1
	if !startsAsCSV || slices.ContainsFunc(columns, isForeignColumn) {
		return false
	}
	file := importFile{File: f, table: table, columns: columns}
	return file.hasOnlyPlainRows()
}

func isForeignColumn(column string) bool {
	return column != "" && !slices.Contains(importColumns, column)
}

// hasOnlyPlainRows reports whether each row is a key of its own, as AWS would import it.
func (f *importFile) hasOnlyPlainRows() bool {
	seen := map[keyDigest]bool{}
	for row, err := range f.table.Rows() {
		if err != nil {
			return false
		}
		key := f.parseRow(row)
		if key.problem != nil || !key.hasAWSLength() || f.leavesDoubt(row) {
			return false
		}
		digest := digestOf(key.value)
		if seen[digest] {
			return false
		}
		seen[digest] = true
	}
	return true
}

// leavesDoubt reports whether a row that AWS would take may mean something else in another table.
func (f *importFile) leavesDoubt(row input.Row) bool {
	mayBeComment := strings.IndexAny(row.Cell(0), "#/;") == 0 || strings.HasPrefix(row.Cell(0), "--")
	if mayBeComment {
		return true
	}
	for i, column := range f.columns {
		text := row.Cell(i)
		lacksStatus := column == "enabled" && text == ""
		lacksHeader := column == "" && text != ""
		if lacksStatus || lacksHeader || input.IsFailedValue(text) {
			return true
		}
	}
	return false
}
