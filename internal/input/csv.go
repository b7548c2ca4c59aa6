package input

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// A csvReader splits text into rows. Unlike encoding/csv, it ends lines at a
// lone CR, leaves line ends inside quotes as they are, allows spaces around
// quotes, knows single quotes, and bounds a row.
type csvReader struct {
	file         *File
	text         *bufio.Reader
	delimiter    byte
	singleQuotes bool

	linesRead int
	// rowSize counts the bytes that the present row has taken from text.
	rowSize int
	// cells holds the row's cells back to back, and cellEnds where each ends. So a row costs one string.
	cells    []byte
	cellEnds []int
}

var (
	errUnclosedQuote = errors.New("a quote in this row is never closed, so the rows after it cannot be told apart; " +
		"close it, or export the file again if it is cut off")
	errRowTooLong = errors.New("the row is past the limit of 1 MiB; look for a quote that is never closed")
)

func newCSVReader(f *File, text io.Reader, delimiter byte, singleQuotes bool) *csvReader {
	return &csvReader{file: f, text: bufio.NewReaderSize(text, 64<<10), delimiter: delimiter, singleQuotes: singleQuotes}
}

func (r *csvReader) next() (Row, error) {
	if _, err := r.text.Peek(1); err != nil {
		return Row{}, err
	}
	row := Row{Line: r.linesRead + 1}
	r.rowSize = 0
	r.cells = r.cells[:0]
	r.cellEnds = r.cellEnds[:0]

	for {
		more, err := r.readCell(&row)
		switch {
		case errors.Is(err, errUnclosedQuote), errors.Is(err, errRowTooLong):
			return Row{}, r.file.Errorf(row.Line, "%w", err)
		case errors.Is(err, io.EOF):
			row.noLineEnd = true
		case err != nil:
			return Row{}, err
		}

		r.cellEnds = append(r.cellEnds, len(r.cells))
		if len(r.cellEnds) > maxColumns {
			return Row{}, r.file.Errorf(row.Line, "the row is past the limit of %d cells", maxColumns)
		}
		if !more {
			row.Cells = r.splitCells()
			return row, nil
		}
	}
}

func (r *csvReader) splitCells() []string {
	all := string(r.cells)
	cells := make([]string, len(r.cellEnds))
	start := 0
	for i, end := range r.cellEnds {
		cells[i] = all[start:end]
		start = end
	}
	return cells
}

// readCell appends one cell to r.cells, and reports whether the row has more.
// It does so too for a cell that ends with io.EOF.
func (r *csvReader) readCell(row *Row) (more bool, err error) {
	b, err := r.readPastSpaces()
	if err == nil && r.opensQuote(b) {
		openedOn := r.linesRead
		if err := r.readQuoted(b); err != nil {
			return false, err
		}
		b, err = r.readPastSpaces()
		if err == nil && !r.endsCell(b) {
			if r.linesRead > openedOn {
				// The quote that seemed to close the cell opens one in a later row.
				return false, errUnclosedQuote
			}
			row.strayQuote = true
		}
	}

	unquotedStart := len(r.cells)
	for err == nil && !r.endsCell(b) {
		r.cells = append(r.cells, b)
		b, err = r.readByte()
	}
	for len(r.cells) > unquotedStart && r.isSpace(r.cells[len(r.cells)-1]) {
		r.cells = r.cells[:len(r.cells)-1]
	}
	if err != nil {
		return false, err
	}
	if b == r.delimiter {
		return true, nil
	}

	if b == '\r' && r.nextIs('\n') {
		_, _ = r.text.Discard(1)
	}
	r.linesRead++
	return false, nil
}

// readQuoted appends the text up to the closing quote, in which a doubled quote stands for one.
func (r *csvReader) readQuoted(quote byte) error {
	for {
		b, err := r.readByte()
		switch {
		case errors.Is(err, io.EOF):
			return errUnclosedQuote
		case err != nil:
			return err
		case b == quote && !r.nextIs(quote):
			return nil
		case b == quote:
			_, _ = r.text.Discard(1)
		case b == '\n', b == '\r' && !r.nextIs('\n'):
			r.linesRead++
		}
		r.cells = append(r.cells, b)
	}
}

// opensQuote reports whether b, the first byte of a cell, starts quoted text.
func (r *csvReader) opensQuote(b byte) bool {
	if b == '\'' && r.singleQuotes {
		return r.closesOnThisLine()
	}
	return b == '"'
}

// closesOnThisLine tells an opening single quote from a spreadsheet's guard.
func (r *csvReader) closesOnThisLine() bool {
	ahead, _ := r.text.Peek(1024)
	inside, after, found := strings.Cut(string(ahead), "'")
	if !found || strings.ContainsAny(inside, "\r\n") {
		return false
	}
	after = strings.TrimLeft(after, " ")
	return after == "" || r.endsCell(after[0])
}

// readPastSpaces returns the next byte that is no space.
func (r *csvReader) readPastSpaces() (byte, error) {
	for {
		b, err := r.readByte()
		if err != nil || !r.isSpace(b) {
			return b, err
		}
	}
}

func (r *csvReader) readByte() (byte, error) {
	r.rowSize++
	if r.rowSize > maxRow {
		return 0, errRowTooLong
	}
	return r.text.ReadByte()
}

func (r *csvReader) nextIs(b byte) bool {
	ahead, _ := r.text.Peek(1)
	return len(ahead) == 1 && ahead[0] == b
}

func (r *csvReader) endsCell(b byte) bool { return b == r.delimiter || b == '\n' || b == '\r' }

func (r *csvReader) isSpace(b byte) bool {
	if b == '\t' {
		return r.delimiter != '\t'
	}
	return b == ' '
}
