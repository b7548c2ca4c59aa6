package threescale_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func open(path string) sources.Source { return file.New([]string{path}, file.Options{}) }

func write(t *testing.T, text string) string { return sourcetest.WriteFile(t, "applications", text) }

func read(t *testing.T, path string) *sourcetest.Sink {
	t.Helper()
	return sourcetest.Mapped(t, sources.Mapping{}, open(path))
}

// list makes a live application of each set of members, with the ids 1, 2 and so on.
// A member may stand in for one of the usual ones.
func list(members ...string) string {
	var entries []string
	for i, m := range members {
		for _, usual := range []string{`"state":"live"`, `"account_id":5`, `"service_id":2`, `"plan_id":9`, fmt.Sprintf(`"name":"app%d"`, i+1)} {
			if name, _, _ := strings.Cut(usual, ":"); !strings.Contains(m, name) {
				m += "," + usual
			}
		}
		entries = append(entries, fmt.Sprintf(`{"application":{"id":%d,%s}}`, i+1, m))
	}
	return `{"applications":[` + strings.Join(entries, ",\n") + "]}"
}

func TestJSONConformance(t *testing.T) {
	sourcetest.File{Name: "applications.json", New: open, Text: func(f sourcetest.Fixture) string {
		var all []string
		for _, key := range f.Keys {
			members := fmt.Sprintf(`"user_key":%q`, key)
			if key == f.Malformed {
				members += `,"state":[]`
			}
			all = append(all, members)
		}
		return list(all...)
	}}.Test(t)
}

func TestXMLConformance(t *testing.T) {
	sourcetest.File{Name: "applications.xml", New: open, Text: func(f sourcetest.Fixture) string {
		text := "<applications>\n"
		for i, key := range f.Keys {
			state := "live"
			if key == f.Malformed {
				state = "<live/>"
			}
			text += fmt.Sprintf("<application><id>%d</id><state>%s</state><user_key>%s</user_key><plan><id>9</id></plan></application>\n", i, state, key)
		}
		return text + "</applications>"
	}}.Test(t)
}

func TestEveryShapeOfList(t *testing.T) {
	const bare = `{"id":1,"name":"web","state":"live","account_id":5,"service_id":2,"plan_id":9,"user_key":"K1","provider_verification_key":"V1"}`
	for name, text := range map[string]string{
		"API":             `{"applications":[{"application":` + bare + `}]}`,
		"toolbox":         "[" + bare + "]",
		"one application": `{"application":` + bare + `}`,
		"JSON Lines":      bare + "\n",
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, write(t, text))
			got.Want(t, "K1 account-5/web [plan-9]")
			if attributes := got.Records[0].App.Attributes; attributes != nil {
				t.Errorf("built-in members became attributes: %v", attributes)
			}
			sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "a suspended account's keys would arrive live")
		})
	}
}

func TestXMLHoldsAppKeysAndItsAccountsAreFoundBeside(t *testing.T) {
	const page = `<?xml version="1.0" encoding="ISO-8859-1"?>
<applications total_entries="2" total_pages="2"><application>
  <id>%d</id><state>live</state><user_account_id>%[1]d</user_account_id><service_id>2</service_id><name>web</name>
  <application_id>ID%[1]d</application_id><keys><key>S%[1]d</key><key>spare</key></keys>
  <plan custom="false"><id>9</id><name>Gold</name><state>published</state></plan>
  <extra_fields><region>eu</region></extra_fields><referrer_filters><referrer_filter>*.example.com</referrer_filter></referrer_filters>
</application></applications>`
	path := write(t, fmt.Sprintf(page, 1)+fmt.Sprintf(page, 2))
	accounts := `<accounts><account><id>1</id><state>approved</state><users><user><role>admin</role><email>ada@example.com</email></user></users></account>
		<account><id>2</id><state>scheduled_for_deletion</state><org_name>Globex</org_name></account></accounts>`
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "accounts.xml"), []byte(accounts), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, source := range []string{path, filepath.Dir(path)} {
		got := read(t, source)
		got.Want(t, "ID1:S1 ada@example.com/web [Gold]", "ID2:S2 Globex(inactive)/web [Gold]")
		if r := got.Records[0]; r.App.Attributes["region"] != "eu" || r.Origin.Line != 2 {
			t.Errorf("got the attributes %v at line %d", r.App.Attributes, r.Origin.Line)
		}
		sourcetest.WantWarning(t, got.Records[0].Warnings, reason.NotCarried, "1 further app key")
		sourcetest.WantWarning(t, got.Records[0].Warnings, reason.NotCarried, "Referrer filters")
	}
	sourcetest.ReadFails(t, open(write(t, fmt.Sprintf(page, 1))), "cut short")
}

func TestCredentials(t *testing.T) {
	read(t, write(t, list(
		`"application_id":"ID1","client_id":"ID1","client_secret":"S1"`,
		`"application_id":"ID2","keys":[{"key":{"value":"S2"}}]`,
		`"application_id":"ID3","keys":["S3"]`,
		`"application_id":"ID4"`,
		`"application_id":"ID5","keys":["a/b"]`,
		`"user_key":null,"provider_verification_key":"V6"`,
		`"user_key":"V7","provider_verification_key":"V7"`,
		`"user_key":8`,
		`"user_key":"K9","application_id":"ID9"`,
	))).Want(t, "ID1:S1 account-5/app1 [plan-9]", "ID2:S2 account-5/app2 [plan-9]", "ID3:S3 account-5/app3 [plan-9]",
		"ID4!missing_key", "ID5!invalid_secret", "!missing_key", "!not_a_key", "!not_a_key", "!invalid_value")
}

func TestOnlyLivePasses(t *testing.T) {
	read(t, write(t, list(
		`"user_key":"K1","state":"pending"`, `"user_key":"K2","state":" Suspended"`, `"user_key":"K3","state":"deprecated"`,
		`"user_key":"K4","enabled":false`, `"user_key":"K5","state":"paused"`,
	))).Want(t, "K1 account-5/app1 [plan-9] revoked", "K2 account-5/app2 [plan-9] revoked", "K3 account-5/app3 [plan-9] revoked",
		"K4 account-5/app4 [plan-9] revoked", "K5!invalid_status")
}

func TestPlansOfDifferentServicesNeverShareAProduct(t *testing.T) {
	plan := func(key string, service int, serviceName, name string) string {
		return fmt.Sprintf(`"user_key":%q,"org_name":"Acme","service_id":%d,"service_name":%q,"plan_name":%q`, key, service, serviceName, name)
	}
	read(t, write(t, list(
		plan("K1", 1, "Maps", "Basic"), plan("K2", 2, "Pay", "Basic"), plan("K3", 3, "Pay", "Basic"), plan("K4", 1, "Maps", "Gold"),
	))).Want(t, "K1 Acme/app1 [Maps-Basic]", "K2 Acme/app2 [service-2-Basic]", "K3 Acme/app3 [service-3-Basic]", "K4 Acme/app4 [Gold]")
}

func TestExportsWithoutCredentialsAreExplained(t *testing.T) {
	for text, want := range map[string]string{
		"Shop / All Applications\n\nApplication ID,Application Name,Plan\n146,web,Gold\n":                      "admin portal's CSV export",
		"ID\tNAME\tSTATE\tENABLED\tACCOUNT_ID\tSERVICE_ID\tPLAN_ID\n146\tweb\tlive\ttrue\t5\t2\t9\n":           "toolbox's table",
		"apiVersion: v1\nkind: List\nitems:\n- apiVersion: capabilities.3scale.net/v1beta1\n  kind: Product\n": "product export",
		list(`"provider_verification_key":"V1"`):                                                               "neither id nor provider_verification_key is a key",
		`{"accounts":[{"account":{"id":5}}]}`:                                                                  "no applications",
	} {
		sourcetest.ReadFails(t, open(write(t, text)), want, "applications.xml")
	}
}

func TestPlansOfOneNameNeverShareAProduct(t *testing.T) {
	plan := func(key string, service, id int, name string) string {
		return fmt.Sprintf(`"user_key":%q,"org_name":"Acme","service_id":%d,"plan_id":%d,"plan_name":%q`, key, service, id, name)
	}
	got := read(t, write(t, list(
		plan("K1", 1, 31, "Pro"), plan("K2", 1, 32, "Pro"), plan("K3", 1, 31, "Pro"), plan("K4", 1, 33, "Pro-32"),
		plan("K5", 1, 41, "Free"), plan("K6", 1, 42, "Free"), plan("K7", 2, 43, "Free"),
	)))
	got.Want(t, "K1 Acme/app1 [Pro-31]", "K2 Acme/app2 [plan-32]", "K3 Acme/app3 [Pro-31]", "K4 Acme/app4 [Pro-32]",
		"K5 Acme/app5 [service-1-Free-41]", "K6 Acme/app6 [service-1-Free-42]", "K7 Acme/app7 [service-2-Free]")
	sourcetest.WantWarning(t, got.Records[0].Warnings, reason.Renamed, `becomes the product "Pro-31"`)
}

// writeWithAccounts saves a list of applications with accounts.xml beside it.
func writeWithAccounts(t *testing.T, applications, accounts string) string {
	t.Helper()
	path := write(t, applications)
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "accounts.xml"), []byte(accounts), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func accountXML(id int, state, name string) string {
	return fmt.Sprintf("<account><id>%d</id><state>%s</state><org_name>%s</org_name></account>", id, state, name)
}

func TestALiveKeyOfAnAccountThatIsOffGetsAWarning(t *testing.T) {
	got := read(t, writeWithAccounts(t,
		list(`"user_key":"K1"`, `"user_key":"K2","state":"suspended"`, `"user_key":"K3","account_id":6`),
		"<accounts>"+accountXML(5, "pending", "Acme")+accountXML(6, "approved", "Globex")+"</accounts>"))
	got.Want(t, "K1 Acme(inactive)/app1 [plan-9]", "K2 Acme(inactive)/app2 [plan-9] revoked", "K3 Globex/app3 [plan-9]")
	for i, r := range got.Records {
		if warned := sourcetest.Says(r.Warnings, reason.Reinterpreted, "3scale may still serve it"); warned != (i == 0) {
			t.Errorf("%s: got the warnings %v", r.Origin, r.Warnings)
		}
	}
}

func TestAccountsThatAreLeftOutAreNamed(t *testing.T) {
	path := writeWithAccounts(t, list(`"user_key":"K1"`),
		`<accounts total_entries="3" total_pages="2">`+accountXML(5, "approved", "Acme")+accountXML(6, "approved", "Globex")+"</accounts>")
	for _, source := range []string{path, filepath.Dir(path)} {
		got := read(t, source)
		sourcetest.WantWarning(t, got.Warnings, reason.NotCarried, "1 account without a key to move, such as Globex.")
		sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "counts 3 accounts, and its pages hold 2")
	}
}

func TestMissingPagesOfApplicationsAreNamed(t *testing.T) {
	page := func(number int, key string) string {
		metadata := fmt.Sprintf(`,"metadata":{"current_page":%d,"total_pages":2,"total_entries":2}}`, number)
		return strings.TrimSuffix(list(`"user_key":"`+key+`"`), "}") + metadata
	}
	var full []string
	for i := range 500 {
		full = append(full, fmt.Sprintf(`"user_key":"K%d"`, i))
	}
	for name, c := range map[string]struct{ text, want string }{
		"both pages":                {page(1, "K1") + page(2, "K2"), ""},
		"one page twice":            {page(1, "K1") + page(1, "K1"), "counts 2 applications, and its pages hold 1"},
		"another list":              {page(1, "K1") + list(`"user_key":"K2"`), "counts 2 applications, and its pages hold 1"},
		"a full page":               {list(full...), "more may follow"},
		"a full page, then the end": {list(full...) + list(), ""},
	} {
		said := fmt.Sprint(read(t, write(t, c.text)).Warnings)
		isNamed := strings.Contains(said, "Save every page")
		if isNamed != (c.want != "") || !strings.Contains(said, c.want) {
			t.Errorf("%s: got %s, want %q", name, said, c.want)
		}
	}
}
