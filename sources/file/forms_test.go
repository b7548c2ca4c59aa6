package file_test

import (
	"bytes"
	"compress/gzip"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

const (
	cleanHeader = "developer,app,key,secret,status,products,expires_at,scopes,attr.City\n"
	cleanRow    = "ada@example.com,maps,00123,s-1,revoked,gold;partner tier:pending,2035-12-31T00:00:00Z,read;write,Zürich\n"
	cleanCSV    = cleanHeader + cleanRow
	cleanObject = `{"developer":"ada@example.com","app":"maps","key":"00123","secret":"s-1","status":"revoked",` +
		`"products":["gold",{"name":"partner tier","status":"pending"}],"expires_at":"2035-12-31T00:00:00Z",` +
		`"scopes":["read","write"],"attributes":{"City":"Zürich"}}`
)

var clean = sources.Record{
	Owner: sources.Owner{Kind: sources.Developer, Name: "ada@example.com"}, App: sources.App{Name: "maps"},
	Key: sources.NewSecret("00123"), Secret: sources.NewSecret("s-1"), Revoked: true,
	Products:  []sources.Grant{{Product: "gold", Status: sources.Approved}, {Product: "partner tier", Status: sources.Pending}},
	ExpiresAt: time.Date(2035, 12, 31, 0, 0, 0, 0, time.UTC), Scopes: []string{"read", "write"}, Attributes: map[string]string{"City": "Zürich"},
}

func encoded(enc encoding.Encoding, text string) string {
	text, _ = enc.NewEncoder().String(text)
	return text
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func replaced(text string, pairs ...string) string {
	return strings.NewReplacer(pairs...).Replace(text)
}

func TestOrdinaryFilesReadAsTheCleanOne(t *testing.T) {
	for name, text := range map[string]string{
		"clean":                cleanCSV,
		"UTF-8 with BOM":       "\ufeff" + cleanCSV,
		"UTF-16LE":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanCSV),
		"UTF-16BE without BOM": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanCSV),
		"CRLF":                 replaced(cleanCSV, "\n", "\r\n"),
		"CR":                   replaced(cleanCSV, "\n", "\r"),
		"no last line end":     strings.TrimSpace(cleanCSV),
		"gzip":                 gzipped(cleanCSV),
		"semicolons":           replaced(cleanCSV, ",", ";", ";", ","),
		"tabs":                 replaced(cleanCSV, ",", "\t", ";", "|"),
		"bars":                 replaced(cleanCSV, ",", "|"),
		"sep line":             "sep=~\n" + replaced(cleanCSV, ",", "~"),
		"titles":               "API key\nExported: today, by ops\n\n" + cleanCSV,
		"title like YAML":      "Report: keys\n" + cleanCSV,
		"empty rows":           "\n" + cleanHeader + ",,,\n \n" + cleanRow + "\n,,,,,,,,\n",
		"empty columns":        replaced(cleanCSV, "\n", ",,\n"),
		"spaces":               replaced(cleanCSV, ",", " \u00a0, ", ";", " ; "),
		"quotes":               `"` + strings.TrimSuffix(replaced(cleanCSV, ",", `", "`, "\n", "\"\n\""), `"`),
		"formula guard":        replaced(cleanCSV, "00123", `="00123"`, "s-1", `"=""s-1"""`),
		"apostrophe guard":     replaced(cleanCSV, "00123", "'00123", "s-1", "'s-1"),
		"other headers":        "Developer Email,App Name,API Key,Consumer Secret,STATUS,API Products,Expires At,Scope,ATTR.City\n" + cleanRow,
		"OAuth's headers":      replaced(cleanHeader, "key", "client_id", "secret", "client_secret") + cleanRow,
		"StackQL": "developersId,appsId,data__consumerKey,data__consumerSecret,data__status,data__apiProducts,expiresAt,data__scopes,data__attributes\n" +
			`ada@example.com,maps,00123,s-1,revoked,"[""gold"",{""apiproduct"":""partner tier"",""status"":""pending""}]",2082672000000,` +
			`"[""read"",""write""]","[{""name"":""City"",""value"":""Zürich""}]"`,
		"StackQL's every column":   "keysId,appgroupsId,expiresInSeconds," + replaced(cleanHeader, "key", "consumerKey") + "00123,null,<nil>," + cleanRow,
		"psql's table":             replaced(cleanHeader, ",", " | ") + "-----+---+---\n" + replaced(cleanRow, ",", " | ") + "(1 row)\n",
		"mysql's table":            "+--+--+\n| " + replaced(cleanHeader+"+--+--+\n| "+cleanRow, ",", " | ") + "+--+--+\n1 row in set (0.00 sec)",
		"sqlcmd's table":           cleanHeader + "---,-,-,-,-,-,-,-,-\n" + cleanRow + "\n(1 rows affected)\n",
		"header again, shorter":    replaced(cleanCSV, "\n", ",,\n") + cleanHeader,
		"PostgreSQL array":         replaced(cleanCSV, "read;write", `"{read,write}"`),
		"quoted array":             replaced(cleanCSV, "gold;partner tier:pending", `"{gold,NULL,""partner tier:pending""}"`),
		"scopes as OAuth has them": replaced(cleanCSV, "read;write", "read write"),
		"psql's timing":            cleanCSV + "(1 row)\nTime: 2.104 ms\n",
		"code fence":               "```csv\n" + cleanCSV + "```\n",
		"padded product":           replaced(cleanObject, `"gold"`, `" gold "`),
		"mongoexport":              replaced(cleanObject, `"2035-12-31T00:00:00Z"`, `{"$date":{"$numberLong":"2082672000000"}}`),
		"app as an object":         replaced(cleanObject, `"maps"`, `{"name":"maps"}`),
		"month name":               replaced(cleanCSV, "2035-12-31T00:00:00Z", "31 Dec 2035"),
		"epoch seconds":            replaced(cleanCSV, "2035-12-31T00:00:00Z", "2082672000"),
		"JSON array":               "[" + cleanObject + "]",
		"JSON Lines":               cleanObject + "\n",
		"JSON in UTF-16":           encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "["+cleanObject+"]"),
		"Apigee's names": replaced(cleanObject, `"key"`, `"consumerKey"`, `"secret"`, `"consumerSecret"`, "products", "apiProducts",
			`"expires_at":"2035-12-31T00:00:00Z"`, `"expiresAt":2082672000000`, `"status":"revoked"`, `"enabled":false`),
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, text, file.Options{})
			if got.want(t, clean); got.warnings != nil {
				t.Errorf("warnings: %q", got.warnings)
			}
		})
	}
}

func TestOptionsDescribeOtherFiles(t *testing.T) {
	nested := `{"result":{"rows":[{"who":{"mail":"ada@example.com"},"app":"maps","pairs":[{"id":"00123","password":"s-1"}],"is_off":true,` +
		`"products":"gold;partner tier:pending","expires":2082672000,"scopes":"read,write","meta":{"town":"Zürich"}}]}}`
	paths := columns("developer=who.mail", "key=pairs.0.id", "secret=pairs.0.password", "revoked=is_off", "attr.City=meta.town")
	for name, test := range map[string]struct {
		text string
		opts file.Options
	}{
		"Windows-1252": {encoded(charmap.Windows1252, cleanCSV), file.Options{}},
		"encoding":     {encoded(charmap.CodePage850, cleanCSV), file.Options{Encoding: "cp850"}},
		"columns": {
			replaced(cleanHeader, "key", "Token Value", "status", "Phase", "attr.City", "town") + cleanRow,
			file.Options{Columns: columns("key=token value", "status=Phase", "attr.City=town")},
		},
		"a column outranks its namesake": {"status," + replaced(cleanHeader, "status", "phase") + "Ohio," + cleanRow, file.Options{Columns: columns("status=phase")}},
		"a near miss is waved through":   {"stats," + cleanHeader + "7," + cleanRow, file.Options{Columns: columns("status=status")}},
		"dotted paths":                   {nested, file.Options{Records: "result.rows", Columns: paths}},
		"time zone":                      {replaced(cleanCSV, "2035-12-31T00:00:00Z", "2035-12-31 01:00"), file.Options{Timezone: "Europe/Zurich"}},
		"offset":                         {replaced(cleanCSV, "2035-12-31T00:00:00Z", "2035-12-30 19:00"), file.Options{Timezone: "-05:00"}},
		"a date's own zone wins":         {cleanCSV, file.Options{Timezone: "Asia/Tokyo"}},
	} {
		t.Run(name, func(t *testing.T) { read(t, test.text, test.opts).want(t, clean) })
	}
}

func TestStatusWords(t *testing.T) {
	for off, words := range map[bool][]string{
		false: {"", "approved", "Active", "enabled", "TRUE", "yes", "1"},
		true:  {"revoked", "Disabled", "inactive", "suspended", "FALSE", "no", "0"},
	} {
		for _, word := range words {
			want := keyOnly("k")
			want.Revoked, want.App.Revoked, want.Owner.Inactive = off, off, off
			read(t, "key,status,app_status,owner_status\nk"+strings.Repeat(","+word, 3), file.Options{}).want(t, want)
		}
	}
}

func TestColumnsThatSayRevoked(t *testing.T) {
	off := keyOnly("k")
	off.Revoked = true
	read(t, "key,revoked_at,status\nk,NULL,active\nk,false,\nk,TRUE,active\nk,01/02/2024,\nk,no,revoked", file.Options{}).
		want(t, keyOnly("k"), keyOnly("k"), off, off, off)
}

func TestPendingKeyArrivesOffWithAWarning(t *testing.T) {
	got := read(t, "key,status\nk,pending", file.Options{})
	if len(got.records) != 1 || !got.records[0].Revoked || len(got.records[0].Warnings) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestKeysStayText(t *testing.T) {
	read(t, `{"key":123456789012345678901234567890} {"key":1e5}`+"\n"+`[{"key":" 007 "}]`, file.Options{}).
		want(t, keyOnly("123456789012345678901234567890"), keyOnly("1e5"), keyOnly("007"))
	read(t, "key,secret\n123456789012345678901234567890,NULL\n1E5,\\N\n'-a,", file.Options{}).
		want(t, keyOnly("123456789012345678901234567890"), keyOnly("1E5"), keyOnly("-a"))
	read(t, "keys:\n- key: 0123\n- key: 1e5", file.Options{Records: "keys"}).want(t, keyOnly("0123"), keyOnly("1e5"))
}

func TestOwnersNamesAndLifetimes(t *testing.T) {
	group, someone := keyOnly("a"), keyOnly(canary)
	group.Owner, group.Name, group.Tags, group.Lifetime = sources.Owner{Kind: sources.AppGroup, Name: "acme"}, "7", []string{"x", "y"}, time.Hour
	someone.Owner.Name = "Ada"
	read(t, "appgroupsId,owner,keysId,id,tags,expiresInSeconds\nacme,,a,7,x;y,3600\n,Ada,"+canary+","+canary+",,-1", file.Options{}).want(t, group, someone)
}

func TestDateOrder(t *testing.T) {
	for _, test := range []struct {
		laterDate, option string
		want              time.Month
	}{
		{"31/12/2035", "", time.February}, {"12/31/2035", "", time.January}, {"never", "dmy", time.February}, {"", "mdy", time.January},
	} {
		// The date that settles it comes long after the head of the stream.
		text := "key,expires\nk,01/02/2035\n" + strings.Repeat(strings.Repeat("k", 1000)+",\n", 300) + "k," + test.laterDate
		got := read(t, text, file.Options{DateOrder: test.option})
		if got.err != nil || len(got.records) != 302 || got.records[0].ExpiresAt.Month() != test.want {
			t.Errorf("%+v: %d records, %v", test, len(got.records), got.err)
		}
	}
}

func TestUnknownColumnsGiveOneWarning(t *testing.T) {
	for _, text := range []string{
		"key,Cost Center,app_id," + canary + "\na,,,\nb,,,",
		`{"key":"a","Cost Center":7,"app_id":2,"` + canary + `":3}` + "\n" + `{"key":"b","app_id":2}`,
	} {
		got := read(t, text, file.Options{})
		if got.want(t, keyOnly("a"), keyOnly("b")); len(got.warnings) != 1 || !strings.Contains(got.warnings[0], `"Cost Center", "app_id", number 4`) {
			t.Errorf("warnings: %q", got.warnings)
		}
	}
}
