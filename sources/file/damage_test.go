package file_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/sources/file"
)

// bareParts are the parts of a workbook with the keys "first-key" and 00123, all but one of them in folder.
func bareParts(folder string) map[string]string {
	const (
		schemas   = "http://schemas.openxmlformats.org/"
		main      = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
		kinds     = schemas + "officeDocument/2006/relationships"
		relations = `<Relationships xmlns="` + schemas + `package/2006/relationships">`
	)
	relation := func(kind, target string) string {
		return `<Relationship Id="` + kind + `" Type="` + kinds + "/" + kind + `" Target="` + target + `"/>`
	}
	return map[string]string{
		"_rels/.rels": relations + relation("officeDocument", folder+"workbook.xml") + `</Relationships>`,
		folder + "_rels/workbook.xml.rels": relations + relation("worksheet", "sheet.xml") + relation("styles", "styles.xml") +
			relation("sharedStrings", "/"+folder+"texts.xml") + `</Relationships>`,
		folder + "workbook.xml": `<workbook` + main + ` xmlns:r="` + kinds + `">` +
			`<sheets><sheet name="Keys" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
		folder + "styles.xml": `<styleSheet` + main + `><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts>` +
			`<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		folder + "texts.xml": `<sst><si><t>key</t></si><si><t>first-key</t></si></sst>`,
		folder + "sheet.xml": `<worksheet><sheetData><row><c t="s"><v>0</v></c></row><row><c t="s"><v>1</v></c></row>` +
			`<row><c s="1"><v>123</v></c></row></sheetData></worksheet>`,
	}
}

func zipOf(t *testing.T, method uint16, parts map[string]string) string {
	t.Helper()
	var packed strings.Builder
	archive := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.WriteString(part, parts[name])
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func gzipOf(level int, text string) string {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, level)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func TestAWorkbooksPartsMayLieInAnyFolder(t *testing.T) {
	for _, folder := range []string{"xl/", "", "Book/data/"} {
		read(t, zipOf(t, zip.Deflate, bareParts(folder)), file.Options{}).want(t, keyOnly("first-key"), keyOnly("00123"))
	}
}

func TestAChangedPartFailsItsChecksumBeforeAnyRowIsRead(t *testing.T) {
	book := zipOf(t, zip.Store, bareParts("xl/"))
	for from, to := range map[string]string{
		"first-key": "first-kez", ">123<": ">122<", `"00000"`: `"00#00"`, `"Keys"`: `"Keyr"`, `Id="styles"`: `Id="stylez"`,
	} {
		got := read(t, strings.Replace(book, from, to, 1), file.Options{})
		got.wantError(t, "checksum")
		if len(got.records) > 0 {
			t.Errorf("with %s, %d rows were read", to, len(got.records))
		}
	}
	packed := gzipOf(gzip.NoCompression, "key\nfirst-key\n")
	read(t, strings.Replace(packed, "first", "fyrst", 1), file.Options{}).wantError(t, "checksum")
}

func TestAMissingPartIsNamed(t *testing.T) {
	for name, want := range map[string]string{
		"xl/sheet.xml":    `lacks the part that holds the sheet "Keys"`,
		"xl/texts.xml":    "lacks the part that holds the text of its cells",
		"xl/workbook.xml": "lacks the part that holds the list of its sheets",
	} {
		parts := bareParts("xl/")
		delete(parts, name)
		read(t, zipOf(t, zip.Deflate, parts), file.Options{}).wantError(t, want)
	}
	read(t, zipOf(t, zip.Deflate, map[string]string{"keys.csv": "key\nk\n"}), file.Options{}).wantError(t, "no .xlsx workbook")
}

func TestALongCellNamesTheLimit(t *testing.T) {
	long := strings.Repeat("7", 1<<20)
	for name, text := range map[string]string{"xl/texts.xml": "first-key", "xl/sheet.xml": "123"} {
		parts := bareParts("xl/")
		parts[name] = strings.Replace(parts[name], text, long, 1)
		read(t, zipOf(t, zip.Store, parts), file.Options{}).wantError(t, "cell of the workbook is past the limit of 1 MiB")
	}
}

func TestAFlippedBitNeverChangesAKey(t *testing.T) {
	const flips = 400
	const table = "key,status\nfirst-key,revoked\n00123,approved\n"
	for name, sound := range map[string]string{
		"a workbook":          zipOf(t, zip.Deflate, bareParts("xl/")),
		"a stored workbook":   zipOf(t, zip.Store, bareParts("")),
		"gzip of CSV":         gzipOf(gzip.BestSpeed, table),
		"gzip in two members": gzipOf(gzip.NoCompression, table) + gzipOf(gzip.NoCompression, "third-key,approved\n"),
		"gzip of JSON":        gzipOf(gzip.NoCompression, `[{"key": "first-key"}, {"key": "00123", "status": "revoked"}]`),
	} {
		t.Run(name, func(t *testing.T) {
			want := read(t, sound, file.Options{})
			if want.err != nil {
				t.Fatal(want.err)
			}
			bits := rand.New(rand.NewPCG(1, 0)).Perm(8 * len(sound))
			for _, bit := range bits[:min(flips, len(bits))] {
				damaged := []byte(sound)
				damaged[bit/8] ^= 1 << (bit % 8)
				got := read(t, string(damaged), file.Options{})
				if got.err == nil && !cmp.Equal(want.records, got.records) {
					t.Errorf("with bit %d flipped, the file is read as other keys", bit)
				}
			}
		})
	}
}
