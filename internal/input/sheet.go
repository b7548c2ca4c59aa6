package input

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

var errSheetRowTooLong = errors.New("a row or a cell of the workbook is past the limit of 1 MiB")

// A partReader streams one kind of element from a part of a workbook.
type partReader struct {
	io.Closer
	text    *bufio.Reader
	decoder *xml.Decoder
	size    int // of the element so far
}

func openPart(part *zip.File) (*partReader, error) {
	text, err := part.Open()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	r := &partReader{Closer: text, text: bufio.NewReader(text)}
	r.decoder = xml.NewDecoder(r)
	return r, nil
}

// Read makes a partReader an io.Reader, but the decoder calls only ReadByte.
func (r *partReader) Read(p []byte) (int, error) { return r.text.Read(p) }

func (r *partReader) ReadByte() (byte, error) {
	if r.size++; r.size > MaxRow {
		return 0, errSheetRowTooLong
	}
	return r.text.ReadByte()
}

// decodeNext decodes the next element of that name, or returns io.EOF.
func (r *partReader) decodeNext(name string, target any) error {
	for depth := 0; depth <= MaxDepth; {
		r.size = 0
		token, err := r.decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; token.Name.Local == name {
				if err = r.decoder.DecodeElement(target, &token); err == nil {
					return nil
				}
			}
		case xml.EndElement:
			depth--
		}
		if errors.Is(err, io.EOF) || errors.Is(err, errSheetRowTooLong) {
			return err
		} else if err != nil {
			break
		}
	}
	return errDamagedWorkbook
}

type richText struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (t richText) String() string {
	text := t.Plain + strings.Join(t.Runs, "")
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		// Not every writer escapes a key that looks like an escape, so only what must be escaped is decoded.
		if code, _ := strconv.ParseUint(escape[2:6], 16, 16); code < ' ' || code == '_' {
			return string(rune(code))
		}
		return escape
	})
}

// sharedStrings holds a workbook's texts back to back, each up to its entry in ends.
type sharedStrings struct {
	text []byte
	ends []int32
}

func (s *sharedStrings) read(part *zip.File) error {
	r, err := openPart(part)
	if err != nil {
		return err
	}
	defer r.Close()
	for s.ends = []int32{0}; len(s.text)+4*len(s.ends) <= maxSharedStrings; {
		var item richText
		if err := r.decodeNext("si", &item); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		s.text = append(s.text, item.String()...)
		s.ends = append(s.ends, int32(len(s.text)))
	}
	return fmt.Errorf("the workbook's text is past the limit of %d MiB; save the sheet as CSV", maxSharedStrings>>20)
}

func (s *sharedStrings) at(index string) (string, error) {
	i, err := strconv.Atoi(strings.TrimSpace(index))
	if err != nil || i < 0 || i >= len(s.ends)-1 {
		return "", errDamagedWorkbook
	}
	return string(s.text[s.ends[i]:s.ends[i+1]]), nil
}

type sheetReader struct {
	book *workbook
	part *partReader
	line int
}

func (b *workbook) openSheet(s sheet) (rowReader, io.Closer, error) {
	part, err := openPart(s.part)
	if err != nil {
		return nil, nil, b.file.Errorf(0, "%w", err)
	}
	return &sheetReader{book: b, part: part}, part, nil
}

type sheetCell struct {
	Place   string   `xml:"r,attr"`
	Style   int      `xml:"s,attr"`
	Type    string   `xml:"t,attr"`
	Value   string   `xml:"v"`
	Formula string   `xml:"f"`
	Inline  richText `xml:"is"`
}

func (r *sheetReader) next() (Row, error) {
	row, err := r.row()
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.book.file.Errorf(r.line+1, "%w", err)
	}
	return row, err
}

func (r *sheetReader) row() (Row, error) {
	var element struct {
		Number int         `xml:"r,attr"`
		Cells  []sheetCell `xml:"c"`
	}
	if err := r.part.decodeNext("row", &element); err != nil {
		return Row{}, err
	}
	row, size := Row{Line: max(r.line+1, element.Number)}, 0
	for _, c := range element.Cells {
		if c.Place != "" {
			column, _, err := excelize.CellNameToCoordinates(c.Place)
			if err != nil || column <= len(row.Cells) {
				return Row{}, errDamagedWorkbook
			}
			row.Cells = append(row.Cells, make([]string, column-1-len(row.Cells))...)
		}
		text, err := r.book.cellText(c)
		if err != nil {
			return Row{}, err
		}
		if size += len(text); size > MaxRow {
			return Row{}, errSheetRowTooLong
		}
		row.Cells = append(row.Cells, text)
	}
	r.line = row.Line
	return row, nil
}

// cellText writes a cell as CSV would hold it, but with nothing lost to its display format.
func (b *workbook) cellText(c sheetCell) (string, error) {
	switch {
	case c.Type == "inlineStr":
		return c.Inline.String(), nil
	case c.Value == "" && c.Formula != "" && c.Type != "str":
		// Never calculated. It must not pass for an empty status.
		return "=" + c.Formula, nil
	case c.Value == "":
		return "", nil
	case c.Type == "s":
		return b.shared.at(c.Value)
	case c.Type == "b":
		return strconv.FormatBool(c.Value == "1" || c.Value == "true"), nil
	}
	n, err := strconv.ParseFloat(c.Value, 64)
	if err != nil || c.Type != "" && c.Type != "n" {
		return c.Value, nil //nolint:nilerr // what is no number is text
	}
	const lastDay = 2958466 // of the year 9999
	style := b.style(c.Style)
	switch {
	case math.Abs(n) >= 1e15:
		// A spreadsheet keeps 15 digits. Key knows this form.
		return strconv.FormatFloat(n, 'E', -1, 64), nil
	case style.isDate && n >= 1 && n < lastDay:
		date, err := excelize.ExcelDateToTime(n, b.date1904)
		return date.Format("2006-01-02T15:04:05"), err
	case n == math.Trunc(n):
		return fmt.Sprintf("%0*.0f", style.digits, n), nil
	}
	return strconv.FormatFloat(n, 'f', -1, 64), nil
}

// A numberStyle is what a cell's format adds to the meaning of its number.
type numberStyle struct {
	isDate bool
	// digits is the width of a format such as 000000, which shows leading zeros.
	digits int
}

var formatLiteral = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func (b *workbook) style(index int) numberStyle {
	style, known := b.styles[index]
	if known {
		return style
	}
	found, err := b.layout.GetStyle(index)
	switch {
	case err != nil:
		return style
	case found.CustomNumFmt == nil:
		id := found.NumFmt
		style.isDate = 14 <= id && id <= 17 || id == 22 || 27 <= id && id <= 31 || 34 <= id && id <= 36 || 50 <= id && id <= 58
	case strings.Trim(*found.CustomNumFmt, "0") == "":
		style.digits = min(len(*found.CustomNumFmt), 255)
	default:
		style.isDate = strings.ContainsAny(formatLiteral.ReplaceAllString(*found.CustomNumFmt, ""), "dDyY")
	}
	b.styles[index] = style
	return style
}
