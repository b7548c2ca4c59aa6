package azure_test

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

// write saves text, in which "~" stands for the service's resource id.
func write(t *testing.T, text string) string {
	return sourcetest.WriteFile(t, "subscriptions.json", strings.ReplaceAll(text, "~", resourceID))
}

func read(t *testing.T, path string) *sourcetest.Sink {
	t.Helper()
	return sourcetest.Mapped(t, sources.Mapping{}, open(path))
}

// list makes a subscription of each set of properties, with the sids s0, s1 and so on.
func list(properties ...string) string {
	var entries []string
	for i, p := range properties {
		entries = append(entries, fmt.Sprintf(`{"id":"~/subscriptions/s%d","name":"s%[1]d","properties":{%s}}`, i, p))
	}
	return `{"value":[` + strings.Join(entries, ",\n") + `],"nextLink":""}`
}

func TestFileConformance(t *testing.T) {
	sourcetest.File{Name: "subscriptions.json", New: open, Text: func(f sourcetest.Fixture) string {
		var all []string
		for _, key := range f.Keys {
			state := `"active"`
			if key == f.Malformed {
				state = "{}"
			}
			all = append(all, fmt.Sprintf(`"scope":"/apis","state":%s,"primaryKey":%q`, state, key))
		}
		return strings.ReplaceAll(list(all...), "~", resourceID)
	}}.Test(t)
}

func TestEveryShapeOfExport(t *testing.T) {
	const (
		facts = `"displayName":"Web","ownerId":"~/users/u1","scope":"~/products/gold","state":"active"`
		keys  = `"primaryKey":"K1","secondaryKey":"K2"`
		head  = `{"id":"~/subscriptions/s0","name":"s0",`
	)
	for name, text := range map[string]string{
		"keys in properties": list(facts + "," + keys),
		"keys at the top":    `[` + head + keys + `,"properties":{` + facts + `}}]`,
		"keys as secrets":    head + `"secrets":{` + keys + `},"properties":{` + facts + `}}`,
		"flattened":          `[` + head + facts + "," + keys + `}]`,
		"short paths":        `[{"name":"s0","properties":{` + strings.ReplaceAll(facts, "~", "") + "," + keys + `}}]`,
		"API reference":      `{"parameters":{},"responses":{"200":{"body":` + list(facts+","+keys) + `}}}`,
		"PowerShell":         `[{"SubscriptionId":"s0","UserId":"u1","ProductId":"gold","Name":"Web","State":"Active","CreatedDate":"\/Date(1700000000000)\/","PrimaryKey":"K1","SecondaryKey":"K2","Id":"~/subscriptions/s0"}]`,
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, write(t, text))
			got.Want(t, "K1 user-u1/Web [gold]", "K2 user-u1/Web [gold]")
			sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "a blocked user's keys would arrive live")
		})
	}
}

func TestOnlyActivePasses(t *testing.T) {
	var all []string
	for i, state := range []string{`"active"`, `"suspended"`, `"submitted"`, `"rejected"`, `"cancelled"`, `"expired"`, `"paused"`, `1`, `null`} {
		all = append(all, fmt.Sprintf(`"scope":"/products/p","state":%s,"primaryKey":"K%d"`, state, i))
	}
	got := read(t, write(t, list(all...)))
	got.Want(t, "K0 s0/s0 [p]", "K1 s1/s1 [p] revoked", "K2 s2/s2 [p] revoked", "K3 s3/s3 [p] revoked", "K4 s4/s4 [p] revoked", "K5 s5/s5 [p] revoked",
		"K6!invalid_status", "K7!invalid_status", "K8!invalid_status")
	sourcetest.WantWarning(t, got.Records[0].Warnings, reason.NotCarried, "no secondaryKey")
}

func TestScopes(t *testing.T) {
	var all []string
	for i, scope := range []string{"~/apis/orders", "~/apis", "~", "~/", "/", "~/workspaces/team", "~/groups/g", "gold", ""} {
		all = append(all, fmt.Sprintf(`"scope":%q,"state":"active","primaryKey":"K%d"`, scope, i))
	}
	got := read(t, write(t, list(all...)))
	got.Want(t, "K0 s0/s0 [api-orders]", "K1 s1/s1 [all-apis]", "K5 s5/s5 [team-all-apis]", "K6!invalid_value", "K7!invalid_value", "K8!invalid_value")
	sourcetest.WantWarning(t, got.Warnings, reason.OtherCredentials, "3 subscriptions")
}

func TestIDsAndPlaceholdersAreNoKeys(t *testing.T) {
	const facts = `"scope":"/products/p","state":"active"`
	read(t, write(t, list(
		facts+`,"primaryKey":"K0","secondaryKey":"<secondaryKey>"`,
		facts+`,"primaryKey":"s1","secondaryKey":"11111111-2222-3333-4444-555555555555"`,
		facts,
	))).Want(t, "K0 s0/s0 [p]", "!not_a_key", "!not_a_key", "!not_a_key", "!missing_key")

	sourcetest.ReadFails(t, open(write(t, list(facts))), "listSecrets")
	sourcetest.ReadFails(t, open(write(t, list(facts+`,"primaryKey":"<primaryKey>"`))), "placeholders")
}

func TestUsersAndProductsAreFoundBeside(t *testing.T) {
	const facts = `"displayName":"Web","scope":"~/products/5F01","state":"active",`
	path := write(t, list(
		facts+`"ownerId":"~/users/u1","primaryKey":"K0","createdDate":"2024-02-01T00:00:00Z"`,
		facts+`"ownerId":"/users/u1","primaryKey":"K1","createdDate":"2024-01-01T00:00:00Z"`,
		facts+`"ownerId":"~/users/u2","primaryKey":"K2"`,
		facts+`"ownerId":"~/users/u3","primaryKey":"K3"`,
		facts+`"ownerId":"~2/users/u1","primaryKey":"K4"`,
	))
	for name, text := range map[string]string{
		"users.json": `{"value":[{"id":"~/users/u1","properties":{"email":"ada@example.com","state":"active"}},
			{"id":"~/users/u2","properties":{"email":"","state":"pending"}}]}`,
		"products.json": `{"value":[{"id":"~/products/5f01","properties":{"displayName":"Gold"}}]}`,
	} {
		if err := os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte(strings.ReplaceAll(text, "~", resourceID)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, source := range []string{path, filepath.Dir(path)} {
		read(t, source).Want(t, "K0 ada@example.com/Web-s0 [Gold]", "K1 ada@example.com/Web [Gold]", "K2 user-u2(inactive)/Web [Gold]",
			"K3!missing_owner", "K4!missing_owner")
	}
	sourcetest.ReadFails(t, open(filepath.Join(filepath.Dir(path), "users.json")), "no subscriptions")
}

func TestAShortListIsNoticed(t *testing.T) {
	whole := list(`"scope":"/apis","state":"active","primaryKey":"K0"`)
	sourcetest.ReadFails(t, open(write(t, strings.Replace(whole, `"nextLink":""`, `"nextLink":"https://arm.example/more"`, 1))), "cut short")
	got := read(t, write(t, strings.Replace(whole, `"nextLink":""`, `"count":4`, 1)))
	sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "counts 4 subscriptions and holds 1")
}

func TestADamagedFieldIsNamedAlikeAtBothLevels(t *testing.T) {
	got := read(t, write(t, `[{"name":"s0","scope":"/apis","state":[],"primaryKey":"K0"},
		{"name":"s1","properties":{"scope":"/apis","state":[],"primaryKey":"K1"}}]`))
	got.Want(t, "!malformed_record", "!malformed_record")
	for _, r := range got.Records {
		if !strings.Contains(r.Problem.Message, `the field "Properties.State" must be text`) {
			t.Errorf("%s: %s", r.Origin, r.Problem.Message)
		}
	}
}

func TestEachListMustReachItsOwnEnd(t *testing.T) {
	const (
		more  = `"nextLink":"https://arm.example/more"`
		users = `{"value":[{"id":"~/users/u1","properties":{"email":"ada@example.com","state":"active"}}],`
	)
	whole := list(`"scope":"/apis","state":"active","primaryKey":"K0","ownerId":"/users/u1"`)
	short := strings.Replace(whole, `"nextLink":""`, more, 1)
	sourcetest.ReadFails(t, open(write(t, short+users+`"nextLink":""}`)), "cut short")

	for end, want := range map[string]string{more: "further pages of users are missing", `"count":7`: "counts 7 users and holds 1"} {
		path := write(t, whole)
		text := strings.ReplaceAll(users+end+"}", "~", resourceID)
		if err := os.WriteFile(filepath.Join(filepath.Dir(path), "users.json"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, source := range []string{path, filepath.Dir(path)} {
			if said := fmt.Sprint(read(t, source).Warnings); strings.Count(said, want) != 1 {
				t.Errorf("%s: want %q once in %s", source, want, said)
			}
		}
	}
}
