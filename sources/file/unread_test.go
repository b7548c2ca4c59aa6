package file_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

const longKey = "Hn4Rw8Tz2Lp6Qs0V"

// edited changes the first table of a workbook.
func edited(t *testing.T, packed string, edit func(book *excelize.File, sheet string) error) string {
	t.Helper()
	book, err := excelize.OpenReader(strings.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	defer book.Close()
	editErr := edit(book, "Keys 1")
	buffer, err := book.WriteToBuffer()
	if err = errors.Join(editErr, err); err != nil {
		t.Fatal(err)
	}
	return buffer.String()
}

func TestWhatIsNoKeyInItsRow(t *testing.T) {
	withFormula := edited(t, workbook(t, false, [][]any{{"owner", "key"}, {"a", longKey}, {"b", 40}}), func(book *excelize.File, sheet string) error {
		return book.SetCellFormula(sheet, "B3", "COUNTA(B2:B2)")
	})
	for name, test := range map[string]struct {
		text string
		want sources.Reason
	}{
		"a total by its label": {"owner,key\na," + longKey + "\nGrand total,31", reason.NotAKey},
		"a total by its count": {"owner,key\na," + longKey + "\nSumme,1", reason.NotAKey},
		"a formula":            {withFormula, reason.NotAKey},
		"a row's id":           {"client_id,bearer\n" + longKey + ",\n58," + canary, reason.NotAKey},
		"a comment":            {"owner,key\na," + longKey + "\n// b," + canary, reason.NotAKey},
		"a mask":               {"key\n" + longKey + "\nlive_XXXXXXXX9f3a", reason.NotAKey},
		"an error as owner":    {"owner,key\na," + longKey + "\n#N/A,k", reason.InvalidOwner},
		"an error as product":  {"key,products\n" + longKey + ",a\nk,#REF!", reason.InvalidValue},
		"a type as products":   {"key,products\n" + longKey + ",a\nk,System.String[]", reason.InvalidValue},
	} {
		got := read(t, test.text, file.Options{})
		if got.err != nil || len(got.records) != 2 || got.records[0].Problem != nil {
			t.Errorf("%s: got %+v", name, got)
		} else if problem := got.records[1].Problem; problem == nil || problem.Reason != test.want {
			t.Errorf("%s: the problem is %v", name, problem)
		}
	}
	read(t, "key\n4711", file.Options{}).wantLines(t, "4711 / [] ?doubtful_source")
}

func TestSecondHeader(t *testing.T) {
	read(t, "owner,key,secret\na,k1,s1\nOwner,Secret,API Key\nb,s2,k2", file.Options{}).wantError(t, "stdin:3: this is another header")
	read(t, "owner,key\na,k1\nOWNER,KEY\nb,k2", file.Options{}).wantLines(t, "k1 a/ []", "k2 b/ []")
	read(t, "owner,app,key\nteam,app,key", file.Options{}).wantLines(t, "key team/app []")
}

func TestWhatWasNotReadIsNamed(t *testing.T) {
	twoSheets := workbook(t, false, [][]any{{"key"}, {"a"}}, [][]any{{"owner", "pass"}, {"b", canary}})
	hidden := edited(t, workbook(t, false, [][]any{{"key"}, {"a"}}, [][]any{{"key"}, {"b"}}), func(book *excelize.File, sheet string) error {
		return book.SetSheetVisible(sheet, false)
	})
	for _, test := range []struct{ text, records, want string }{
		{twoSheets, "", `the sheet "Keys 2" is not read`},
		{hidden, "", `the hidden sheet "Keys 1" is not read`},
		{"key | app\n---+---\nk | a\n(90 rows)\n", "", "line 4 counts 90 rows, but the table above it has 1"},
		{`{"rows":[{"key":"k"}],"links":{"next":"/page/2"}}`, "rows", `"links.next" tells of a further page`},
		{`{"Items":[{"key":{"S":"k"}}],"LastEvaluatedKey":{"key":{"S":"` + canary + `"}}}`, "Items", "further page"},
		{`{"totalCount":40,"rows":[{"key":"k"}]}`, "rows", `"totalCount" is 40, but the file has 1 record`},
		{`{"current":[{"key":"k"}],"older":[{"key":"` + canary + `"}]}`, "current", `the list "older" seems to hold keys`},
		{"key,app\nk,caf\xe9", "", "is read as Windows-1252"},
		{"name,key,contact\nprod,k1,ann@example.com\nprod,k2,bo@example.com", "", "--column developer=contact"},
		{"id,login_name,username,key\n1,a,ann,k1", "", "--column owner=username"},
	} {
		read(t, test.text, file.Options{Records: test.records}).wantWarning(t, test.want)
	}

	allPages := `{"rows":[{"key":"k1"}],"next":"b","total":2}` + "\n" + `{"rows":[{"key":"k2"}],"next":null,"total":2}`
	if got := read(t, allPages, file.Options{Records: "rows"}); got.warnings != nil || len(got.records) != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestRefusalNamesItsCause(t *testing.T) {
	read(t, "OWNER   API_KEY\n------- -------\nann     "+canary+"\n", file.Options{}).wantError(t, "fixed-width columns")
	read(t, strings.Repeat("title\n", 55)+"key,app\nk,a", file.Options{}).wantError(t, "first 50 rows")
}

func TestListsOfKeys(t *testing.T) {
	read(t, "# from the old portal\n"+longKey+"\r\n\n"+longKey+"b\n", file.Options{}).want(t, keyOnly(longKey), keyOnly(longKey+"b"))
	read(t, "- key: k1\n- api_key: k2\n", file.Options{}).want(t, keyOnly("k1"), keyOnly("k2"))

	// Unnamed, either may be anything.
	folder := folderOf(t, map[string]string{"keys.csv": "key\nk", "token.txt": longKey, "labels.yaml": "- key: tier\n"})
	readPaths(t, file.Options{}, folder).want(t, keyOnly("k"))
}

func TestStruckThroughRowIsWarnedOf(t *testing.T) {
	book := edited(t, workbook(t, false, [][]any{{"key"}, {"k1"}, {"k2"}}), func(book *excelize.File, sheet string) error {
		style, err := book.NewStyle(&excelize.Style{Font: &excelize.Font{Strike: true}})
		return errors.Join(err, book.SetCellStyle(sheet, "A3", "A3", style))
	})
	read(t, book, file.Options{}).wantLines(t, "k1 / []", "k2 / [] ?reinterpreted")
}

func TestDatesThatASpreadsheetHasHalfConverted(t *testing.T) {
	day := func(day int) time.Time { return time.Date(2036, 2, day, 0, 0, 0, 0, time.UTC) }
	rows := [][]any{{"key", "expires"}, {"k1", day(7)}, {"k2", "19/08/2036"}}
	got := read(t, workbook(t, false, rows), file.Options{})
	if got.err != nil || got.records[0].Problem == nil || !strings.Contains(got.records[0].Problem.Message, "ambiguous") {
		t.Errorf("got %+v", got)
	}

	// A date cell past the twelfth shows that the spreadsheet knew the order.
	got = read(t, workbook(t, false, append(rows, []any{"k3", day(20)})), file.Options{})
	if got.err != nil || !got.records[0].ExpiresAt.Equal(day(7)) {
		t.Errorf("got %+v", got)
	}
}
