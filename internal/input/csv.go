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

	line int // that has been read up to, from 0
	size int // of the row so far
	// cells holds the row's cells back to back, each up to its entry in ends.
	cells []byte
	ends  []int
}

func newCSVReader(f *File, text io.Reader, delimiter byte, singleQuotes bool) *csvReader {
	return &csvReader{file: f, text: bufio.NewReaderSize(text, 64<<10), delimiter: delimiter, singleQuotes: singleQuotes}
}

func (r *csvReader) next() (Row, error) {
	if _, err := r.text.Peek(1); err != nil {
		return Row{}, err
	}
	row := Row{Line: r.line + 1}
	r.size, r.cells, r.ends = 0, r.cells[:0], r.ends[:0]
	for end := r.delimiter; end == r.delimiter; {
		var err error
		end, err = r.cell(&row)
		switch {
		case errors.Is(err, errUnclosedQuote), errors.Is(err, errRowTooLong):
			return Row{}, r.file.Errorf(row.Line, "%w", err)
		case errors.Is(err, io.EOF):
			end, row.unended = '\n', true
		case err != nil:
			return Row{}, err
		}
		if r.ends = append(r.ends, len(r.cells)); len(r.ends) > MaxColumns {
			return Row{}, r.file.Errorf(row.Line, "the row is past the limit of %d cells", MaxColumns)
		}
	}
	all, start := string(r.cells), 0
	row.Cells = make([]string, len(r.ends))
	for i, end := range r.ends {
		row.Cells[i], start = all[start:end], end
	}
	return row, nil
}

var (
	errUnclosedQuote = errors.New("a quote in this row is never closed, so the rows after it cannot be told apart; close it, or export the file again if it is cut off")
	errRowTooLong    = errors.New("the row is past the limit of 1 MiB; look for a quote that is never closed")
)

// cell reads one cell and returns what ended it: the delimiter or '\n'.
func (r *csvReader) cell(row *Row) (end byte, err error) {
	b, err := r.skipSpaces()
	if err == nil && (b == '"' || b == '\'' && r.singleQuotes && r.closesOnThisLine()) {
		opened := r.line
		if err := r.quoted(b); err != nil {
			return 0, err
		}
		if b, err = r.skipSpaces(); err == nil && !r.endsCell(b) {
			if r.line > opened {
				// The quote that seemed to close the cell opens one in a later row.
				return 0, errUnclosedQuote
			}
			row.strayQuote = true
		}
	}
	start := len(r.cells)
	for ; err == nil && !r.endsCell(b); b, err = r.byte() {
		r.cells = append(r.cells, b)
	}
	for len(r.cells) > start && r.isSpace(r.cells[len(r.cells)-1]) {
		r.cells = r.cells[:len(r.cells)-1]
	}
	if err != nil || b == r.delimiter {
		return b, err
	}
	if b == '\r' && r.nextIs('\n') {
		_, _ = r.text.Discard(1)
	}
	r.line++
	return '\n', nil
}

func (r *csvReader) quoted(quote byte) error {
	for {
		b, err := r.byte()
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
			r.line++
		}
		r.cells = append(r.cells, b)
	}
}

// closesOnThisLine tells an opening single quote from a spreadsheet's guard.
func (r *csvReader) closesOnThisLine() bool {
	ahead, _ := r.text.Peek(1024)
	inside, after, found := strings.Cut(string(ahead), "'")
	after = strings.TrimLeft(after, " ")
	return found && !strings.ContainsAny(inside, "\r\n") && (after == "" || r.endsCell(after[0]))
}

func (r *csvReader) skipSpaces() (byte, error) {
	for {
		if b, err := r.byte(); err != nil || !r.isSpace(b) {
			return b, err
		}
	}
}

func (r *csvReader) byte() (byte, error) {
	if r.size++; r.size > MaxRow {
		return 0, errRowTooLong
	}
	return r.text.ReadByte()
}

func (r *csvReader) nextIs(b byte) bool {
	ahead, _ := r.text.Peek(1)
	return len(ahead) == 1 && ahead[0] == b
}

func (r *csvReader) endsCell(b byte) bool { return b == r.delimiter || b == '\n' || b == '\r' }

func (r *csvReader) isSpace(b byte) bool { return b == ' ' || b == '\t' && r.delimiter != '\t' }
