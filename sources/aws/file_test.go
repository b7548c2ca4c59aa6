package aws_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/aws"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func open(path string) sources.Source { return file.New([]string{path}, file.Options{}) }

func files(t *testing.T, texts ...string) sources.Source {
	var paths []string
	for _, text := range texts {
		paths = append(paths, sourcetest.WriteFile(t, "keys", text))
	}
	return file.New(paths, file.Options{})
}

func read(t *testing.T, texts ...string) *sourcetest.Sink {
	t.Helper()
	return sourcetest.Mapped(t, sources.Mapping{}, files(t, texts...))
}

func TestListingConformance(t *testing.T) {
	sourcetest.File{Name: "keys.json", New: open, Text: func(f sourcetest.Fixture) string {
		var items []string
		for i, key := range f.Keys {
			tags := "{}"
			if key == f.Malformed {
				tags = `"none"`
			}
			items = append(items, fmt.Sprintf(`{"id":"i%d","value":%q,"enabled":true,"createdDate":1700000000,"tags":%s}`, i, key, tags))
		}
		return `{"items":[` + strings.Join(items, ",\n") + "]}"
	}}.Test(t)
}

func TestImportFileConformance(t *testing.T) {
	sourcetest.File{Name: "keys.csv", New: open, Text: func(f sourcetest.Fixture) string {
		text := "Name,Key,UsagePlanIds\n"
		for _, key := range f.Keys {
			if key == f.Malformed {
				key += ",stray"
			}
			text += "client," + key + ",p1\n"
		}
		return text
	}}.Test(t)
}

const (
	on  = `{"id":"a1","name":"web","value":"ON","enabled":true,"createdDate":1700000000.5}`
	off = `{"id":"b2","name":"cli","value":"OFF","enabled":false,"createdDate":"2023-11-14T22:13:20+01:00"}`
)

func TestEveryShapeOfListing(t *testing.T) {
	for name, text := range map[string]string{
		"CLI":            `{"items":[` + on + "," + off + `]}`,
		"wire":           `{"item":[` + on + "," + off + `]}`,
		"--query items":  "[" + on + "," + off + "]",
		"get-api-key":    on + "\n" + off,
		"pages in a row": `{"items":[` + on + `],"NextToken":"x"}{"items":[` + off + `]}{}`,
		"--output yaml":  "items:\n- createdDate: '2023-11-14T22:13:20+00:00'\n  enabled: true\n  id: a1\n  name: web\n  value: ON\n- enabled: false\n  id: b2\n  name: cli\n  value: OFF\n",
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, text)
			got.Want(t, "ON web/web []", "OFF cli/cli [] revoked")
			sourcetest.WantWarning(t, got.Warnings, reason.NotCarried, "which usage plans")
		})
	}
}

const planKeys = `{"items":[{"id":"a1","type":"API_KEY","name":"web","value":"ON"}]}`

func TestFilesThatCannotBeTrustedAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"items":[{"id":"0123456789abcdefghij0123456789abcdefghij","enabled":true,"createdDate":1}]}`: "--include-values",
		`{"items":[` + on + `],"NextToken":"x"}`:                                                       "cut short",
		`{"item":[` + on + `],"position":"x"}`:                                                         "cut short",
		`{"items":[{"id":"a1","type":"API_KEY","name":"web"}]}`:                                        "an id is not the key",
		"items:\n- id: a1\n  type: API_KEY\n":                                                          "--include-values",
		`[{"id":"p1","name":"gold","quota":{"limit":5,"period":"DAY"}}]`:                               "get-usage-plans output",
		planKeys: "which keys are disabled",
		`{"items":[{"id":"p1","name":"gold","apiStages":[]}]}`:          "holds no keys",
		"Name,Key,Enabled,enabled,UsagePlanIds\nweb,K1,true,false,p1\n": "twice",
	} {
		sourcetest.ReadFails(t, files(t, text), want)
	}
}

func TestPagesMayBeSeveralFiles(t *testing.T) {
	got := read(t, `{"items":[`+on+`],"NextToken":"x"}`, `{"items":[`+off+`]}`, planKeys)
	got.Want(t, "ON web/web []", "OFF cli/cli [] revoked")
	sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "every later page")
	sourcetest.WantWarning(t, got.Warnings, reason.NotCarried, "get-usage-plan-keys output is not read")
}

func TestOnlyAValueIsAKey(t *testing.T) {
	read(t, `[`+on+`,{"id":"c3","enabled":true},{"id":"d4","value":"d4","enabled":true},{"id":"e5","value":"REDACTED","enabled":true},
		{"id":"f6","value":"UNSAID"},{"id":"g7","value":"ODD","enabled":"perhaps"},7]`).
		Want(t, "ON web/web []", "!missing_key", "!not_a_key", "!not_a_key", "UNSAID!invalid_status", "ODD!invalid_status", "!malformed_record")
}

func TestAKeyInItsOwnLabelsStaysHidden(t *testing.T) {
	key := sourcetest.Key(0)
	got := read(t, strings.ReplaceAll(`[{"id":"a1","name":"for KEY","description":"KEY","tags":{"old":"KEY","KEY":"x"},"value":"KEY","enabled":true,"createdDate":1}]`, "KEY", key))
	got.Want(t, key+" a1/a1 []")
	if text := fmt.Sprintf("%+v", got.Records); strings.Contains(text, key) {
		t.Errorf("the key shows in %s", text)
	}
}

func TestTagsAndFieldsServeTheMapping(t *testing.T) {
	mapping := sources.Mapping{OwnerTemplate: `{{.customerId}}-{{index . "tag.team"}}`, Select: sources.Selection{Tags: []string{"team=pay"}}}
	got := sourcetest.Mapped(t, mapping, files(t, `[{"id":"a1","value":"K1","enabled":true,"createdDate":1,"customerId":"c7","tags":{"team":"pay"}}]`))
	got.Want(t, "K1 c7-pay/a1 []")
	if got.Records[0].LeftOut {
		t.Error("the tag did not select the key")
	}
}

func TestImportFile(t *testing.T) {
	got := read(t, "enabled,NAME,key,Notes,Usage plan Ids\n"+
		"TRUE,double,K1,,\"p1,p2\"\n"+
		",single,K2,,'p1, p2'\n"+
		"true,early,K3,,p1\n"+
		"FALSE,late,K3,,p2\n"+
		"true,planless,K4,,\n"+
		"maybe,odd,K5,,p1\n"+
		"true,blank,,,p1\n"+
		"true,sheet,1.23457E+29,,p1\n")
	got.Want(t, "K1 double/double [p1 p2]", "K2 single/single [p1 p2]", "K3 late/late [p2] revoked", "K4 planless/planless []",
		"K5!invalid_status", "!missing_key", "!mangled_key")
	sourcetest.WantWarning(t, got.Warnings, reason.UnknownColumn, "Notes")
	sourcetest.WantWarning(t, got.Warnings, reason.Reinterpreted, "1 row gave way")
	sourcetest.WantWarning(t, got.Records[0].Warnings, reason.DoubtfulSource, "20 to 128")
	sourcetest.WantWarning(t, got.Records[3].Warnings, reason.NoProducts, "opens nothing in AWS")
}

// These are as long as AWS's keys.
const long1, long2 = "first-key-0123456789abc", "second-key-0123456789abc"

func TestRepeatedNamesDoNotDependOnTheOrderOfRows(t *testing.T) {
	first := read(t, "Name,Key\nweb,"+long1+"\nweb,"+long2+"\n").Records
	second := read(t, "Name,Key\nweb,"+long2+"\nweb,"+long1+"\n").Records
	if a, b := first[0].App.Name, first[1].App.Name; a == b || a != second[1].App.Name || b != second[0].App.Name {
		t.Errorf("got %q and %q, then %q and %q", a, b, second[1].App.Name, second[0].App.Name)
	}
}

func TestKeysNamedByOneAddressShareItsDeveloper(t *testing.T) {
	got := read(t, "Name,Key\nada@example.com,"+long1+"\nada@example.com,"+long2+"\n").Records
	if a, b := got[0].Owner, got[1].Owner; a.Name != "ada@example.com" || b.Name != a.Name || b.ID != a.ID {
		t.Errorf("got the owners %+v and %+v", a, b)
	}
}

func TestOtherPeoplesFilesAreLeftAlone(t *testing.T) {
	for _, text := range []string{
		"name,key,status\nweb,K1,revoked\n",
		"developer,name,key\nada@example.com,web,K1\n",
		`[{"key":"K1","enabled":true,"createdDate":1}]`,
		`[{"id":7,"type":"API_KEY","key":"K1"}]`,
		`[{"id":7,"key":"K1","quota":{"period":"DAY"}}]`,
		"name,key,enabled\nweb," + long1 + ",false\ncli," + long1 + ",true\n",
		"name,key,enabled\nweb," + long1 + ",\n",
		"name,key,flagged\nweb," + long1 + ",yes\n",
		"name,key,\nweb," + long1 + ",yes\n",
		"name,key\nweb," + long1 + "\nSum,1\n",
		"name,key\nweb," + long1 + "\n# cli," + long2 + "\n",
		"key,name\n" + long1 + ",#REF!\n",
		"Our keys\nname,key\nweb," + long1 + "\n",
	} {
		if aws.Gateway.Format.Detect(input.FromText("keys", text)) {
			t.Errorf("taken for AWS's: %s", text)
		}
	}
}

func TestAnImportFileNeedsNoPlans(t *testing.T) {
	got := read(t, "Name,Key,Description,Enabled\nweb,"+long1+",Shop,TRUE\ncli,"+long2+",,false\n")
	got.Want(t, long1+" web/web []", long2+" cli/cli [] revoked")
	if description := got.Records[0].Attributes["description"]; description != "Shop" {
		t.Errorf("got the description %q", description)
	}
}

func TestTheLastRowWinsOnlyInAFileKnownAsAWSs(t *testing.T) {
	path := sourcetest.WriteFile(t, "keys.csv", "Name,Key,Enabled\nold,"+long1+",false\nnew,"+long1+",true\n")
	sourcetest.Mapped(t, sources.Mapping{}, open(path)).Want(t, long1+" old/old [] revoked", long1+" new/new []")
	sourcetest.Mapped(t, sources.Mapping{}, file.New([]string{path}, file.Options{From: "aws"})).Want(t, long1+" new/new []")
}

func TestUsagePlanOutputDoesNotStopItsFolder(t *testing.T) {
	folder := filepath.Dir(sourcetest.WriteFile(t, "keys.csv", "owner,app,key\nacme,web,K1\n"))
	if err := os.WriteFile(filepath.Join(folder, "plan.json"), []byte(`{"items":[{"id":"a1","type":"API_KEY"}]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	got := sourcetest.Mapped(t, sources.Mapping{}, open(folder))
	got.Want(t, "K1 acme/web []")
	sourcetest.WantWarning(t, got.Warnings, reason.NotCarried, "an id is not the key")
}
