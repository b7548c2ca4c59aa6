package input

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"path"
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

// workbookParts are the files in a workbook's archive, by their names in lower case.
type workbookParts map[string]*zip.File

const (
	mainPart      = "xl/workbook.xml"
	relationsPart = "xl/_rels/workbook.xml.rels"
)

// workbook opens the file as a workbook, once.
func (f *File) workbook() (*workbook, error) {
	if f.book != nil {
		return f.book, nil
	}
	packed, err := f.ReadAll()
	if err != nil {
		return nil, err
	}
	f.book, err = openWorkbook(f, packed)
	if err != nil {
		return nil, f.Errorf(0, "%w", err)
	}
	return f.book, nil
}

func openWorkbook(f *File, packed []byte) (*workbook, error) {
	parts, err := listParts(packed)
	if err != nil {
		return nil, err
	}
	layout, err := openLayout(parts)
	if err != nil {
		return nil, errDamagedWorkbook
	}
	properties, err := layout.GetWorkbookProps()
	if err != nil {
		return nil, errDamagedWorkbook
	}

	book := &workbook{
		file:     f,
		layout:   layout,
		date1904: properties.Date1904 != nil && *properties.Date1904,
		styles:   map[int]numberStyle{},
	}
	return book, book.loadParts(parts)
}

// listParts opens the archive, if it is a workbook within the limits.
func listParts(packed []byte) (workbookParts, error) {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil, errDamagedWorkbook
	}

	parts := workbookParts{}
	var unpackedSize int64
	for _, part := range archive.File {
		name := strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))
		parts[name] = part
		// The zip reader holds each part to the size that it declares.
		unpackedSize += int64(min(part.UncompressedSize64, maxWorkbook+1))
	}

	switch {
	case parts[mainPart] == nil:
		return nil, errors.New("the file is a zip archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV")
	case unpackedSize > maxWorkbook, packedTooWell(int64(len(packed)), unpackedSize):
		return nil, fmt.Errorf("the workbook unpacks past the limit of %d GiB, or of %d times its size; save the sheet as CSV",
			maxWorkbook>>30, maxPackingRatio)
	}
	return parts, nil
}

// openLayout opens a copy of the workbook that has no cells.
func openLayout(parts workbookParts) (*excelize.File, error) {
	var layout bytes.Buffer
	archive := zip.NewWriter(&layout)
	for _, name := range []string{"[content_types].xml", "_rels/.rels", mainPart, relationsPart, "xl/styles.xml"} {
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

// loadParts finds the sheets and reads the strings that they share.
func (b *workbook) loadParts(parts workbookParts) error {
	relations, err := readRelations(parts[relationsPart])
	if err != nil {
		return err
	}
	partsByID := map[string]*zip.File{}
	var stringsPart *zip.File
	for _, relation := range relations {
		part := parts[relation.partName()]
		partsByID[relation.ID] = part
		if path.Base(relation.Type) == "sharedStrings" {
			stringsPart = part
		}
	}

	for _, listed := range b.layout.WorkBook.Sheets.Sheet {
		part := partsByID[listed.ID]
		if part == nil {
			return errDamagedWorkbook
		}
		hidden := listed.State != "" && listed.State != "visible"
		b.sheets = append(b.sheets, sheet{name: listed.Name, hidden: hidden, part: part})
	}

	if stringsPart == nil {
		return nil
	}
	return b.shared.read(stringsPart)
}

// A relation gives one of the workbook's parts the id by which others refer to it.
type relation struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

func (r relation) partName() string {
	name, absolute := strings.CutPrefix(r.Target, "/")
	if !absolute {
		name = path.Join("xl", name)
	}
	return strings.ToLower(name)
}

func readRelations(part *zip.File) ([]relation, error) {
	if part == nil {
		return nil, errDamagedWorkbook
	}
	r, err := part.Open()
	if err != nil {
		return nil, errDamagedWorkbook
	}
	defer r.Close()

	var document struct {
		Relations []relation `xml:"Relationship"`
	}
	if err := xml.NewDecoder(r).Decode(&document); err != nil {
		return nil, errDamagedWorkbook
	}
	return document.Relations, nil
}
