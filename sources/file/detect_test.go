package file_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources/file"
)

// exports holds one file of each gateway, with the format's name for its key.
var exports = map[string]string{
	"kong":   "_format_version: \"3.0\"\nconsumers:\n- username: ada\n  keyauth_credentials:\n  - key: kong\n",
	"apigee": `{"name":"maps","appGroup":"acme","status":"approved","credentials":[{"consumerKey":"apigee","status":"approved"}]}`,
	"aws":    `{"items":[{"id":"a1","value":"aws","name":"maps","enabled":true,"createdDate":1700000000}]}`,
	"azure":  `{"value":[{"name":"s1","properties":{"scope":"/products/gold","state":"active","primaryKey":"azure"}}]}`,
	"3scale": `{"applications":[{"application":{"id":1,"name":"maps","state":"live","account_id":2,"service_id":3,"plan_id":4,"user_key":"3scale"}}]}`,
}

func keysOf(r result) []string {
	var keys []string
	for _, record := range r.records {
		keys = append(keys, record.Key.Reveal())
	}
	slices.Sort(keys)
	return keys
}

func TestEachGatewayIsFoundByContentOrByName(t *testing.T) {
	for name, text := range exports {
		for _, from := range []string{"", name} {
			if got := read(t, gzipped(text), file.Options{From: from}); got.err != nil || !slices.Equal(keysOf(got), []string{name}) {
				t.Errorf("%s with --from %q: %q, %v", name, from, keysOf(got), got.err)
			}
		}
	}
	got := readPaths(t, file.Options{}, folderOf(t, exports))
	if want := []string{"3scale", "apigee", "aws", "azure", "kong"}; got.err != nil || !slices.Equal(keysOf(got), want) {
		t.Errorf("all in one folder: %q, %v", keysOf(got), got.err)
	}
}

// A gateway's reader would ignore the status of these files.
func TestNativeFilesAreNotTakenForAGateways(t *testing.T) {
	for _, text := range []string{
		"name,key,status\nmaps,k,revoked", "Name,Key,State\nmaps,k,revoked", "name,key,revoked\nmaps,k,true", "name,key,is_active\nmaps,k,false",
		"developer,name,consumerKey,status\na@example.com,maps,k,revoked",
		`[{"email":"a@example.com","firstName":"A","lastName":"B","userName":"a","name":"maps","consumerKey":"k","status":"revoked"}]`,
		"name,key,blocked\nmaps,k,yes",
	} {
		if got := read(t, text, file.Options{}); got.err != nil || len(got.records) != 1 || !got.records[0].Revoked {
			t.Errorf("%q: %+v", text, got)
		}
	}
	read(t, "name,key,staus\nmaps,k,revoked", file.Options{}).wantError(t, "misspelling")
}

func TestGatewayFileWithoutKeysIsAnError(t *testing.T) {
	read(t, "_format_version: \"3.0\"\nservices: []", file.Options{}).wantError(t, "stdin")
}

func TestColumnsAreNotIgnoredForAGatewaysFile(t *testing.T) {
	read(t, exports["kong"], file.Options{Columns: columns("status=phase")}).wantError(t, "--from native")
}

const (
	apisixConfig = "consumers:\n  - username: ada\n    plugins:\n      key-auth:\n        key: " + canary + "\n#END\n"
	apisixReply  = `{"total":1,"list":[{"key":"/apisix/consumers/ada",` +
		`"value":{"username":"ada","plugins":{"key-auth":{"key":"` + canary + `"}}}}]}`
)

func TestAPISIXIsExplained(t *testing.T) {
	for _, text := range []string{
		apisixConfig,
		apisixReply,
		"consumers:\n- username: ada\n  plugins: {key-auth: {key: " + canary + "}}\n",
		"consumers:\n- username: ada\n  credentials:\n  - type: key-auth\n    config:\n      key: " + canary + "\n",
		"routes:\n- uri: /maps\n  plugins:\n    key-auth: {}\n",
		`{"consumers":[{"username":"ada","plugins":{"key-auth":{"key":"` + canary + `"}}}]}`,
		`{"key":"/apisix/consumers/ada","value":{"username":"ada"}}`,
	} {
		read(t, text, file.Options{}).wantError(t, "APISIX")
	}
}

func TestTheAdviceForAPISIXWorks(t *testing.T) {
	flags := regexp.MustCompile(`--records (\S+) --column (\S+) --column (\S+),`)
	for _, text := range []string{apisixConfig, apisixReply} {
		advice := flags.FindStringSubmatch(fmt.Sprint(read(t, text, file.Options{}).err))
		if advice == nil {
			t.Fatalf("no flags are given for %s", text)
		}
		got := read(t, text, file.Options{Records: advice[1], Columns: columns(advice[2:]...)})
		if got.err != nil || !slices.Equal(keysOf(got), []string{canary}) {
			t.Errorf("%s: %d keys, %v", advice[0], len(got.records), got.err)
		}
	}
}

func TestKongsPluginsAreNotTakenForAPISIXs(t *testing.T) {
	for _, plugins := range []string{"[]", "{}", "\n  - name: cors", "[{name: cors,\n    enabled: true}]"} {
		text := "consumers:\n- username: ada\n  plugins: " + plugins + "\n"
		if got := read(t, text, file.Options{}); strings.Contains(fmt.Sprint(got.err), "APISIX") {
			t.Errorf("plugins: %s: %v", plugins, got.err)
		}
	}
}
