package input

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// A Table is the rows under a header, in CSV or in a workbook's sheet.
type Table struct {
	// Header holds the names of the columns. Some may be empty.
	Header []string
	// Line is the header's line.
	Line int

	file *File
	open func() (rowReader, io.Closer, error)
	// placed means that cells carry their column, as a sheet's do, and cannot shift.
	placed bool
	// padded is how many cells the rows have when each ends in empty ones.
	padded int
}

// A rowReader returns io.EOF after the last row.
type rowReader interface{ next() (Row, error) }

// A Row is one row of a Table.
type Row struct {
	Line int
	// Cells are as they were written, guards included, one for each column.
	Cells []string
	// Problem is set if the cells may have shifted. There are then no Cells.
	Problem *sources.Problem

	strayQuote bool
	// unended marks a last row with no line end.
	unended bool
}

// Cell returns a column's text without spaces and guards, or "" for column -1.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return cell.Unguard(r.Cells[column])
}

func (r Row) texts() []string {
	texts := make([]string, len(r.Cells))
	for i := range texts {
		texts[i] = r.Cell(i)
	}
	return texts
}

// width counts the cells up to the last that is not empty.
func (r Row) width() int {
	width := len(r.Cells)
	for width > 0 && strings.TrimSpace(r.Cells[width-1]) == "" {
		width--
	}
	return width
}

// Rows reads the rows under the header, leaving out empty ones, decoration and
// repeats of the header. An error is the last thing it yields. Each call starts again.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		rows, closer, err := t.open()
		if err != nil {
			yield(Row{}, err)
			return
		}
		defer closer.Close()
		columns := Row{Cells: t.Header}.width()
		for {
			row, err := rows.next()
			if errors.Is(err, io.EOF) {
				return
			}
			if err == nil && (row.width() == 0 || t.repeatsHeader(row, columns) || isDecoration(row) || row.Line < t.Line && isTitle(row, columns)) {
				continue
			}
			if err == nil {
				row, err = t.fit(row, columns)
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
	}
}

// repeatsHeader spots the headers of files that were joined end to end.
func (t *Table) repeatsHeader(row Row, columns int) bool {
	return strings.TrimPrefix(row.Cell(0), "\ufeff") == t.Header[0] && row.width() == columns && slices.Equal(row.texts()[1:columns], t.Header[1:columns])
}

var rowCount = regexp.MustCompile(`^(\(\d+ rows?( affected)?\)|\d+ rows? (in set \(.*\)|selected\.))$`)

// isDecoration spots the rules and the row count that SQL clients print around a table.
func isDecoration(row Row) bool {
	hasText := slices.ContainsFunc(row.Cells, func(text string) bool { return strings.Trim(text, "-+=:| ") != "" })
	return !hasText || row.width() == 1 && rowCount.MatchString(row.Cell(0))
}

// isTitle tells a title from a row of keys that sorting has moved above the header.
func isTitle(row Row, columns int) bool {
	filled := slices.DeleteFunc(row.texts(), func(text string) bool { return text == "" })
	return 2*len(filled) <= columns || !slices.ContainsFunc(filled, scrub.LooksLikeKey)
}

// fit gives the row one cell for each column, or a Problem. A row with too few
// cells is as doubtful as one with too many: the lost cell may be its status.
func (t *Table) fit(row Row, columns int) (Row, error) {
	var message string
	switch cells := len(row.Cells); {
	case row.Line < t.Line:
		message = "The row seems to hold a key, but stands above the header. Move it below, or delete it."
	case row.strayQuote:
		message = `A quoted cell has text after its closing quote. Write a quote inside a cell as "".`
	case row.width() > columns && t.placed:
		message = "The row has a cell to the right of the last column. Name that column in the header, or empty the cell."
	case row.width() > columns, cells > max(len(t.Header), t.padded) && !t.placed:
		message = fmt.Sprintf("The row has %d cells and the header %d. Put quotes around a cell that holds the delimiter, or name the extra column.", cells, columns)
	case cells < columns && row.unended:
		return Row{}, t.file.Errorf(row.Line, "the file is cut off: its last row has %d of %d cells; copy or export it again, or complete the row", cells, columns)
	case cells < columns && !t.placed:
		message = fmt.Sprintf("The row has %s and the header %d. Add the missing cells, even if they are empty.", display.Count(cells, "cell"), columns)
	default:
		row.Cells = append(row.Cells, make([]string, max(0, len(t.Header)-cells))...)[:len(t.Header)]
		return row, nil
	}
	return Row{Line: row.Line, Problem: &sources.Problem{Reason: reason.MalformedRecord, Message: message}}, nil
}
