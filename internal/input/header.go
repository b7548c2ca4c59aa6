package input

import (
	"bytes"
	"errors"
	"io"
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

// headerTests returns the tests, strongest first.
func (o TableOptions) headerTests() []func([]string) bool {
	return append([]func([]string) bool{o.IsHeader}, o.OrElse...)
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

	for _, isHeader := range opts.headerTests() {
		if table := f.csvTable(isHeader, opts.SingleQuotes); table != nil {
			return table, nil
		}
	}
	return nil, f.Errorf(0, "%w", ErrNoHeader)
}

// csvTable takes the delimiter that gives the widest header. It returns nil if none gives one.
func (f *File) csvTable(isHeader func([]string) bool, singleQuotes bool) *Table {
	var widest *Table
	for _, delimiter := range possibleDelimiters(f.Head()) {
		headRows := newCSVReader(f, bytes.NewReader(f.Head()), delimiter, singleQuotes)
		// Damage below the header shows again, with its line, when the rows are read.
		header, _ := findHeader(headRows, isHeader)
		if header.Cells == nil {
			continue
		}
		if widest != nil && width(header.Cells) <= width(widest.Header) {
			continue
		}

		widest = &Table{
			Header:      header.texts(),
			Line:        header.Line,
			file:        f,
			paddedWidth: fewestCells(headRows),
			open:        func() (rowReader, io.Closer, error) { return f.openCSV(delimiter, singleQuotes) },
		}
	}
	return widest
}

func (f *File) openCSV(delimiter byte, singleQuotes bool) (rowReader, io.Closer, error) {
	text, err := f.Reader()
	if err != nil {
		return nil, nil, err
	}
	return newCSVReader(f, text, delimiter, singleQuotes), text, nil
}

// fewestCells returns the number of cells in the shortest of the next few rows, or 0 if all are empty.
func fewestCells(rows rowReader) int {
	fewest := 0
	for range maxTitleRows {
		row, err := rows.next()
		if err != nil {
			break
		}
		if row.isEmpty() {
			continue
		}
		if fewest == 0 || len(row.Cells) < fewest {
			fewest = len(row.Cells)
		}
	}
	return fewest
}

const tableDelimiters = ",;\t|"

// sepLine matches the first line by which Excel is told a delimiter, such as "sep=;".
var sepLine = lazyRegexp(`^"?(?i:sep)=([\t -~])"?[,;\t]*[\r\n]`)

func possibleDelimiters(head []byte) []byte {
	if match := sepLine().FindSubmatch(head); match != nil {
		return match[1]
	}
	return []byte(tableDelimiters)
}

// findHeader returns the header, or a row without cells if there is none.
func findHeader(rows rowReader, isHeader func([]string) bool) (Row, error) {
	for range maxTitleRows {
		row, err := rows.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Row{}, err
		}
		if row.isEmpty() || row.strayQuote {
			continue
		}
		if isHeader(row.texts()) {
			return row, nil
		}
	}
	return Row{}, nil
}
