package input

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
)

// maxTitleRows is how far down the header is looked for.
const maxTitleRows = 50

// ErrNoHeader means that no row near the top was accepted as the header.
var ErrNoHeader = errors.New("no header row was found")

// TableOptions describe one kind of table.
type TableOptions struct {
	// IsHeader recognises the header among the first rows. Rows above it are titles.
	IsHeader func(cells []string) bool
	// OrElse are weaker tests, tried in turn where IsHeader accepts no row.
	OrElse []func(cells []string) bool
	// SingleQuotes lets 'a,b' be one cell.
	SingleQuotes bool
}

func (o TableOptions) tests() []func([]string) bool {
	return slices.Insert(slices.Clone(o.OrElse), 0, o.IsHeader)
}

// Header returns the header that Table would find, or nil.
func (f *File) Header(opts TableOptions) []string {
	table, err := f.Table(opts)
	if err != nil {
		return nil
	}
	return table.Header
}

// Table finds the header, and with it the delimiter or the sheet.
func (f *File) Table(opts TableOptions) (*Table, error) {
	switch f.Shape().Syntax {
	case Workbook:
		return f.sheetTable(opts)
	case JSON:
		return nil, f.Errorf(0, "%w: the file is JSON", ErrNoHeader)
	}
	for _, isHeader := range opts.tests() {
		if table := f.textTable(isHeader, opts.SingleQuotes); table != nil {
			return table, nil
		}
	}
	return nil, f.Errorf(0, "%w", ErrNoHeader)
}

// textTable takes the delimiter that gives the widest header. It returns nil if none gives one.
func (f *File) textTable(isHeader func([]string) bool, singleQuotes bool) (table *Table) {
	for _, delimiter := range delimiters(f.Head()) {
		head := newCSVReader(f, bytes.NewReader(f.Head()), delimiter, singleQuotes)
		// Damage below the header shows again, with its line, when the rows are read.
		header, _ := findHeader(head, isHeader)
		if header.Cells == nil || table != nil && header.width() <= (Row{Cells: table.Header}).width() {
			continue
		}
		table = &Table{Header: header.texts(), Line: header.Line, file: f, padded: fewestCells(head), open: func() (rowReader, io.Closer, error) {
			text, err := f.Reader()
			return newCSVReader(f, text, delimiter, singleQuotes), text, err
		}}
	}
	return table
}

// fewestCells looks at the next few rows.
func fewestCells(rows rowReader) int {
	fewest := 0
	for range maxTitleRows {
		row, err := rows.next()
		if err != nil {
			break
		}
		if row.width() > 0 && (fewest == 0 || len(row.Cells) < fewest) {
			fewest = len(row.Cells)
		}
	}
	return fewest
}

var sepLine = regexp.MustCompile(`^"?(?i:sep)=([\t -~])"?[,;\t]*[\r\n]`)

func delimiters(head []byte) []byte {
	if match := sepLine.FindSubmatch(head); match != nil {
		return match[1]
	}
	return []byte(",;\t|")
}

// findHeader returns the header, or a row without cells if there is none.
func findHeader(rows rowReader, isHeader func([]string) bool) (Row, error) {
	for range maxTitleRows {
		row, err := rows.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return Row{}, err
		}
		if row.width() > 0 && !row.strayQuote && isHeader(row.texts()) {
			return row, nil
		}
	}
	return Row{}, nil
}
