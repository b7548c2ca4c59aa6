package input

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"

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
	styles   map[int]cellStyle
}

type sheet struct {
	name   string
	hidden bool
	part   *zip.File
}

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
	archive, err := openArchive(packed)
	if err != nil {
		return nil, err
	}
	parts, err := archive.findParts()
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
		styles:   map[int]cellStyle{},
	}
	if err := book.loadParts(parts); err != nil {
		return nil, err
	}
	return book, nil
}

// layoutRelations tells excelize where openLayout puts the main part.
const layoutRelations = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
	`<Relationship Id="rId1" Type="` + excelize.SourceRelationshipOfficeDocument + `" Target="` + mainPart + `"/></Relationships>`

// openLayout opens a copy of the workbook that has no cells, and its parts under the names that excelize expects.
func openLayout(parts workbookParts) (*excelize.File, error) {
	var layout bytes.Buffer
	archive := zip.NewWriter(&layout)
	relations, err := archive.Create(rootRelationsPart)
	if err != nil {
		return nil, err
	}
	if _, err := io.WriteString(relations, layoutRelations); err != nil {
		return nil, err
	}
	copies := map[string]*zip.File{mainPart: parts.main, relationsPart: parts.relations, stylesPart: parts.styles}
	for name, part := range copies {
		if part == nil {
			continue
		}
		renamed := *part
		renamed.Name = name
		if err := archive.Copy(&renamed); err != nil {
			return nil, err
		}
	}
	if err := archive.Close(); err != nil {
		return nil, err
	}
	return excelize.OpenReader(&layout, excelize.Options{UnzipSizeLimit: maxWorkbookLayout})
}

// loadParts finds the sheets and reads the strings that they share.
func (b *workbook) loadParts(parts workbookParts) error {
	for _, listed := range b.layout.WorkBook.Sheets.Sheet {
		part := parts.byID[listed.ID]
		if part == nil {
			return errMissingPart(fmt.Sprintf("the sheet %q", listed.Name))
		}
		if err := verifyParts(part); err != nil {
			return err
		}
		hidden := listed.State != "" && listed.State != "visible"
		b.sheets = append(b.sheets, sheet{name: listed.Name, hidden: hidden, part: part})
	}

	if parts.sharedStrings == nil {
		return nil
	}
	return b.shared.read(parts.sharedStrings)
}
