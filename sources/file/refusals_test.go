package file_test

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestFilesThatAreRefused(t *testing.T) {
	for name, test := range map[string]struct {
		text, want string
		opts       file.Options
	}{
		"empty":                {text: " \n", want: "it is empty"},
		"header only":          {text: "key,app\n", want: "no keys"},
		"empty key column":     {text: "key,app\n,maps\n", want: "no keys"},
		"empty array":          {text: "[]", want: "no keys"},
		"no header":            {text: "ada@example.com,maps," + canary + "\n", want: "no header row names a key column"},
		"keys as JSON names":   {text: `{"` + canary + `":{"keys":[{"key":"k"}]}}`, want: "--records PATH"},
		"wrapped list":         {text: `{"result":{"rows":[{"key":"` + canary + `"}]}}`, want: "--records result.rows"},
		"text above JSON":      {text: "Fetching...\n" + cleanObject, want: "remove what is not JSON"},
		"near miss":            {text: "key,staus\nk,revoked", want: `stdin:1: the column "staus" looks like a misspelling of "status"`},
		"near miss of key":     {text: "kye,app\nk,maps", want: `misspelling of "key"`},
		"near miss of attr":    {text: "key,atr.tier\nk,a", want: `misspelling of "attributes"`},
		"near miss in JSON":    {text: "{\"key\":\"a\",\"status\":\"on\"}\n{\"key\":\"b\",\"stauts\":\"off\"}", want: `stdin:2: the field "stauts"`},
		"unknown status name":  {text: "key,Approval Status\nk,revoked", want: "--column status='Approval Status'"},
		"unknown expiry name":  {text: "key,Expiry (UTC)\nk,2020-01-01", want: "--column expires_at='"},
		"an end date":          {text: "key,End Date\nk,2020-01-01", want: "--column expires_at='"},
		"two for a field":      {text: "key,API Key\na,b", want: `"key" and "API Key" both hold key`},
		"two for an attribute": {text: "key,attr.a,attr.a\na,b,c", want: "both hold attr.a"},
		"two in JSON":          {text: `[{"key":"a","consumerKey":"b"}]`, want: "both hold key"},
		"one name twice":       {text: `[{"key":"a","status":"off","status":"on"}]`, want: "same name twice"},
		"either date order":    {text: "key,expires\na,01/02/2035\nb,03/04/2035", want: "stdin:2: expires_at: the date could be day first or month first; say which with --date-order"},
		"both date orders":     {text: "key,expires\na,01/02/2035\nb,13/04/2035\nc,04/13/2035", want: "day first on line 3 and the month first on line 4"},
		"unclosed quote":       {text: "key,app\na,b\n\"" + canary + ",b\nc,d\n", want: "stdin:3: a quote in this row is never closed"},
		"closed a row later":   {text: "key,app\n\"" + canary + ",b\nc,\"d\"\n", want: "stdin:2: a quote in this row is never closed"},
		"cut-off CSV":          {text: "key,app,status\na,b,on\n" + canary, want: "stdin:3: the file is cut off"},
		"cut-off JSON":         {text: "[{\"key\":\"a\"},\n{\"key\":\"" + canary, want: "stdin:2: the JSON is cut off at column 25"},
		"cut-off JSON Lines":   {text: "{\"key\":\"a\"}\n{\"key\":\"" + canary + "\n", want: "stdin:2: the JSON is cut off at column 25"},
		"cut off before a key": {text: `[{"developer":"ada@exam`, want: "cut off"},
		"huge row":             {text: "key\n" + strings.Repeat("k", 1<<20+1), want: "stdin:2: the row is past the limit of 1 MiB"},
		"wide row":             {text: "key\nk" + strings.Repeat(",", 20000), want: "past the limit of 16384 cells"},
		"deep JSON":            {text: strings.Repeat("[", 100000), want: "deeper than the limit"},
		"Tyk key list":         {text: `{"keys":["` + canary + `"]}`, want: "Tyk key list"},
		"Tyk key record":       {text: `{"org_id":"o","access_rights":{}}`, want: "Tyk key record"},
		"web page":             {text: "<html>401</html>", want: "XML or HTML"},
		"missing column":       {text: "key,phase\nk,off", want: "--column status=fase: the file has no such column", opts: file.Options{Columns: columns("status=fase")}},
		"missing records":      {text: `{"a":[]}`, want: "nothing at --records b", opts: file.Options{Records: "b"}},
		"records in a table":   {text: cleanCSV, want: "--records", opts: file.Options{Records: "b"}},
		"unknown field":        {want: `"colour" is no field`, opts: file.Options{Columns: columns("colour=a")}},
		"unknown format":       {want: "--from", opts: file.Options{From: "toml"}},
		"unknown encoding":     {want: "--encoding", opts: file.Options{Encoding: "morse"}},
		"unknown zone":         {want: "--timezone", opts: file.Options{Timezone: "Mars/Olympus"}},
		"unknown order":        {want: "--date-order", opts: file.Options{DateOrder: "ydm"}},
	} {
		t.Run(name, func(t *testing.T) { read(t, test.text, test.opts).wantError(t, test.want) })
	}
}

func TestBadRowIsReportedAndTheRestGoOn(t *testing.T) {
	const header, sound = "developer,appgroup,app,key,secret,status,products,expires_at,expires_in\n", "\n,,,sound,,,,,\n"
	const first, last = `{"key":"first"}` + "\n", "\n" + `{"key":"sound"}`
	for _, test := range []struct {
		text        string
		reason      sources.Reason
		field, says string
	}{
		{header + ",,,4.17731E+11,,,,," + sound, reason.MangledKey, "key", "spreadsheet"},
		{header + `,,,k,"4,17731E+11",,,,` + sound, reason.MangledKey, "secret", "spreadsheet"},
		{header + ",,,REDACTED,,,,," + sound, reason.NotAKey, "key", "placeholder"},
		{header + ",,,k,xxxxxxxx,,,," + sound, reason.NotAKey, "secret", "placeholder"},
		{first + `{"key":"None"}` + last, reason.NotAKey, "key", "placeholder"},
		{first + `{"keysId":"k","consumerKey":"` + canary + `"}` + last, reason.InvalidKey, "key", "another key"},
		{header + ",,maps,,,,,," + sound, reason.MissingKey, "key", "no key"},
		{header + ",,,k,," + canary + ",,," + sound, reason.InvalidStatus, "status", "not a known word"},
		{header + ",,,k,,NULL,,," + sound, reason.InvalidStatus, "status", "not a known word"},
		{header + ",,,k,,,gold:" + canary + ",," + sound, reason.InvalidStatus, "products", "not a known word"},
		{header + ",,,k,,,[" + canary + ",," + sound, reason.InvalidValue, "products", "not valid JSON"},
		{header + ",,,k,,,," + canary + "," + sound, reason.InvalidExpiry, "expires_at", "known form"},
		{header + ",,,k,,,,,5m" + sound, reason.InvalidExpiry, "expires_in_seconds", "number of seconds"},
		{header + ",,,k,,,,2035-01-01,60" + sound, reason.InvalidExpiry, "expires_in_seconds", "both"},
		{header + "a@example.com,acme,,k,,,,," + sound, reason.InvalidOwner, "appgroup", "two owners"},
		{header + ",," + canary + ",secret,approved,gold,,," + sound, reason.InvalidStatus, "status", "not a known word"},
		{header + ",,Acme, Inc," + canary + ",,,,," + sound, reason.MalformedRecord, "", "10 cells and the header 9"},
		{header + ",," + canary + ",secret" + sound, reason.MalformedRecord, "", "4 cells and the header 9"},
		{header + `,,"maps,` + canary + ",,,,,\n" + `,,maps",k,,,,,` + sound, reason.MalformedRecord, "app", "stray quote"},
		{first + `{"key":` + canary + `}` + last, reason.MalformedRecord, "", "not valid JSON"},
		{first + `"` + canary + `"` + last, reason.MalformedRecord, "", "not an object"},
		{first + `{"key":true}` + last, reason.InvalidKey, "key", "must be text"},
		{first + `{"key":"k","status":["revoked"]}` + last, reason.InvalidStatus, "status", "must be text"},
		{first + `{"key":"k","products":[{"name":"gold","staus":"revoked"}]}` + last, reason.InvalidValue, "products", "misspelt"},
		{first + `{"key":"k","attributes":{"a":"1"},"attr.a":"2"}` + last, reason.InvalidValue, "attr.a", "two values"},
	} {
		got := read(t, test.text, file.Options{})
		if got.err != nil || len(got.records) < 2 {
			t.Errorf("%q: %d records, %v", test.text, len(got.records), got.err)
			continue
		}
		bad, after := got.records[len(got.records)-2], got.records[len(got.records)-1]
		if p := bad.Problem; p == nil || p.Reason != test.reason || p.Field != test.field || !strings.Contains(p.Message, test.says) ||
			bad.Origin.String() != "stdin:2" || after.Problem != nil {
			t.Errorf("%q: got %+v at %s, and then %+v", test.text, p, bad.Origin, after.Problem)
		}
	}
}

func TestBadRowStillSaysWhatIsOff(t *testing.T) {
	got := read(t, "developer,owner_status,app,app_status,key,secret,status,expires\na@example.com,inactive,maps,revoked,k,s,revoked,soon", file.Options{})
	if len(got.records) != 1 || got.records[0].Problem == nil {
		t.Fatalf("got %+v", got)
	}
	got.want(t, sources.Record{
		Owner: sources.Owner{Kind: sources.Developer, Name: "a@example.com", Inactive: true}, App: sources.App{Name: "maps", Revoked: true},
		Key: sources.NewSecret("k"), Revoked: true, Problem: got.records[0].Problem,
	})
}

func TestFurtherStatusColumnsDoNotPassInSilence(t *testing.T) {
	got := read(t, "key,status,products,Product Status,Owner Active,Zustand\n"+
		"k1,on,a;b:pending,revoked,yes,\nk2,on,a;b:revoked,approved,no,\nk3,on,a,,,suspended\nk4,off,a,,,suspended\nk5,on,a,,,no\nk6,on,a,gone,,", file.Options{})
	sourcetest.WantLines(t, got.records,
		"k1 / [a:revoked b:revoked]", "k2 / [a b:revoked] owner-inactive", "k3 / [a] ?unknown_column", "k4 / [a] revoked", "k5 / [a]", "k6 / [] !invalid_status")
}

func TestMisspeltFieldInAGatewaysFile(t *testing.T) {
	const app, deck = `{"name":"a","developerId":"a@example.com",`, "_format_version: '3.0'\nconsumers:\n- username: a\n"
	for _, text := range []string{
		app + `"staus":"revoked","credentials":[{"consumerKey":"k"}]}`,
		app + `"credentials":[{"consumerKey":"k","stauts":"revoked"}]}`,
		app + `"credentials":[{"consumerKey":"k","expireAt":1}]}`,
		app + `"credentials":[{"consumerKey":"k","apiProducts":[{"apiproduct":"p","staus":"revoked"}]}]}`,
		`{"a@example.com":[{"name":"a","consumerKey":"k","staus":"revoked"}]}`,
		deck + "  keyauth_credential: [{key: k}]\n",
		deck + "  keyauth_credentials: [{key: k}]\n  acl: [{group: banned}]\n",
	} {
		got := read(t, text, file.Options{})
		if len(got.records) != 1 || got.records[0].Problem == nil || !strings.Contains(got.records[0].Problem.Message, "misspelling") {
			t.Errorf("%s: got %v, %v", text, sourcetest.Lines(got.records), got.err)
		}
	}
}

func TestGatewaysFilesThatLookWhole(t *testing.T) {
	read(t, `{"applications":[{"application":{"id":1,"state":"live","user_key":"k"}}],"metadata":{"total_pages":3}}`, file.Options{}).wantError(t, "counts 3 pages")
	inSeconds := read(t, `{"name":"a","appGroup":"g","credentials":[{"consumerKey":"k","consumerSecret":"s","expiresAt":2082672000}]}`, file.Options{})
	sourcetest.WantLines(t, inSeconds.records, "k g/a [] !invalid_expiry")
}

func TestApplicationIDAloneDoesNotMarkA3scaleExport(t *testing.T) {
	read(t, "Application ID,client_id\n7,k\n", file.Options{}).want(t, keyOnly("k"))
}

// FuzzNative checks that a record is either sound or says why not, whatever the file.
func FuzzNative(f *testing.F) {
	for _, seed := range []string{
		cleanCSV, "[" + cleanObject + "]", "{\"key\":1,\"a\":{\"b\":[2]},\"expires\":\"1/2/35\"}\n{\"key\":2,\"expires\":\"13/2/35\"}",
		"key;attributes;tags\nk;\"[{\"\"name\"\":\"\"a\"\"}]\";{a,b}",
	} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, text string, withPath bool) {
		opts := file.Options{From: "native", Stdin: strings.NewReader(text)}
		if withPath {
			opts.Columns = columns("app=a.b.0")
		}
		var got result
		if err := file.New([]string{"-"}, opts).Read(t.Context(), &got); err == nil && len(got.records) == 0 {
			t.Error("no keys and no error")
		}
		for _, r := range got.records {
			if r.Origin.Line < 1 || r.Problem == nil && r.Key.IsZero() || r.Problem != nil && !r.Secret.IsZero() {
				t.Errorf("got %+v", r)
			}
		}
	})
}
