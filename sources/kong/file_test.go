package kong_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
	"github.com/keyhaul/keyhaul/sources/kong"
)

type files = map[string]string

const (
	version = "_format_version: \"3.0\"\n"
	ada     = "00000000-0000-4000-8000-00000000000a"
	bob     = "00000000-0000-4000-8000-00000000000b"
)

func open(path string) sources.Source { return file.New([]string{path}, file.Options{}) }

func deck(t *testing.T, text string) sources.Source {
	t.Helper()
	return open(sourcetest.WriteFile(t, "kong.yaml", version+text))
}

func TestFileConformance(t *testing.T) {
	entries := func(f sourcetest.Fixture, format, separator string) string {
		var all []string
		for i, key := range f.Keys {
			tags := "[]"
			if key == f.Malformed {
				tags = "7"
			}
			all = append(all, fmt.Sprintf(format, i, key, tags))
		}
		return strings.Join(all, separator)
	}
	t.Run("decK", sourcetest.File{Name: "kong.yaml", New: open, NoEndMark: true, Text: func(f sourcetest.Fixture) string {
		return version + "consumers:\n" + entries(f, "- username: user%d\n  keyauth_credentials:\n  - key: %s\n    tags: %s\n", "")
	}}.Test)
	t.Run("saved reply", sourcetest.File{Name: "key-auths.json", New: open, Text: func(f sourcetest.Fixture) string {
		return `{"data":[` + entries(f, `{"consumer":{"id":"00000000-0000-4000-8000-%012d"},"key":%q,"tags":%s}`, ",") + `],"next":null}`
	}}.Test)
}

func TestEveryFieldOfAKey(t *testing.T) {
	path := sourcetest.WriteFile(t, "team.yaml", `_workspace: team
consumers:
- id: `+ada+`
  username: Ada
  custom_id: 007
  tags: [pilot]
  acls: [{group: gold}]
  keyauth_credentials:
  - key: 0123
  - id: `+bob+`
    key: 1e5
    tags: [mobile]
`)
	got := sourcetest.Read(t, open(path)).Records
	sourcetest.WantLines(t, got, "0123 Ada/ [gold]", "1e5 Ada/ [gold]")
	want := sources.Record{
		Origin: sources.Origin{File: path, Line: 10, ID: "workspace team, consumer Ada"},
		Owner:  sources.Owner{Name: "Ada", ID: `username "Ada" in workspace team`},
		Key:    sources.NewSecret("1e5"), Name: "Ada", Tags: []string{"pilot", "mobile"},

		Products:   []sources.Grant{{Product: "gold", Status: sources.Approved}},
		Attributes: map[string]string{"kong_id": bob, "kong_consumer_id": ada, "custom_id": "007", "tags": "mobile,pilot"},
		Fields:     map[string]string{"workspace": "team", "kind": "key-auth", "id": bob, "username": "Ada", "custom_id": "007", "consumer_id": ada},
	}
	if diff := cmp.Diff(want, got[1]); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestFolderOfDeckFiles(t *testing.T) {
	got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, files{
		"a/consumers.yml": "consumers:\n- username: ada\n  groups: [{name: elsewhere}]\n  acls: [{group: banned}]\n  keyauth_credentials: [{key: k1}]\n",
		"b/more.json":     `{"consumers":[{"custom_id":"bob","keyauth_credentials":[{"key":"k2"}]}]}`,
		"groups.yaml":     "consumer_groups:\n- name: gold\n  consumers: [{username: ada}, {custom_id: bob}]\n",
		"meta.yaml":       version + "_workspace: team\n_info:\n  select_tags: [ours]\n",
		"services.yaml":   "services:\n- name: s\n  routes:\n  - name: r\n    plugins:\n    - {name: acl, config: {deny: [banned]}}\n",
	})))
	sourcetest.WantLines(t, got.Records, "k1 ada/ [elsewhere gold] ?not_carried", "k2 bob/ [gold]")
	if len(got.Warnings) != 1 || !sourcetest.Says(got.Warnings, reason.DoubtfulSource, "--select-tag") || got.Records[0].Fields["workspace"] != "team" {
		t.Errorf("got workspace %q and the warnings %v", got.Records[0].Fields["workspace"], got.Warnings)
	}
}

func TestOwnersThatMustNotMerge(t *testing.T) {
	consumer := func(name, key string) string { return "- {" + name + ", keyauth_credentials: [{key: " + key + "}]}\n" }
	one, other := version+"consumers:\n"+consumer("username: ada", "k1"), version+"consumers:\n"+consumer("username: ada", "k2")
	for name, folder := range map[string]files{
		"case":                    {"a.yaml": one + consumer("username: Ada", "k2")},
		"custom_id and username":  {"a.yaml": one + consumer("custom_id: ada", "k2")},
		"two workspaces":          {"a.yaml": one + "_workspace: a", "b.yaml": other + "_workspace: b"},
		"a workspace and none":    {"a.yaml": one + "_workspace: a", "b.yaml": other},
		"two control planes":      {"a.yaml": one + "_konnect: {control_plane_name: a}", "b.yaml": other + "_konnect: {runtime_group_name: b}"},
		"one username, other ids": {"a.yaml": version + "consumers:\n" + consumer("username: ada, id: "+ada, "k1") + consumer("username: ada, id: "+bob, "k2")},
	} {
		got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, folder))).Records
		if len(got) != 2 || got[0].Owner.ID == got[1].Owner.ID {
			t.Errorf("%s: want two owners with different IDs, got %+v", name, got)
		}
	}
	got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, files{"a.yaml": one, "b.yaml": strings.Replace(other, "username", "id: "+ada+", username", 1)}))).Records
	if len(got) != 2 || got[0].Owner.ID != got[1].Owner.ID {
		t.Errorf("one consumer, with and without its id, is two owners: %+v", got)
	}
}

func TestGroupsOfTwoWorkspaces(t *testing.T) {
	workspace := func(name, rest string) string {
		return version + "_workspace: " + name + "\nconsumers:\n- {username: " + name + ", keyauth_credentials: [{key: k-" + name + "}], " + rest
	}
	texts := files{
		"a.yaml": workspace("default", "acls: [{group: ops}, {group: hr-ops}]}"),
		"b.yaml": workspace("hr", "acls: [{group: ops}, {group: own}]}"),
		"c.yaml": workspace("web", "acls: [{group: edit}]}"),
		"d.yaml": workspace("wiki", "}\nplugins: [{name: acl, route: r, config: {allow: [edit]}}]"),
	}
	sourcetest.WantLines(t, sourcetest.Read(t, open(sourcetest.WriteFolder(t, texts))).Records,
		"k-default default/ [hr-ops ops]", "k-hr hr/ [hr-hr-ops own] ?renamed", "k-web web/ [web-edit] ?renamed", "k-wiki wiki/ []")

	var all []*input.File
	for name, text := range texts {
		all = append(all, input.FromText(name, text))
	}
	var got sourcetest.Sink
	if err := kong.ReadWorkspaces(t.Context(), all, []string{"web"}, &got); err != nil {
		t.Fatal(err)
	}
	sourcetest.WantLines(t, got.Records, "k-web web/ [web-edit] ?renamed")
	err := kong.ReadWorkspaces(t.Context(), all, []string{"web", "typo"}, &got)
	if err == nil || !strings.Contains(err.Error(), "default, hr, web, wiki") {
		t.Errorf("got %v, want an error that lists the workspaces", err)
	}
}

func TestNoTimeLeftInASavedReply(t *testing.T) {
	for _, ttl := range []string{"0", "-3"} {
		text := `{"next":null,"data":[{"key":"k","consumer":{"id":"` + ada + `"},"ttl":` + ttl + `}]}`
		got := sourcetest.Read(t, open(sourcetest.WriteFile(t, "keys.json", text))).Records[0]
		if got.Problem != nil || got.ExpiresAt.IsZero() || got.ExpiresAt.After(time.Now()) {
			t.Errorf("ttl %s: got %s, want an expired key", ttl, sourcetest.Line(got))
		}
	}
}

func TestFlatExport(t *testing.T) {
	got := sourcetest.Read(t, deck(t, `_transform: false
keyauth_credentials:
- {key: k1, consumer: `+ada+`, ttl: 2051222400}
- {key: k2, consumer: bob, ttl: ~}
- {key: k3, consumer: stranger}
keyauth_enc_credentials:
- {key: k4, consumer: `+ada+`, ttl: 0}
oauth2_credentials:
- {name: web, client_id: c1, client_secret: 0a1b, hash_secret: true, consumer: `+ada+`}
consumers:
- {id: `+ada+`, username: ada, custom_id: ~, tags: ~}
- {username: bob}
acls:
- {group: gold, consumer: `+ada+`}
consumer_groups:
- {id: `+bob+`, name: tier}
consumer_group_consumers:
- {consumer: bob, consumer_group: `+bob+`}
plugins:
- {name: request-termination, consumer: bob, route: ~, service: ~}
`))
	sourcetest.WantLines(t, got.Records,
		"k1 ada/ [gold] until=2035-01-01", "k2 bob/ [tier] revoked ?reinterpreted", "k3 stranger/ [] ?doubtful_source", "k4 ada/ [gold] ?reinterpreted",
		"c1 ada/web [gold] ?not_carried")
}

func TestSavedReplies(t *testing.T) {
	page := func(next, rows string) string { return `{"data":[` + rows + `],"next":` + next + "}\n" }
	key := func(value string) string { return `{"key":"` + value + `","consumer":{"id":"` + ada + `"},"tags":{}}` }
	const more = `"/key-auths?offset=x"`
	companions := files{
		"consumers.json": page("null", `{"id":"`+ada+`","username":"ada","custom_id":null}`),
		"acls.json":      page("null", `{"group":"gold","consumer":{"id":"`+ada+`"}}`),
		"plugins.json":   `{"data":{},"next":null}`,
		"key-auths.json": page("null", key("k1")),
		"jwts.json":      page("null", `{"key":"issuer","secret":"s","algorithm":"HS256","consumer":{"id":"`+ada+`"}}`),
		"basic.json":     page("null", `{"username":"u","password":"p","consumer":{"id":"`+ada+`"}}`),
	}
	folder := sourcetest.WriteFolder(t, companions)
	sourcetest.WantLines(t, sourcetest.Read(t, open(filepath.Join(folder, "key-auths.json"))).Records, "k1 ada/ [gold]")
	got := sourcetest.Read(t, open(folder))
	sourcetest.WantLines(t, got.Records, "k1 ada/ [gold]")
	if !sourcetest.Says(got.Warnings, reason.OtherCredentials, "1 basic-auth credential, 1 jwt credential") || !sourcetest.Says(got.Warnings, reason.DoubtfulSource, "no plugins") {
		t.Errorf("warnings: %v", got.Warnings)
	}
	sourcetest.ReadFails(t, open(filepath.Join(folder, "jwts.json")), "1 jwt credential", "deck gateway dump")

	for name, folder := range map[string]files{
		"pages in a row":     {"keys.json": page(more, key("k1")) + page(more, key("k2")) + page("null", "")},
		"numbered files":     {"keys.json": page(more, key("k1")), "keys_page2.json": page("null", key("k2"))},
		"an array":           {"keys.json": "[" + key("k1") + "," + key("k2") + "]"},
		"one row to a line":  {"keys.json": key("k1") + "\n" + key("k2")},
		"the form of Kong 0": {"keys.json": `{"total":2,"data":[{"key":"k1","consumer_id":"` + ada + `"},{"key":"k2","consumer_id":"` + ada + `"}]}`},
	} {
		t.Run(name, func(t *testing.T) {
			got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, folder))).Records
			sourcetest.WantLines(t, got, "k1 / [] ?doubtful_source", "k2 / [] ?doubtful_source")
			if got[0].Name != ada {
				t.Errorf("a key whose consumer has only an id is named %q", got[0].Name)
			}
		})
	}
	for name, folder := range map[string]files{
		"keys":                  {"key-auths.json": page(more, key("k1")), "key-auths-enc.json": page("null", key("k2"))},
		"a companion":           {"key-auths.json": page("null", key("k1")), "acls.json": strings.Replace(companions["acls.json"], "null", more, 1)},
		"before the other list": {"all.json": page(more, key("k1")) + companions["consumers.json"]},
	} {
		t.Run("cut short in "+name, func(t *testing.T) { sourcetest.ReadFails(t, open(sourcetest.WriteFolder(t, folder)), "cut short") })
	}
}

func TestOtherCredentialsAreCounted(t *testing.T) {
	got := sourcetest.Read(t, deck(t, `consumers:
- username: ada
  keyauth_credentials: [{key: k1}]
  jwt_secrets: [{key: issuer1}, {key: issuer2}]
  hmacauth_credentials: [{username: u, secret: s}]
  basicauth_credentials: [{username: u, password: p}]
  mtls_auth_credentials: [{subject_name: n}]
keys: [{name: k, kid: k}]
certificates: [{cert: c, key: private}]
`))
	sourcetest.WantLines(t, got.Records, "k1 ada/ []")
	if want := "1 JWK, 1 basic-auth credential, 1 certificate, 1 hmac-auth credential, 2 jwt credentials, 1 mtls-auth credential"; !sourcetest.Says(got.Warnings, reason.OtherCredentials, want) {
		t.Errorf("warnings: %v", got.Warnings)
	}
}

func TestDamage(t *testing.T) {
	got := sourcetest.Read(t, deck(t, `consumers:
- {username: ada, acls: gold, keyauth_credentials: [{key: k1}]}
- {username: bob, keyauth_credentials: [k2, {key: k3}]}
keyauth_credentials: [{key: k4, consumer: ada}]
`))
	sourcetest.WantLines(t, got.Records, "- ada/ [] !malformed_record", "- bob/ [] !malformed_record", "k3 bob/ []", "k4 ada/ [] !malformed_record")
	sourcetest.ReadFails(t, deck(t, "plugins:\n- name: acl\n  config: {deny: banned}\n"), "kong.yaml:3", "acl plugin")
	sourcetest.ReadFails(t, deck(t, "acls:\n- group: [a]\n"), "kong.yaml:3", "mend it")
	sourcetest.ReadFails(t, deck(t, "services: [{name: s}]\n"), "--skip-consumers")
}

func TestLeavesOtherFormatsAlone(t *testing.T) {
	for _, text := range []string{
		`{"data":[{"key":"k1","developer":"ada@example.com"}],"next":null}`,
		`{"data":[{"id":1,"username":"ada","api_key":"k1"}],"total":1}`,
		`[{"key":"k1","consumer_id":"7"}]`,
		`{"keys":[{"key":"k1"}]}`,
		"key,consumer_id\nk1,7\n",
	} {
		if kong.Gateway.Format.Detect(input.FromText("keys", text)) {
			t.Errorf("taken for Kong's: %s", text)
		}
	}
}
