package input

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/xuri/excelize/v2"
)

// A span is cells of one column that are merged. Only the first holds the text that all of them show.
type span struct {
	column, first, last int
	text                string
}

const maxSpans = 1 << 22

var mergeCell = regexp.MustCompile(`^(?:\w+:)?mergeCell\s[^>]*?\bref\s*=\s*["'](\w+):(\w+)["']`)

// readSpans returns the spans that start below a line, by their first row. A
// sheet lists them after its rows, and to parse those twice would double the time.
func readSpans(part *zip.File, below int) ([]span, error) {
	text, err := part.Open()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	defer text.Close()
	var spans []span
	for tags := bufio.NewReader(text); len(spans) <= maxSpans; {
		tag, err := tags.ReadSlice('<')
		switch {
		case errors.Is(err, io.EOF):
			slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })
			return spans, nil
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return nil, errDamagedWorkbook
		case !bytes.Contains(tag, []byte("mergeCell")):
			continue
		}
		if corners := mergeCell.FindSubmatch(tag); corners != nil {
			column, first, firstErr := excelize.CellNameToCoordinates(string(corners[1]))
			_, last, lastErr := excelize.CellNameToCoordinates(string(corners[2]))
			if firstErr == nil && lastErr == nil && below < first && first < last {
				spans = append(spans, span{column: column - 1, first: first, last: last})
			}
		}
	}
	return nil, fmt.Errorf("the sheet is past the limit of %d merged ranges; unmerge its cells", maxSpans)
}

// A mergedReader gives a merged cell's text to each row that shows it, so that
// one "revoked" beside three keys revokes all three.
type mergedReader struct {
	rowReader
	ahead []span
	// open holds the latest span of each column.
	open map[int]span
}

func (r *mergedReader) next() (Row, error) {
	row, err := r.rowReader.next()
	if err != nil || row.width() == 0 {
		return row, err
	}
	for ; len(r.ahead) > 0 && r.ahead[0].first <= row.Line; r.ahead = r.ahead[1:] {
		if s := r.ahead[0]; s.first == row.Line && s.column < len(row.Cells) {
			s.text = row.Cells[s.column]
			r.open[s.column] = s
		}
	}
	for column, s := range r.open {
		if s.last < row.Line {
			delete(r.open, column)
			continue
		}
		row.Cells = append(row.Cells, make([]string, max(0, column+1-len(row.Cells)))...)
		// A cell that the merge hides may have kept a text of its own, which nobody sees.
		row.Cells[column] = s.text
	}
	return row, nil
}

// openRows opens the rows of a sheet whose header is on that line.
func (b *workbook) openRows(s sheet, header int) (rowReader, io.Closer, error) {
	spans, err := readSpans(s.part, header)
	if err != nil {
		return nil, nil, b.file.Errorf(0, "%w", err)
	}
	rows, closer, err := b.openSheet(s)
	return &mergedReader{rowReader: rows, ahead: spans, open: map[int]span{}}, closer, err
}
