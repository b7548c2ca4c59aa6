package file_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

// A formatted is a cell with a number format.
type formatted struct {
	value  any
	format string
}

// workbook has a first sheet of notes, and then one sheet for each table: "Keys 1", "Keys 2".
func workbook(t *testing.T, date1904 bool, tables ...[][]any) string {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	err := errors.Join(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}), book.SetCellValue("Sheet1", "A1", "Notes"))
	for i, rows := range tables {
		sheet := fmt.Sprint("Keys ", i+1)
		_, sheetErr := book.NewSheet(sheet)
		err = errors.Join(err, sheetErr)
		for y, row := range rows {
			for x, value := range row {
				place, _ := excelize.CoordinatesToCellName(x+1, y+1)
				if cell, ok := value.(formatted); ok {
					style, styleErr := book.NewStyle(&excelize.Style{CustomNumFmt: &cell.format})
					err, value = errors.Join(err, styleErr, book.SetCellStyle(sheet, place, place, style)), cell.value
				}
				err = errors.Join(err, book.SetCellValue(sheet, place, value))
			}
		}
	}
	packed, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestWorkbookReadsAsTheCleanFile(t *testing.T) {
	var header []any
	for name := range strings.SplitSeq(strings.TrimSpace(cleanHeader), ",") {
		header = append(header, name)
	}
	row := func(key, expiry any) []any {
		return []any{"ada@example.com", "maps", key, "s-1", false, "gold;partner tier:pending", expiry, "read;write", "Zürich"}
	}
	for date1904, serial := range map[bool]int{false: 49674, true: 48212} {
		book := workbook(t, date1904, [][]any{
			{"Our keys"}, {}, header, row("00123", clean.ExpiresAt), row(formatted{123, "00000"}, formatted{serial, "dd/mm/yy"}),
			row("00123", formatted{2082672000, `#,##0 "days"`}),
		})
		got := read(t, book, file.Options{})
		if got.want(t, clean, clean, clean); got.err == nil && got.records[0].Origin.Line != 4 {
			t.Errorf("the first key is at %s", got.records[0].Origin)
		}
	}
}

func TestDateCellIsInTheGivenZone(t *testing.T) {
	want := keyOnly("k")
	want.ExpiresAt = time.Date(2035, 2, 1, 4, 30, 15, 0, time.UTC)
	book := workbook(t, false, [][]any{{"key", "expires"}, {"k", time.Date(2035, 2, 1, 13, 30, 15, 0, time.UTC)}})
	read(t, book, file.Options{Timezone: "Asia/Tokyo"}).want(t, want)
}

func TestNumericCellPast15DigitsIsMangled(t *testing.T) {
	got := read(t, workbook(t, false, [][]any{
		{"key"}, {123456789012345}, {"1234567890123456"}, {1234567890123456}, {formatted{int64(1e17), "0"}},
	}), file.Options{})
	if len(got.records) != 4 {
		t.Fatalf("got %+v", got)
	}
	for _, r := range got.records[2:] {
		if r.Problem == nil || r.Problem.Reason != reason.MangledKey {
			t.Errorf("%s has the problem %v", r.Origin, r.Problem)
		}
	}
	got.records = got.records[:2]
	got.want(t, keyOnly("123456789012345"), keyOnly("1234567890123456"))
}

func TestSheets(t *testing.T) {
	book := workbook(t, false, [][]any{{"key"}, {"a"}}, [][]any{{"key", "app"}, {"b"}})
	read(t, book, file.Options{Sheet: "keys 2"}).want(t, keyOnly("b"))
	read(t, book, file.Options{}).wantError(t, `"Keys 1", "Keys 2" all hold keys; choose one with --sheet`)
	read(t, book, file.Options{Sheet: "Other"}).wantError(t, `the workbook has "Sheet1", "Keys 1", "Keys 2"`)
	read(t, book[:len(book)/2], file.Options{}).wantError(t, "damaged or cut off")
}

func TestMergedCellCountsForEachOfItsRows(t *testing.T) {
	book, err := excelize.OpenReader(strings.NewReader(workbook(t, false, [][]any{
		{"Our keys"}, {"owner", "key", "status"}, {"acme", "k1", "revoked"}, {nil, "k2"}, {}, {nil, "k3"}, {"globex", "k4"},
	})))
	if err != nil {
		t.Fatal(err)
	}
	defer book.Close()
	err = errors.Join(book.MergeCell("Keys 1", "A1", "C1"), book.MergeCell("Keys 1", "C3", "C4"), book.MergeCell("Keys 1", "A3", "A6"))
	packed, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	sourcetest.WantLines(t, read(t, packed.String(), file.Options{}).records, "k1 acme/ [] revoked", "k2 acme/ [] revoked", "k3 acme/ []", "k4 globex/ []")
}
