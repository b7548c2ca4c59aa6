package input

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xuri/excelize/v2"
)

// A span is cells of one column that are merged. Only the first holds the text that all of them show.
type span struct {
	// column counts from 0, and the lines from 1.
	column, firstLine, lastLine int
	text                        string
}

const maxSpans = 1 << 22

// readSpans returns the spans that start below the header, by their first line. A sheet
// lists them after its rows. To parse those twice would double the time, so it only scans the tags.
func readSpans(part *zip.File, headerLine int) ([]span, error) {
	text, err := part.Open()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	defer text.Close()

	var spans []span
	tags := bufio.NewReader(text)
	for len(spans) <= maxSpans {
		tag, err := tags.ReadSlice('<')
		if errors.Is(err, io.EOF) {
			slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.firstLine, b.firstLine) })
			return spans, nil
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, errDamagedWorkbook
		}
		if s, ok := parseSpan(tag); ok && s.firstLine > headerLine {
			spans = append(spans, s)
		}
	}
	return nil, fmt.Errorf("the sheet is past the limit of %d merged ranges; unmerge its cells", maxSpans)
}

var mergeCellTag = lazyRegexp(`^(?:\w+:)?mergeCell\s[^>]*?\bref\s*=\s*["'](\w+):(\w+)["']`)

// parseSpan reads a tag such as `mergeCell ref="C2:C4"/>`, if it merges more than one row.
func parseSpan(tag []byte) (s span, ok bool) {
	if !bytes.Contains(tag, []byte("mergeCell")) {
		return span{}, false
	}
	corners := mergeCellTag().FindSubmatch(tag)
	if corners == nil {
		return span{}, false
	}
	column, firstLine, firstErr := excelize.CellNameToCoordinates(string(corners[1]))
	_, lastLine, lastErr := excelize.CellNameToCoordinates(string(corners[2]))
	if firstErr != nil || lastErr != nil {
		return span{}, false
	}
	return span{column: column - 1, firstLine: firstLine, lastLine: lastLine}, firstLine < lastLine
}

// A mergedReader gives a merged cell's text to each row that shows it, so that
// one "revoked" beside three keys revokes all three.
type mergedReader struct {
	rowReader
	// ahead holds the spans that have not begun, by their first line.
	ahead []span
	// current holds the latest span of each column.
	current map[int]span
}

// openMerged is openSheet, with the merged cells below the header filled in.
func (b *workbook) openMerged(s sheet, headerLine int) (rowReader, io.Closer, error) {
	spans, err := readSpans(s.part, headerLine)
	if err != nil {
		return nil, nil, b.file.Errorf(0, "%w", err)
	}
	rows, closer, err := b.openSheet(s)
	if err != nil {
		return nil, nil, err
	}
	return &mergedReader{rowReader: rows, ahead: spans, current: map[int]span{}}, closer, nil
}

func (r *mergedReader) next() (Row, error) {
	row, err := r.rowReader.next()
	if err != nil || row.isEmpty() {
		return row, err
	}

	r.beginSpans(row)
	for column, s := range r.current {
		if s.lastLine < row.Line {
			delete(r.current, column)
			continue
		}
		row.Cells = padCells(row.Cells, column+1)
		// A cell that the merge hides may have kept a text of its own, which nobody sees.
		row.Cells[column] = s.text
	}
	return row, nil
}

// beginSpans takes the text of the spans that begin in row. Those that began in an empty row have none.
func (r *mergedReader) beginSpans(row Row) {
	for len(r.ahead) > 0 && r.ahead[0].firstLine <= row.Line {
		s := r.ahead[0]
		r.ahead = r.ahead[1:]
		if s.firstLine == row.Line && s.column < len(row.Cells) {
			s.text = row.Cells[s.column]
			r.current[s.column] = s
		}
	}
}
