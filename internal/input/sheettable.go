package input

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// sheetTable finds the one sheet with a header. Hidden sheets count only if no other has one.
func (f *File) sheetTable(opts TableOptions) (*Table, error) {
	book, err := f.workbook()
	if err != nil {
		return nil, err
	}
	sheets, err := book.sheetsNamed(f.opts.Sheet)
	if err != nil {
		return nil, err
	}

	var visible, hidden []sheet
	for _, s := range sheets {
		if s.hidden {
			hidden = append(hidden, s)
		} else {
			visible = append(visible, s)
		}
	}
	for _, candidates := range [][]sheet{visible, hidden} {
		table, err := book.onlyTable(candidates, opts)
		if err != nil {
			return nil, err
		}
		if table != nil {
			return table, nil
		}
	}
	return nil, f.Errorf(0, "%w", ErrNoHeader)
}

// sheetsNamed returns the sheet with that name, or all sheets for no name.
func (b *workbook) sheetsNamed(name string) ([]sheet, error) {
	if name == "" {
		return b.sheets, nil
	}
	i := slices.IndexFunc(b.sheets, func(s sheet) bool { return strings.EqualFold(s.name, name) })
	if i < 0 {
		return nil, b.file.Errorf(0, "there is no sheet %q; the workbook has %s", name, sheetNames(b.sheets))
	}
	return b.sheets[i : i+1], nil
}

// onlyTable returns the table in the sheets, or nil if there is none. More than one is an error.
func (b *workbook) onlyTable(sheets []sheet, opts TableOptions) (*Table, error) {
	var found *Table
	var withTable []sheet
	for _, s := range sheets {
		table, err := b.tableIn(s, opts)
		if err != nil {
			return nil, err
		}
		if table != nil {
			found = table
			withTable = append(withTable, s)
		}
	}
	if len(withTable) > 1 {
		return nil, b.file.Errorf(0, "the sheets %s all hold keys; choose one with --sheet", sheetNames(withTable))
	}
	return found, nil
}

// tableIn returns nil for a sheet with no header.
func (b *workbook) tableIn(s sheet, opts TableOptions) (*Table, error) {
	for _, isHeader := range opts.headerTests() {
		rows, closer, err := b.openSheet(s)
		if err != nil {
			return nil, err
		}
		header, err := findHeader(rows, isHeader)
		_ = closer.Close()
		if err != nil {
			return nil, err
		}
		if header.Cells == nil {
			continue
		}

		return &Table{
			Header:      header.texts(),
			Line:        header.Line,
			file:        b.file,
			otherSheets: slices.DeleteFunc(slices.Clone(b.sheets), func(other sheet) bool { return other == s }),
			inSheet:     true,
			sheetName:   s.name,
			open:        func() (rowReader, io.Closer, error) { return b.openMerged(s, header.Line) },
		}, nil
	}
	return nil, nil
}

// unreadSheets names the other sheets that hold data.
func (t *Table) unreadSheets() ([]string, error) {
	var notes []string
	for _, s := range t.otherSheets {
		holdsData, err := t.file.sheetHoldsData(s)
		if err != nil {
			return nil, err
		}
		kind := "sheet"
		if s.hidden {
			kind = "hidden sheet"
		}
		if holdsData {
			const advice = "if it has keys or their statuses, bring them into one sheet"
			notes = append(notes, fmt.Sprintf("the %s %q is not read; %s", kind, s.name, advice))
		}
	}
	return notes, nil
}

// sheetHoldsData is false for a sheet with no more than a title.
func (f *File) sheetHoldsData(s sheet) (bool, error) {
	book, err := f.workbook()
	if err != nil {
		return false, err
	}
	rows, closer, err := book.openSheet(s)
	if err != nil {
		return false, err
	}
	defer closer.Close()

	hasTitle := false
	for {
		row, err := rows.next()
		switch {
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		case row.isEmpty():
		case hasTitle || !row.isProse():
			return true, nil
		default:
			hasTitle = true
		}
	}
}

func sheetNames(sheets []sheet) string {
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = strconv.Quote(s.name)
	}
	return strings.Join(names, ", ")
}
