package apigee_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

const (
	product  = `{"name":"gold","approvalType":"manual","attributes":[{"name":"access","value":"public"}]}`
	keystore = `{"name":"tls","aliases":[{"aliasName":"front","key":"front-key-2030"}]}`
)

func wantWarningCount(t *testing.T, got *sourcetest.Sink, want int) {
	t.Helper()
	if len(got.Warnings) != want {
		t.Errorf("want %d warnings, got %v", want, got.Warnings)
	}
}

const sackmesserKey = `{"name":"web","consumerKey":"k1","consumerSecret":"s","status":"approved","issuedAt":1,"apiProducts":["gold"]}`

func TestSackmesser(t *testing.T) {
	const org = "config/resources/edge/org/"
	const apps = `{"Ada@example.com":[{"name":"web","appId":"a-1","status":"revoked",` + details + `}],"bo@example.com":[]}`
	const keys = `{"Ada@example.com":[` + sackmesserKey + `]}`
	folder := sourcetest.WriteFolder(t, files{
		org + "importKeys.json":    keys,
		org + "developerApps.json": apps,
		org + "developers.json":    `[` + developer + `]`,
		org + "apiProducts.json":   `[` + product + `]`,

		"config/resources/edge/env/prod/keystores.json": `[` + keystore + `]`,
		"temp/importKeys/Ada@example.com.json":          keys,
		"temp/importKeys/Ada@example.com/k1.json":       sackmesserKey,
	})
	for path, warnings := range map[string]int{".": 3, org: 1, org + "importKeys.json": 1} {
		got := sourcetest.Read(t, open(folder, path))
		sourcetest.WantLines(t, got.Records, "k1 Ada@example.com/web [gold] owner-inactive app-revoked")
		wantDetails(t, got.Records[0])
		wantWarning(t, got, reason.DoubtfulSource, "product statuses of 1 key were lost")
		wantWarningCount(t, got, warnings)
	}

	alone := sourcetest.Read(t, open(sourcetest.WriteFile(t, "importKeys.json", keys)))
	wantWarning(t, alone, reason.DoubtfulSource, "No file has the status of 1 app")
	wantWarning(t, alone, reason.DoubtfulSource, "an inactive one would arrive active")
}

func TestAnAppListedApartFromItsKeys(t *testing.T) {
	var ownersWithoutApps strings.Builder
	for i := range 12_000 {
		fmt.Fprintf(&ownersWithoutApps, `"idle-%d@example.com":[],`, i)
	}
	const revoked = `{"name":"web","status":"revoked"}`
	for name, test := range map[string]struct{ apps, want string }{
		"past the file's head": {`{` + ownersWithoutApps.String() + `"ada@example.com":[` + revoked + `]}`, "app-revoked"},
		"twice":                {`{"ada@example.com":[` + revoked + `,{"name":"web","status":"approved"}]}`, "app-revoked"},
		"with a typo":          {`{"ada@example.com":[{"name":"web","staus":"revoked"}]}`, "!malformed_record"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := sourcetest.WriteFolder(t, files{
				"developerApps.json": test.apps,
				"importKeys.json":    `{"ada@example.com":[` + sackmesserKey + `]}`,
			})
			got := sourcetest.Read(t, open(folder, "importKeys.json"))
			sourcetest.WantLines(t, got.Records, "k1 ada@example.com/web [gold] "+test.want)
		})
	}
}

func TestAssessmentTool(t *testing.T) {
	const company = `{"name":"acme","status":"inactive"}`
	ofAda := app(`"appId":"a-1","developerId":"d-1","status":"revoked"`, "k1")
	ofAcme := app(`"appId":"a-2","companyName":"acme"`, "k2")
	folder := sourcetest.WriteFolder(t, files{
		"export_data.json": `{"orgConfig":{"apps":{"a-1":` + ofAda + `,"a-2":` + ofAcme + `},"companies":{"acme":` + company + `},` +
			`"developers":{"Ada@example.com":` + developer + `}},"envConfig":{}}`,
		"orgConfig/apps/a-1.json":                   strings.ReplaceAll(ofAda, ",", ",\n  "),
		"orgConfig/apps/a-2.json":                   ofAcme,
		"orgConfig/companies/acme.json":             company,
		"orgConfig/developers/Ada@example.com.json": developer,
		"orgConfig/apiProducts/gold.json":           product,
		"envConfig/prod/keystores/tls.json":         keystore,
	})
	for path, warnings := range map[string]int{".": 2, "export_data.json": 1, "orgConfig": 1, "orgConfig/apps": 1} {
		got := sourcetest.Read(t, open(folder, path))
		sourcetest.WantLines(t, got.Records,
			"k1 Ada@example.com/web [gold] owner-inactive app-revoked", "k2 acme/web [gold] owner-inactive")
		wantWarning(t, got, reason.NotCarried, "a company's members")
		wantWarningCount(t, got, warnings)
	}

	ownerAsObject := `{"orgConfig":{"developers":{"email":"ada@example.com","status":"inactive"}}}`
	sourcetest.ReadFails(t, open(sourcetest.WriteFile(t, "edge.json", ownerAsObject)), "must be a list")
}

func terraformApp(org, key string) string {
	return `{"name":"web","org_id":"organizations/` + org + `","developer_email":"Ada@example.com","status":"revoked","consumer_key":null,
		"callback_url":"https://example.com/cb","attributes":[{"name":"a","value":"2"},{"name":"cost_centre","value":"Z_9"}],
		"credentials":[{"consumer_key":"` + key + `","consumer_secret":"s","status":"revoked","expires_at":"2051222400000",
		"api_products":[{"apiproduct":"gold","status":"pending"}]}]}`
}

func terraformState(serial int, instances string) string {
	return fmt.Sprintf(`{"version":4,"terraform_version":"1.8.0","serial":%d,"lineage":"l-1","resources":[
		{"instances":[%s],"type":"google_apigee_developer_app"},
		{"type":"google_storage_bucket_object","instances":[{"attributes":{"name":"web","key":"a-file"}}]},
		{"type":"google_apigee_developer","instances":[{"attributes":%s}]}]}`, serial, instances, terraformDeveloper)
}

const terraformDeveloper = `{"email":"ada@example.com","first_name":"Ada","user_name":"al","status":"inactive"}`

func TestTerraform(t *testing.T) {
	current := `{"attributes":` + terraformApp("old", "k_1") + `}`
	for name, test := range map[string]struct {
		files   files
		warning string
	}{
		"a state": {files{"terraform.tfstate": terraformState(2, current)}, "-refresh-only"},
		"beside its backup": {files{
			"terraform.tfstate":        terraformState(10, current),
			"terraform.tfstate.backup": terraformState(9, `{"attributes":`+terraformApp("old", "deleted")+`}`),
		}, "older version"},
		"with a deposed app": {files{
			"terraform.tfstate": terraformState(2, current+`,{"deposed":"00ab","attributes":`+terraformApp("old", "replaced")+`}`),
		}, "Not read: 1 Terraform resource"},
		"shown as JSON": {files{"shown.json": `{"terraform_version":"1.8.0","values":{"root_module":{
			"resources":[{"type":"google_apigee_developer","values":` + terraformDeveloper + `}],
			"child_modules":[{"child_modules":[{"resources":[
				{"type":"google_apigee_developer_app","values":` + terraformApp("old", "k_1") + `}]}]}]}}}`,
		}, "-refresh-only"},
	} {
		t.Run(name, func(t *testing.T) {
			got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, test.files)))
			sourcetest.WantLines(t, got.Records,
				"k_1 ada@example.com/web [gold:pending] owner-inactive app-revoked revoked until=2035-01-01")
			wantWarning(t, got, reason.DoubtfulSource, test.warning)
			wantDetails(t, got.Records[0])
			if r := got.Records[0]; r.App.Attributes["cost_centre"] != "Z_9" || r.Owner.FirstName != "Ada" {
				t.Errorf("got %+v of %+v", r.App, r.Owner)
			}
		})
	}

	twoOrgs := terraformState(2, current+`,{"attributes":`+terraformApp("test", "k2")+`}`)
	got := sourcetest.Read(t, open(sourcetest.WriteFile(t, "terraform.tfstate", twoOrgs)))
	wantWarning(t, got, reason.DoubtfulSource, "2 organizations")
}

func TestAppRows(t *testing.T) {
	const credentials = `[{"consumerKey":"k","consumerSecret":"s","status":"approved",` +
		`"apiProducts":[{"apiproduct":"gold","status":"revoked"}]}]`
	const key = "k ada@example.com/web [gold:revoked]"
	cell := `"` + strings.ReplaceAll(credentials, `"`, `""`) + `"`
	row := "web,ada@example.com," + cell
	asText, _ := json.Marshal(credentials)

	for name, test := range map[string]struct{ text, want, warning string }{
		"headers in words": {"Name,Developer Id,Credentials\n" + row + "\n", key, "No file has the status of 1 app"},
		"CSV": {
			"name,developerId,credentials,status,attributes\nidle,ada@example.com,null,approved,null\n" + row + ",revoked,[]\n",
			key + " app-revoked", "",
		},
		"JSON": {
			`[{"name":"web","developersId":"ada@example.com","status":"revoked","attributes":"null","credentials":` + string(asText) + `}]`,
			key + " app-revoked", "",
		},
		"no status":           {"name,developer_id,credentials\n" + row + "\n", key, "No file has the status of 1 app"},
		"a further column":    {"name,email,credentials,frozen\n" + row + ",true\n", key, "are not read: frozen"},
		"a further status":    {"name,email,credentials,owner_status\n" + row + ",inactive\n", "- / [] !invalid_status", ""},
		"statuses that clash": {"name,email,credentials,status,status\n" + row + ",revoked,active\n", "- / [] !malformed_record", ""},
		"a list cut short":    {"name,email,credentials\n" + row[:len(row)-3] + "\"\n", "- ada@example.com/web [] !malformed_record", ""},
	} {
		t.Run(name, func(t *testing.T) {
			got := sourcetest.Read(t, open(sourcetest.WriteFile(t, "rows", test.text)))
			sourcetest.WantLines(t, got.Records, test.want)
			if test.warning != "" {
				wantWarning(t, got, reason.DoubtfulSource, test.warning)
			}
		})
	}
}

func TestOwnersThatStayBehindAreCounted(t *testing.T) {
	const lapsed = `{"name":"old","appGroup":"lapsed","credentials":[{"consumerKey":"k2","consumerSecret":"s","expiresAt":1500000000000}]}`
	got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, files{
		"apps.json":       `[` + app(`"appGroup":"acme"`, "k1") + `,` + lapsed + `]`,
		"appgroups.json":  `[{"name":"acme"},{"name":"lapsed"},{"name":"idle"}]`,
		"developers.json": `[` + developer + `]`,
		"products.json":   `{"apiProduct":[` + product + `]}`,
	})))
	wantWarning(t, got, reason.NotCarried, "2 owners without a key")
	wantWarning(t, got, reason.NotCarried, "1 owner with no other key")
	wantWarningCount(t, got, 2)
}
