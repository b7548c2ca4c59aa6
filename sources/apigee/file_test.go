package apigee_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/apigee"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

type files = map[string]string

const (
	developer = `{"email":"Ada@example.com","developerId":"d-1","firstName":"Ada","lastName":"L","userName":"al","status":"inactive","attributes":[{"name":"o","value":"1"}]}`
	details   = `"callbackUrl":"https://example.com/cb","attributes":[{"name":"a","value":"2"}]`
)

func open(path ...string) sources.Source {
	return file.New([]string{filepath.Join(path...)}, file.Options{})
}

// app has the given fields, and one key with a product.
func app(fields, key string) string {
	return `{"name":"web",` + fields + `,"credentials":[{"consumerKey":"` + key + `","consumerSecret":"s","apiProducts":[{"apiproduct":"gold","status":"approved"}]}]}`
}

func wantWarning(t *testing.T, got *sourcetest.Sink, code sources.Reason, phrase string) {
	t.Helper()
	if !sourcetest.Says(got.Warnings, code, phrase) {
		t.Errorf("no %s warning says %q: %v", code, phrase, got.Warnings)
	}
}

func wantDetails(t *testing.T, r sources.Record) {
	t.Helper()
	if r.App.CallbackURL != "https://example.com/cb" || r.App.Attributes["a"] != "2" {
		t.Errorf("the app lacks its callback URL or attributes: %+v", r.App)
	}
}

func TestFileConformance(t *testing.T) {
	for name, form := range map[string]struct{ start, item, end string }{
		"apps.json":       {`{"app":[`, `{"name":"app%d","appGroup":"acme","credentials":[{"consumerKey":%q,"consumerSecret":"s","scopes":%s}]}`, `]}`},
		"importKeys.json": {`{"ada@example.com":[`, `{"name":"app%d","consumerKey":%q,"consumerSecret":"s","apiProducts":%s}`, `]}`},
	} {
		t.Run(name, sourcetest.File{Name: name, New: func(path string) sources.Source { return open(path) }, Text: func(f sourcetest.Fixture) string {
			var entries []string
			for i, key := range f.Keys {
				list := "[]"
				if key == f.Malformed {
					list = "7"
				}
				entries = append(entries, fmt.Sprintf(form.item, i, key, list))
			}
			return form.start + strings.Join(entries, ",") + form.end
		}}.Test)
	}
}

func TestReplies(t *testing.T) {
	const byID, byGroup = `"developerId":"d-1"`, `"appGroup":"acme"`
	const ada, acme = "k Ada@example.com/web [gold] owner-inactive", "k acme/web [gold] owner-inactive"
	for name, test := range map[string]struct {
		files files
		want  string
	}{
		"one app":              {files{"f.json": app(byID, "k"), "developer.json": developer}, ada},
		"a list":               {files{"f.json": `{"app":[` + app(byID, "k") + `]}`, "developers.json": `{"developer":[` + developer + `]}`}, ada},
		"apigeecli":            {files{"f.json": `[` + app(byID, "k") + `]`, "developers.json": `{"developer":[` + developer + `]}`}, ada},
		"an e-mail for the id": {files{"f.json": `[` + app(`"developerId":"Ada@example.com"`, "k") + `]`, "developers.json": `[` + developer + `]`}, ada},
		"developers last":      {files{"f.json": app(byID, "k") + "\n" + `{"developer":[` + developer + `]}`}, ada},
		"AppGroup apps":        {files{"f.json": `{"appGroupApps":[` + app(byGroup, "k") + `]}`, "appgroups.json": `{"appGroups":[{"name":"acme","status":"inactive"}]}`}, acme},
		"a company's app":      {files{"f.json": app(`"companyName":"acme"`, "k"), "companies.json": `{"company":[{"name":"acme","status":"inactive"}]}`}, acme},
		"an id alone":          {files{"f.json": app(byID+`,"createdBy":"operator@example.com","companyName":""`, "k")}, "k /web [gold] !missing_owner"},
		"an id of Edge alone":  {files{"f.json": app(`"developerId":"org@@@1"`, "k")}, "k /web [gold] !missing_owner"},
		"an id of another org": {files{"f.json": app(`"developerId":"d-2"`, "k"), "developer.json": developer}, "k /web [gold] !missing_owner"},
		"a malformed owner":    {files{"f.json": app(byID, "k"), "developer.json": `{"email":"a@b","developerId":"d-1","attributes":7}`}, "k a@b/web [gold] !malformed_record"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := sourcetest.WriteFolder(t, test.files)
			for _, source := range []sources.Source{open(folder), open(folder, "f.json")} {
				got := sourcetest.Read(t, source)
				sourcetest.WantLines(t, got.Records, test.want)
				if name == "an id of another org" {
					wantWarning(t, got, reason.NotCarried, "1 owner without a key")
				} else {
					wantWarningCount(t, got, 0)
				}
			}
		})
	}
}

func TestDeveloperKnownByIDAsksForTheFile(t *testing.T) {
	source, err := sources.Mapping{}.Apply(open(sourcetest.WriteFile(t, "apps.json", "["+app(`"developerId":"d-1"`, "k")+"]")))
	if err != nil {
		t.Fatal(err)
	}
	r := sourcetest.Read(t, source).Records[0]
	if r.Owner.Name != "" || r.Problem == nil || !strings.Contains(r.Problem.Message, "developers.json") {
		t.Errorf("got the owner %q and the problem %v", r.Owner.Name, r.Problem)
	}
}

func TestKeyFields(t *testing.T) {
	for fields, want := range map[string]string{
		`"expiresAt":-1`:               "k acme/web []",
		`"expiresAt":"-1"`:             "k acme/web []",
		`"expiresAt":2051222400000`:    "k acme/web [] until=2035-01-01",
		`"expiresAt":"2051222400000"`:  "k acme/web [] until=2035-01-01",
		`"expiresAt":2.0512224e+12`:    "k acme/web [] until=2035-01-01",
		`"expiresAt":1e19`:             "k acme/web [] until=9999-12-31",
		`"expiresAt":"soon"`:           "k acme/web [] !invalid_expiry",
		`"expiresInSeconds":"60"`:      "k acme/web [] for=1m0s",
		`"expiresInSeconds":0`:         "k acme/web [] !invalid_expiry",
		`"status":"revoked"`:           "k acme/web [] revoked",
		`"status":"pending"`:           "k acme/web [] revoked ?reinterpreted",
		`"status":"aproved"`:           "k acme/web [] revoked !invalid_status",
		`"apiProducts":[{"name":"a"}]`: "k acme/web [] !invalid_value",

		`"apiProducts":[{"apiproduct":"a","status":"pending"},{"apiproduct":"b","status":"revoked"},"c"]`: "k acme/web [a:pending b:revoked c]",
		`"apiProducts":[{"apiproduct":"a","status":"maybe"}]`:                                             "k acme/web [] !invalid_status",
	} {
		text := `{"name":"web","appGroup":"acme","credentials":[{"consumerKey":"k","consumerSecret":"s",` + fields + `}]}`
		sourcetest.WantLines(t, sourcetest.Read(t, open(sourcetest.WriteFile(t, "app.json", text))).Records, want)
	}
}

func TestOneBadKeyLeavesTheOthers(t *testing.T) {
	got := sourcetest.Read(t, open(sourcetest.WriteFile(t, "apps.json", `[{"name":"web","appId":"id-1","status":"revoked","companyName":"acme","credentials":[
		{"consumerKey":"k1","consumerSecret":"s"}, {"consumerSecret":"s"}, {"consumerKey":"${key}"}, {"consumerKey":"k4","consumerSecret":"********"}, {"consumerKey":"k5"}, 7]}, 7]`)))
	sourcetest.WantLines(t, got.Records,
		"k1 acme/web [] app-revoked ?reinterpreted", "- acme/web [] app-revoked !missing_key", "- acme/web [] app-revoked !not_a_key",
		"k4 acme/web [] app-revoked !not_a_key ?reinterpreted", "k5 acme/web [] app-revoked ?not_carried ?reinterpreted",
		"- acme/web [] app-revoked !malformed_record", "- / [] !malformed_record")
	wantWarning(t, got, reason.DoubtfulSource, "an inactive one would arrive active")
}

func TestListsThatAreCutShort(t *testing.T) {
	first, last := `{"appGroupApps":[`+app(`"appGroup":"a"`, "k1")+`],"nextPageToken":"t"}`, `{"appGroupApps":[`+app(`"appGroup":"b"`, "k2")+`]}`
	sourcetest.ReadFails(t, open(sourcetest.WriteFile(t, "apps.json", first)), "cut short")
	for _, whole := range []files{{"apps.json": first + last}, {"apps-1.json": first, "apps-2.json": last}} {
		sourcetest.WantLines(t, sourcetest.Read(t, open(sourcetest.WriteFolder(t, whole))).Records, "k1 a/web [gold]", "k2 b/web [gold]")
	}
	hundred := `{"app":[` + strings.Repeat(app(`"appGroup":"a"`, "k")+",", 99) + app(`"appGroup":"a"`, "k") + `]}`
	wantWarning(t, sourcetest.Read(t, open(sourcetest.WriteFile(t, "apps.json", hundred))), reason.DoubtfulSource, "exactly 100 apps")
}

func TestFilesWithoutKeysSayHowToExport(t *testing.T) {
	for text, want := range map[string]string{
		`{"app":[{"appId":"web"},{"appId":"cli"}]}`: "2 apps without credentials",
		`["web"]`:                           "expand=true",
		`{"developer":[` + developer + `]}`: "Keys come with the apps",
		developer:                           "Keys come with the apps",
		`[{"name":"gold","approvalType":"auto"}]`:                                                                   "Keys come with the apps",
		`[{"name":"web","developerId":"ada@example.com","apiProducts":["gold"]}]`:                                   "1 app without credentials",
		`{"terraform_version":"1.8.0","resources":[{"type":"random_id","instances":[{"attributes":{"key":"k"}}]}]}`: "no google_apigee_developer_app",
		`{"ada@example.com":[{"name":"web","apiProducts":["gold"]}]}`:                                               "importKeys.json",
	} {
		sourcetest.ReadFails(t, open(sourcetest.WriteFile(t, "apps.json", text)), want)
	}
}

func TestApigeecliAppGroups(t *testing.T) {
	thin, groups := app(`"appGroup":"acme"`, "k"), `[{"name":"acme","status":"inactive"}]`
	for name, text := range (files{"__apps.json": `[null,[` + thin + `]]`, "appgroupsapp.json": `[[` + thin + `],null]`, "acme__apps.json": `[` + app(`"status":"approved"`, "k") + `]`}) {
		got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, files{name: text, "appgroups.json": groups, "empty__apps.json": "null"})))
		sourcetest.WantLines(t, got.Records, "k acme/web [gold] owner-inactive")
		wantWarning(t, got, reason.NotCarried, "without attributes and callback URL")
	}

	// An app that is in both files must give two records that are the same, which count once.
	got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, files{"__apps.json": `[[` + thin + `]]`, "apps.json": `[` + app(`"appGroup":"acme",`+details, "k") + `]`, "appgroups.json": groups})))
	if diff := cmp.Diff(got.Records[0], got.Records[1], cmpopts.IgnoreFields(sources.Record{}, "Origin")); diff != "" || len(got.Warnings) > 0 {
		t.Errorf("warnings %v, and the records differ:\n%s", got.Warnings, diff)
	}
	wantDetails(t, got.Records[0])
}

func TestMigrateToolFolder(t *testing.T) {
	folder := sourcetest.WriteFolder(t, files{
		"data/devs/Ada@example.com":         developer,
		"data/apps/Ada@example.com/web":     app(`"developerId":"other-id"`, "k1"),
		"data/apps/acme/web":                app(`"companyName":"acme"`, "k2"),
		"data/apps/bob@example.com/web.com": app(`"developer":"bob@example.com"`, "k3"),
		"data/companies/acme/company":       `{"name":"acme","organization":"org","status":"inactive","apps":["web"]}`,
		"data/companies/acme/developers":    `{"developer":[{"email":"Ada@example.com","role":"admin"}]}`,
	})
	for _, path := range []string{"data", "data/apps"} {
		got := sourcetest.Read(t, open(folder, path))
		sourcetest.WantLines(t, got.Records, "k1 Ada@example.com/web [gold] owner-inactive", "k2 acme/web [gold] owner-inactive", "k3 bob@example.com/web [gold]")
		if ada := got.Records[0].Owner; ada.FirstName != "Ada" || ada.Attributes["o"] != "1" {
			t.Errorf("the developer is %+v", ada)
		}
		if members := got.Records[1].Owner.Attributes["__apigee_reserved__developer_details"]; members != `[{"developer":"ada@example.com","roles":["admin"]}]` {
			t.Errorf("the members are %s", members)
		}
		wantWarning(t, got, reason.DoubtfulSource, "of 1 owner")
	}
}

func TestMigrateToolCSV(t *testing.T) {
	const header = "name,developer,status,callbackUrl,attributes[3].name,attributes[3].value,credentials[0].consumerKey,credentials[0].consumerSecret," +
		"credentials[0].apiProducts[0].apiproduct,credentials[0].apiProducts[0].status,credentials[1].consumerKey,credentials[1].status\n"
	folder := sourcetest.WriteFolder(t, files{
		"apps.csv": header + "web,ada@example.com,revoked,https://example.com/cb,a,2,0123,s,gold,pending,k2,revoked\n" +
			"cli,ada@example.com,,,,,k3,s,,,,\nshort,row\nold,ada@example.com,,,,,1.23E+15,s,,,,\n",
		"devs.csv": "attributes[0].name,attributes[0].value,email,lastName,firstName,userName\no,1,ada@example.com,L,Ada,al\n",
	})
	for _, source := range []sources.Source{open(folder), open(folder, "apps.csv")} {
		got := sourcetest.Read(t, source).Records
		sourcetest.WantLines(t, got,
			"0123 ada@example.com/web [gold:pending] app-revoked", "k2 ada@example.com/web [] app-revoked revoked ?not_carried",
			"k3 ada@example.com/cli []", "- / [] !malformed_record", "- / [] !mangled_key")
		wantDetails(t, got[0])
		if got[2].Owner.Attributes["o"] != "1" || got[2].Origin.Line != 3 {
			t.Errorf("got the owner %+v at %v", got[2].Owner, got[2].Origin)
		}
	}
}

func TestMavenPlugin(t *testing.T) {
	parts := files{
		"importKeys":            `{"Ada@example.com":[{"name":"web","consumerKey":"k1","consumerSecret":"s","apiProducts":["gold"]}]}`,
		"importAppGroupAppKeys": `{"acme":[{"name":"web","consumerKey":"k2","consumerSecret":"s","apiProducts":["silver"]}]}`,
		"developerApps":         `{"Ada@example.com":[{"name":"web","apiProducts":["other"],` + details + `},{"name":"keyless"}]}`,
		"appGroupApps":          `{"acme":[{"name":"web","status":"revoked","apiProducts":["other"],` + details + `}]}`,
		"developers":            `[` + developer + `]`,
		"appGroups":             `[{"name":"acme","status":"inactive"}]`,
	}
	separate, members := files{}, `"apiProducts":[{"name":"gold"}]`
	for _, name := range []string{"importAppGroupAppKeys", "importKeys", "developerApps", "appGroupApps", "developers", "appGroups"} {
		separate[name+".json"], members = parts[name], members+`,"`+name+`":`+parts[name]
	}
	const ada, acme = "k1 Ada@example.com/web [gold] owner-inactive", "k2 acme/web [silver] owner-inactive app-revoked"
	folder := sourcetest.WriteFolder(t, separate)
	for _, source := range []sources.Source{open(folder), open(sourcetest.WriteFile(t, "edge.json", `{"envConfig":{},"orgConfig":{`+members+`}}`))} {
		got := sourcetest.Read(t, source)
		sourcetest.WantLines(t, got.Records, acme, ada)
		wantDetails(t, got.Records[0])
		wantDetails(t, got.Records[1])
		if got.Records[0].Owner.Kind != sources.AppGroup || got.Records[1].Owner.Kind != sources.Developer || len(got.Warnings) > 0 {
			t.Errorf("got %+v and the warnings %v", got.Records, got.Warnings)
		}
	}
	alone := sourcetest.Read(t, open(folder, "importKeys.json")).Records
	sourcetest.WantLines(t, alone, ada)
	wantDetails(t, alone[0])

	keyless := sourcetest.WriteFile(t, "importKeys.json", `{"ada@example.com":[{"name":"web","apiProducts":["gold"]}]}`)
	sourcetest.WantLines(t, sourcetest.Read(t, open(keyless)).Records, "- ada@example.com/web [] !missing_key")

	got := sourcetest.Read(t, open(sourcetest.WriteFile(t, "devAppKeys.json", `[{"name":"web","credentials":[{"consumerKey":"k","consumerSecret":"s","apiProducts":["gold"]}]}]`)))
	sourcetest.WantLines(t, got.Records, "k /web [gold]")
	wantWarning(t, got, reason.DoubtfulSource, "a revoked key would arrive approved")
}

func TestLeavesOtherFormatsAlone(t *testing.T) {
	for _, text := range []string{
		`[{"consumerKey":"k","consumerSecret":"s","apiProducts":["gold"],"developersId":"ada@example.com","appsId":"web"}]`,
		`[{"key":"k","developer":"ada@example.com","app":"web"}]`,
		`{"key":"k","developer":"ada@example.com","app":"web"}`,
		`{"keys":[{"name":"web","consumerKey":"k","apiProducts":["gold"]}]}`,
		`[{"email":"ada@example.com","userName":"al","firstName":"Ada","lastName":"L","apiKey":"k"}]`,
		`[{"name":"web","developerId":"ada@example.com","apiProducts":["gold"],"token":"k"}]`,
		"name,credentials,status\nweb,k,approved\n",
		"email,userName,firstName,lastName,key\nada@example.com,al,Ada,L,k\n",
	} {
		if apigee.Gateway.Format.Detect(input.FromText("keys", text)) {
			t.Errorf("taken for Apigee's: %s", text)
		}
	}
}
