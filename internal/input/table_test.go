package input

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func rowsOf(f *File, singleQuotes bool) (rows []string, _ error) {
	table, err := f.Table(TableOptions{SingleQuotes: singleQuotes, IsHeader: func(cells []string) bool { return slices.Contains(cells, "key") }})
	if err != nil {
		return nil, err
	}
	for row, err := range table.Rows() {
		switch {
		case err != nil:
			return rows, err
		case row.Problem != nil:
			rows = append(rows, fmt.Sprint(row.Line, " malformed", row.Cells))
		case len(row.Cells) != len(table.Header):
			panic("a row does not fit its header")
		default:
			rows = append(rows, fmt.Sprintf("%d %q", row.Line, row.Cells))
		}
	}
	return rows, nil
}

func TestRows(t *testing.T) {
	for text, want := range map[string][]string{
		"key,b\n\"1\r\n2\", \" x \" \nk,a\"b":        {`2 ["1\r\n2" " x "]`, `4 ["k" "a\"b"]`},
		"key,b\n1,'a,b'\n'2,'it'\n":                  {`2 ["1" "a,b"]`, `3 ["'2" "it"]`},
		"key,b\n1,2\n\ufeffkey,b\n3,4":               {`2 ["1" "2"]`, `4 ["3" "4"]`},
		"key,b\n1,2,,\n3,4,,\n":                      {`2 ["1" "2"]`, `3 ["3" "4"]`},
		"key,b\n1,2\n3,4,\n5,6,7\n8\n\"9\"9,0\n":     {`2 ["1" "2"]`, "3 malformed[]", "4 malformed[]", "5 malformed[]", "6 malformed[]"},
		"Keys,today\n" + canary + ",a\nkey,b\n1,2\n": {"2 malformed[]", `4 ["1" "2"]`},
	} {
		got, err := rowsOf(FromText("f", text), true)
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

// workbookWith is the smallest workbook around a sheet's XML.
func workbookWith(sheet string) *File {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, text := range map[string]string{
		"_rels/.rels": `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="w" Target="xl/workbook.xml"
			Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>`,
		"xl/workbook.xml": `<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"
			xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets><sheet name="S" sheetId="1" r:id="s"/></sheets></workbook>`,
		relationsPart: `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
			<Relationship Id="s" Target="/xl/s.xml"/><Relationship Id="t" Type="x/sharedStrings" Target="t.xml"/></Relationships>`,
		"xl/t.xml": `<sst><si><r><t>k</t></r><r><t>ey</t></r><rPh><t>sound</t></rPh></si></sst>`,
		"xl/s.xml": sheet,
	} {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = w.Write([]byte(text))
	}
	_ = archive.Close()
	return FromText("f", packed.String())
}

const sheetStart = `<worksheet><sheetData><row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>b</t></is></c></row>`

func TestSheetCells(t *testing.T) {
	got, err := rowsOf(workbookWith(sheetStart+`<row r="5"><c r="B5"><v>4.17731E+11</v></c></row>
		<row><c t="inlineStr"><is><t>a_x0041_b_x000D_</t></is></c><c><f>A1</f></c></row></sheetData></worksheet>`), false)
	if diff := cmp.Diff([]string{`5 ["" "417731000000"]`, `6 ["a_x0041_b\r" "=A1"]`}, got); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestDamagedSheetIsNoShorterSheet(t *testing.T) {
	for _, test := range [][2]string{
		{`<row><c><v>1</v></c></row>`, "damaged"},
		{`<row><c><v>` + canary + `</w></c></row></sheetData></worksheet>`, "damaged"},
		{`<row><c t="s"><v>1</v></c></row></sheetData></worksheet>`, "damaged"},
		{`<row><c><v>` + strings.Repeat("1", maxRow), "past the limit"},
	} {
		_, err := rowsOf(workbookWith(sheetStart+test[0]), false)
		wantError(t, err, test[1])
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(`<row r="3"><c r="B3" s="1" t="b"><v>1</v></c></row><row><c t="s"><v>0</v><f>1</f></c><c><v>1e99</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		if _, err := rowsOf(workbookWith(sheetStart+rows+"</sheetData></worksheet>"), false); err != nil && !strings.Contains(err.Error(), "workbook") {
			t.Errorf("an error that is not ours: %v", err)
		}
	})
}

// FuzzCSV holds the reader to encoding/csv wherever both take the text in the same way.
func FuzzCSV(f *testing.F) {
	for _, seed := range []string{"a,b\n", "\"a\"\"\n\",\n'b,c',d", " a ,\"b\" \r"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		text := "key,b\n" + body
		_, _ = rowsOf(FromText("f", text), true)
		theirs, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		if err != nil || strings.ContainsAny(body, " \t\r") {
			return
		}
		ours := newCSVReader(FromText("f", ""), strings.NewReader(text), ',', false)
		for _, want := range theirs {
			row, err := ours.next()
			for err == nil && len(row.Cells) == 1 && row.Cells[0] == "" {
				row, err = ours.next()
			}
			if err != nil || !slices.Equal(row.Cells, want) {
				t.Fatalf("%q: got %q (%v), want %q", text, row.Cells, err, want)
			}
		}
	})
}
