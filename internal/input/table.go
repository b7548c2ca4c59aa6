package input

import (
	"errors"
	"fmt"
	"io"
	"iter"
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
	// inSheet means that each cell carries its column, and so cannot shift as in CSV.
	inSheet bool
	// paddedWidth is the fewest cells that the first rows have. It is more than the
	// header's where the writer ends every row, but not the header, with a delimiter.
	paddedWidth int
	// otherSheets are those of the workbook that the table is not in.
	otherSheets []sheet
	// footer is what the last call of Rows has found.
	footer footer
	// offHeading is the line of the first title or comment that speaks of keys that are off, or 0.
	offHeading int
	// sheetName is empty in CSV.
	sheetName string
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

	// marks has an entry for each cell of a workbook that has any.
	marks map[int]CellMarks
	// strayQuote means that a cell has text after its closing quote.
	strayQuote bool
	// noLineEnd marks a last row that may be cut off.
	noLineEnd bool
}

// CellMarks are what a workbook shows of a cell beside its text.
type CellMarks struct{ Struck, Formula, Date bool }

// MarksOf returns those of a column's cell.
func (r Row) MarksOf(column int) CellMarks { return r.marks[column] }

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
func width(cells []string) int {
	n := len(cells)
	for n > 0 && strings.TrimSpace(cells[n-1]) == "" {
		n--
	}
	return n
}

func (r Row) isEmpty() bool { return width(r.Cells) == 0 }

// padCells adds empty cells until there are at least n.
func padCells(cells []string, n int) []string {
	return append(cells, make([]string, max(0, n-len(cells)))...)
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
		t.footer = footer{}

		for {
			row, err := t.nextDataRow(rows)
			if errors.Is(err, io.EOF) {
				if err = t.noteUnread(); err == nil {
					return
				}
			}
			if err != nil {
				yield(row, err)
				return
			}
			if !yield(row, nil) {
				return
			}
		}
	}
}

// nextDataRow returns the next row that holds data, fitted to the header.
func (t *Table) nextDataRow(rows rowReader) (Row, error) {
	columns := width(t.Header)
	for {
		row, err := rows.next()
		if err != nil {
			return row, err
		}
		if t.offHeading == 0 && t.isOffHeading(row, columns) {
			t.offHeading = row.Line
		}
		if t.footer.takes(row) {
			continue
		}
		if t.holdsData(row, columns) {
			t.footer.countRow()
			return t.fit(row, columns)
		}
	}
}

// isOffHeading spots a row such as "Revoked keys", which may be all that marks the rows under it.
func (t *Table) isOffHeading(row Row, columns int) bool {
	if width(row.Cells) != 1 || row.Line == t.Line {
		return false
	}
	mayBeKey := columns == 1 && !strings.ContainsAny(row.Cells[0], "# ")
	return !mayBeKey && MentionsOff(row.Cells[0])
}

func (t *Table) holdsData(row Row, columns int) bool {
	switch {
	case row.isEmpty(), t.repeatsHeader(row, columns), isDecoration(row):
		return false
	case row.Line < t.Line:
		return !isTitle(row, columns)
	}
	return true
}

// repeatsHeader spots the header itself, and those of files that were joined end to end.
func (t *Table) repeatsHeader(row Row, columns int) bool {
	first := strings.TrimPrefix(row.Cell(0), "\ufeff") // each of the files may have had a byte-order mark
	if !strings.EqualFold(first, t.Header[0]) || width(row.Cells) != columns {
		return false
	}
	return slices.EqualFunc(row.texts()[1:columns], t.Header[1:columns], strings.EqualFold)
}

// isDecoration spots the rules that SQL clients print around a table, a code fence, and a comment with no key in it.
func isDecoration(row Row) bool {
	hasText := slices.ContainsFunc(row.Cells, func(text string) bool { return strings.Trim(text, "-+=:| ") != "" })
	if !hasText {
		return true
	}
	first := row.Cells[0]
	isRemark := strings.HasPrefix(first, "# ") || strings.HasPrefix(first, "```")
	return isRemark && row.isProse()
}

// isProse reports whether the row is one cell, with nothing in it that looks like a key.
func (r Row) isProse() bool {
	return width(r.Cells) == 1 && !slices.ContainsFunc(strings.Fields(r.Cells[0]), scrub.LooksLikeKey)
}

// noteUnread tells the file what it has, or tells of, beside the rows: other sheets, a heading, or a count of more rows.
func (t *Table) noteUnread() error {
	const noStatus = "speaks of keys that are off, but is not read as a status; if they are, say so in a status column"
	notes, err := t.unreadSheets()
	if t.offHeading != 0 {
		notes = append(notes, fmt.Sprintf("line %d %s", t.offHeading, noStatus))
	}
	if MentionsOff(t.sheetName) {
		notes = append(notes, fmt.Sprintf("the name of the sheet %q %s", t.sheetName, noStatus))
	}
	t.file.NoteUnread(append(notes, t.footer.mismatches...)...)
	return err
}

// isTitle tells a title from a row of keys that sorting has moved above the header.
func isTitle(row Row, columns int) bool {
	filled := slices.DeleteFunc(row.texts(), func(text string) bool { return text == "" })
	mostlyEmpty := 2*len(filled) <= columns
	return mostlyEmpty || !slices.ContainsFunc(filled, scrub.LooksLikeKey)
}

// fit gives the row one cell for each column, or a Problem. A row with too few
// cells is as doubtful as one with too many: the lost cell may be its status.
func (t *Table) fit(row Row, columns int) (Row, error) {
	cells := len(row.Cells)
	extraText := width(row.Cells) > columns
	// Even an empty cell too many may mean that a delimiter in a cell has shifted the rest.
	extraCells := !t.inSheet && cells > max(len(t.Header), t.paddedWidth)

	var message string
	switch {
	case row.Line < t.Line:
		message = "The row seems to hold a key, but stands above the header. Move it below, or delete it."
	case row.strayQuote:
		message = `A quoted cell has text after its closing quote. Write a quote inside a cell as "".`
	case extraText && t.inSheet:
		message = "The row has a cell to the right of the last column. Name that column in the header, or empty the cell."
	case extraText, extraCells:
		message = fmt.Sprintf("The row has %d cells and the header %d. "+
			"Put quotes around a cell that holds the delimiter, or name the extra column.", cells, columns)
	case cells < columns && row.noLineEnd:
		return Row{}, t.file.Errorf(row.Line,
			"the file is cut off: its last row has %d of %d cells; copy or export it again, or complete the row", cells, columns)
	case cells < columns && !t.inSheet:
		message = fmt.Sprintf("The row has %s and the header %d. Add the missing cells, even if they are empty.",
			display.Count(cells, "cell"), columns)
	default:
		row.Cells = padCells(row.Cells, len(t.Header))[:len(t.Header)]
		return row, nil
	}
	return Row{Line: row.Line, Problem: &sources.Problem{Reason: reason.MalformedRecord, Message: message}}, nil
}
