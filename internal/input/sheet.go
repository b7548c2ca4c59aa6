package input

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A sheetReader reads a sheet's rows as text.
type sheetReader struct {
	book     *workbook
	part     *partReader
	lastLine int
}

func (b *workbook) openSheet(s sheet) (rowReader, io.Closer, error) {
	part, err := openPart(s.part)
	if err != nil {
		return nil, nil, b.file.Errorf(0, "%w", err)
	}
	return &sheetReader{book: b, part: part}, part, nil
}

// A sheetRow is a row as it is stored. Its number is optional, and empty cells may be left out.
type sheetRow struct {
	Number int         `xml:"r,attr"`
	Cells  []sheetCell `xml:"c"`
}

type sheetCell struct {
	// Reference is the cell's place, such as "B7". Without one, a cell follows the last.
	Reference string   `xml:"r,attr"`
	Style     int      `xml:"s,attr"`
	Type      cellType `xml:"t,attr"`
	Value     string   `xml:"v"`
	Formula   string   `xml:"f"`
	Inline    richText `xml:"is"`
}

// A cellType says what a sheetCell's Value holds. A cell with none is a number.
type cellType string

const (
	numberCell       cellType = "n"
	boolCell         cellType = "b"
	sharedStringCell cellType = "s"
	inlineStringCell cellType = "inlineStr"
	// formulaTextCell holds the text that a formula has given.
	formulaTextCell cellType = "str"
)

func (r *sheetReader) next() (Row, error) {
	row, err := r.readRow()
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.book.file.Errorf(r.lastLine+1, "%w", err)
	}
	return row, err
}

func (r *sheetReader) readRow() (Row, error) {
	var stored sheetRow
	if err := r.part.decodeNext("row", &stored); err != nil {
		return Row{}, err
	}

	row := Row{Line: max(r.lastLine+1, stored.Number)}
	size := 0
	for _, c := range stored.Cells {
		if c.Reference != "" {
			column, _, err := excelize.CellNameToCoordinates(c.Reference)
			if err != nil || column <= len(row.Cells) {
				return Row{}, errDamagedWorkbook
			}
			row.Cells = padCells(row.Cells, column-1)
		}

		text, err := r.book.cellText(c)
		if err != nil {
			return Row{}, err
		}
		size += len(text)
		if size > maxRow {
			return Row{}, errSheetRowTooLong
		}
		row.mark(len(row.Cells), r.book.marksOf(c, text))
		row.Cells = append(row.Cells, text)
	}
	r.lastLine = row.Line
	return row, nil
}

func (b *workbook) marksOf(c sheetCell, text string) CellMarks {
	style := b.style(c.Style)
	isNumber := c.Type == numberCell || c.Type == ""
	return CellMarks{Struck: style.isStruck, Formula: c.Formula != "", Date: isNumber && style.isDate && text != ""}
}

func (r *Row) mark(column int, marks CellMarks) {
	if marks == (CellMarks{}) {
		return
	}
	if r.marks == nil {
		r.marks = map[int]CellMarks{}
	}
	r.marks[column] = marks
}

// DateCellLayout is how a date cell is given as text.
const DateCellLayout = "2006-01-02T15:04:05"

// cellText writes a cell as CSV would hold it, but with nothing lost to its display format.
func (b *workbook) cellText(c sheetCell) (string, error) {
	if c.Type == inlineStringCell {
		return c.Inline.String(), nil
	}
	if c.Value == "" {
		neverCalculated := c.Formula != "" && c.Type != formulaTextCell
		if neverCalculated {
			return "=" + c.Formula, nil // it must not pass for an empty status
		}
		return "", nil
	}

	switch c.Type {
	case sharedStringCell:
		return b.shared.at(c.Value)
	case boolCell:
		return strconv.FormatBool(c.Value == "1" || c.Value == "true"), nil
	case numberCell, "":
		if number, err := strconv.ParseFloat(c.Value, 64); err == nil {
			return b.numberText(number, b.style(c.Style))
		}
	}
	return c.Value, nil
}

func (b *workbook) numberText(number float64, style cellStyle) (string, error) {
	const endDay = 2958466 // the end of the year 9999, as a spreadsheet counts days
	mayBeDay := 1 <= number && number < endDay
	switch {
	case math.Abs(number) >= 1e15:
		// A spreadsheet keeps only 15 digits. Written with an exponent, the number is refused by Key.
		return strconv.FormatFloat(number, 'E', -1, 64), nil
	case style.isDate && mayBeDay:
		date, err := excelize.ExcelDateToTime(number, b.date1904)
		return date.Format(DateCellLayout), err
	case number == math.Trunc(number):
		return fmt.Sprintf("%0*.0f", style.digits, number), nil
	}
	return strconv.FormatFloat(number, 'f', -1, 64), nil
}

// A cellStyle is what a cell's format adds to the meaning of its value.
type cellStyle struct {
	isDate, isStruck bool
	// digits is the width of a format such as 000000, which shows leading zeros.
	digits int
}

func (b *workbook) style(index int) cellStyle {
	if style, ok := b.styles[index]; ok {
		return style
	}
	var style cellStyle
	if stored, err := b.layout.GetStyle(index); err == nil {
		style = styleOfNumbers(stored)
		style.isStruck = stored.Font != nil && stored.Font.Strike
	}
	// A damaged sheet could name any number of styles.
	const maxStyles = 1 << 16
	if len(b.styles) < maxStyles {
		b.styles[index] = style
	}
	return style
}

// formatLiteral matches the parts of a number format whose letters are no codes, such as "days" or [Red].
var formatLiteral = lazyRegexp(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func styleOfNumbers(stored *excelize.Style) cellStyle {
	if stored.CustomNumFmt == nil {
		return cellStyle{isDate: isBuiltInDateFormat(stored.NumFmt)}
	}
	format := *stored.CustomNumFmt
	onlyZeros := strings.Trim(format, "0") == ""
	if onlyZeros {
		return cellStyle{digits: min(len(format), 255)}
	}
	codes := formatLiteral().ReplaceAllString(format, "")
	return cellStyle{isDate: strings.ContainsAny(codes, "dDyY")}
}

// isBuiltInDateFormat knows the ids of the formats that show a day, and not only a time.
func isBuiltInDateFormat(id int) bool {
	between := func(first, last int) bool { return first <= id && id <= last }
	isCommon := between(14, 17) || id == 22
	isEastAsian := between(27, 31) || between(34, 36) || between(50, 58)
	return isCommon || isEastAsian
}
