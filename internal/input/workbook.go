package input

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

var errDamagedWorkbook = errors.New("the workbook is damaged or cut off; save or copy it again")

// A workbook is an open .xlsx file. excelize reads its structure, styles and
// dates, but is not given the cells: it would unpack large sheets, keys and all,
// into temporary files, and its row iterator hides a cell's type and takes a
// damaged sheet for a shorter one.
type workbook struct {
	file     *File
	layout   *excelize.File
	sheets   []sheet
	shared   sharedStrings
	date1904 bool
	styles   map[int]numberStyle
}

type sheet struct {
	name   string
	hidden bool
	part   *zip.File
}

// sheetTable finds the one sheet with a header. Hidden sheets count only if no other has one.
func (f *File) sheetTable(opts TableOptions) (*Table, error) {
	if f.book == nil {
		text, err := f.ReadAll()
		if err != nil {
			return nil, err
		}
		if f.book, err = openWorkbook(f, text); err != nil {
			return nil, f.Errorf(0, "%w", err)
		}
	}
	sheets := f.book.sheets
	if f.opts.Sheet != "" {
		i := slices.IndexFunc(sheets, func(s sheet) bool { return strings.EqualFold(s.name, f.opts.Sheet) })
		if i < 0 {
			return nil, f.Errorf(0, "there is no sheet %q; the workbook has %s", f.opts.Sheet, sheetNames(sheets))
		}
		sheets = sheets[i : i+1]
	}
	for _, hidden := range []bool{false, true} {
		table, err := f.book.onlyTable(slices.DeleteFunc(slices.Clone(sheets), func(s sheet) bool { return s.hidden != hidden }), opts)
		if table != nil || err != nil {
			return table, err
		}
	}
	return nil, f.Errorf(0, "%w", ErrNoHeader)
}

func (b *workbook) onlyTable(sheets []sheet, opts TableOptions) (table *Table, _ error) {
	var found []sheet
	for _, s := range sheets {
		candidate, err := b.table(s, opts)
		if err != nil {
			return nil, err
		}
		if candidate != nil {
			table, found = candidate, append(found, s)
		}
	}
	if len(found) > 1 {
		return nil, b.file.Errorf(0, "the sheets %s all hold keys; choose one with --sheet", sheetNames(found))
	}
	return table, nil
}

// table returns nil for a sheet with no header.
func (b *workbook) table(s sheet, opts TableOptions) (*Table, error) {
	for _, isHeader := range opts.tests() {
		rows, closer, err := b.openSheet(s)
		if err != nil {
			return nil, err
		}
		header, err := findHeader(rows, isHeader)
		_ = closer.Close()
		if err != nil {
			return nil, err
		}
		if header.Cells != nil {
			open := func() (rowReader, io.Closer, error) { return b.openRows(s, header.Line) }
			return &Table{Header: header.texts(), Line: header.Line, file: b.file, open: open, placed: true}, nil
		}
	}
	return nil, nil
}

func sheetNames(sheets []sheet) string {
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = fmt.Sprintf("%q", s.name)
	}
	return strings.Join(names, ", ")
}

func openWorkbook(f *File, packed []byte) (*workbook, error) {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil, errDamagedWorkbook
	}
	parts := map[string]*zip.File{}
	var unpacked int64
	for _, part := range archive.File {
		parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
		// The zip reader holds each part to the size that it declares.
		unpacked += int64(min(part.UncompressedSize64, maxWorkbook+1))
	}
	switch {
	case parts["xl/workbook.xml"] == nil:
		return nil, errors.New("the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
	case unpacked > maxWorkbook, packedTooWell(int64(len(packed)), unpacked):
		return nil, fmt.Errorf("the workbook unpacks past the limit of %d GiB, or of %d times its size; save the sheet as CSV", maxWorkbook>>30, maxPackingRatio)
	}
	b := &workbook{file: f, styles: map[int]numberStyle{}}
	if b.layout, err = openLayout(parts); err != nil {
		return nil, errDamagedWorkbook
	}
	properties, err := b.layout.GetWorkbookProps()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	b.date1904 = properties.Date1904 != nil && *properties.Date1904
	return b, b.findParts(parts)
}

const workbookRelations = "xl/_rels/workbook.xml.rels"

// openLayout opens a copy of the workbook that has no cells.
func openLayout(parts map[string]*zip.File) (*excelize.File, error) {
	var layout bytes.Buffer
	archive := zip.NewWriter(&layout)
	for _, name := range []string{"[content_types].xml", "_rels/.rels", "xl/workbook.xml", workbookRelations, "xl/styles.xml"} {
		if part := parts[name]; part != nil {
			if err := archive.Copy(part); err != nil {
				return nil, err
			}
		}
	}
	if err := archive.Close(); err != nil {
		return nil, err
	}
	return excelize.OpenReader(&layout, excelize.Options{UnzipSizeLimit: maxWorkbookLayout})
}

// findParts finds the sheets and reads the strings that they share.
func (b *workbook) findParts(parts map[string]*zip.File) error {
	var relations struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		}
	}
	if parts[workbookRelations] == nil {
		return errDamagedWorkbook
	}
	r, err := parts[workbookRelations].Open()
	if err != nil {
		return errDamagedWorkbook
	}
	defer r.Close()
	if xml.NewDecoder(r).Decode(&relations) != nil {
		return errDamagedWorkbook
	}
	byID := map[string]*zip.File{}
	var shared *zip.File
	for _, relation := range relations.Relationship {
		name, absolute := strings.CutPrefix(relation.Target, "/")
		if !absolute {
			name = path.Join("xl", name)
		}
		byID[relation.ID] = parts[strings.ToLower(name)]
		if path.Base(relation.Type) == "sharedStrings" {
			shared = byID[relation.ID]
		}
	}
	for _, s := range b.layout.WorkBook.Sheets.Sheet {
		if byID[s.ID] == nil {
			return errDamagedWorkbook
		}
		b.sheets = append(b.sheets, sheet{name: s.Name, hidden: s.State != "" && s.State != "visible", part: byID[s.ID]})
	}
	if shared == nil {
		return nil
	}
	return b.shared.read(shared)
}
