package kong_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestLiveKongMigratesAndCatchesUp(t *testing.T) {
	end := time.Now().Add(36 * time.Hour)
	var blocked atomic.Bool
	kong := clitest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		plugins := []row{{"name": "acl", "route": of(9), "config": row{"deny": []string{"banned"}}}}
		if blocked.Load() {
			plugins = append(plugins, row{"name": "request-termination", "consumer": of(1)})
		}
		standIn{
			PageSize: 1, Header: "Kong-Admin-Token", Credential: "admin-token",
			Default: lists{
				"/consumers": {{"id": id(1), "username": "acme"}, {"id": id(2), "username": "eve"}},
				"/key-auths": {{"key": "key-of-acme", "consumer": of(1), "ttl": ttlUntil(end)}, {"key": "key-of-eve", "consumer": of(2)}},
				"/acls":      {{"group": "gold", "consumer": of(1)}, {"group": "banned", "consumer": of(2)}},
				"/plugins":   plugins,
			},
			Workspaces: map[string]lists{"partners": {
				"/consumers": {{"id": id(3), "custom_id": "c-3"}},
				"/oauth2":    {{"name": "web", "client_id": "client-of-c3", "client_secret": "its-secret", "redirect_uris": []string{"https://example.com/cb"}, "consumer": of(3)}},
			}},
		}.ServeHTTP(w, r)
	}))
	defer kong.Close()

	gold, silver := []sim.Grant{{Product: "gold"}}, []sim.Grant{{Product: "silver"}}
	want := []sim.Owner{
		{Kind: sim.AppGroup, Name: "acme", Apps: []sim.App{{Name: "acme", Keys: []sim.Key{
			{Key: "key-of-acme", Products: gold, ExpiresAt: end, Attributes: map[string]string{"kong_consumer_id": id(1)}},
		}}}},
		{Kind: sim.AppGroup, Name: "eve", Apps: []sim.App{{Name: "eve", Keys: []sim.Key{
			{Key: "key-of-eve", Status: sim.Revoked, Products: silver, Attributes: map[string]string{"kong_consumer_id": id(2)}},
		}}}},
		{Kind: sim.AppGroup, Name: "c-3", Apps: []sim.App{{Name: "web", CallbackURL: "https://example.com/cb", Keys: []sim.Key{
			{Key: "client-of-c3", Products: silver, Attributes: map[string]string{"kong_consumer_id": id(3), "custom_id": "c-3"}},
		}}}},
	}
	w := clitest.New(t, sim.Config{})
	w.Env["KEYHAUL_SOURCE_TOKEN"] = "admin-token"
	w.Guard(want)
	run := func(args ...string) clitest.Result {
		return w.Run(append(args, "kong:"+kong.URL, "--product", "silver", "--source-rate", "5000", "--format", "json")...).Expect(0)
	}
	randomSecrets := cmpopts.IgnoreFields(sim.Key{}, "Secret")

	run("apply", "--yes")
	w.ExpectOrg(want, randomSecrets)
	if secret := w.Org.Snapshot().Owners[1].Apps[0].Keys[0].Secret; secret != "its-secret" {
		t.Errorf("the OAuth2 client's secret is %q", secret)
	}

	time.Sleep(1100 * time.Millisecond) // for Kong to list a smaller ttl
	w.Org.ResetStats()
	run("verify")
	w.Run("resume", "--yes").Expect(0)
	if again := run("apply", "--yes", "--checkpoint", "second.db").Report().Summary; again.Unchanged != 3 || w.Org.Stats().Writes != 0 {
		t.Errorf("later runs made %d writes, and found %+v", w.Org.Stats().Writes, again)
	}

	blocked.Store(true)
	run("apply", "--yes")
	want[0].Apps[0].Keys[0].Status = sim.Revoked
	w.ExpectOrg(want, randomSecrets)
}

func TestDeckFileMigrates(t *testing.T) {
	w := clitest.New(t, sim.Config{})
	w.Env["DECK_KEY"] = "key-from-the-environment"
	w.File("kong.yaml", `_format_version: "3.0"
consumers:
- username: Ada@example.com
  groups: [{name: gold}]
  keyauth_credentials:
  - {key: "${{ env "DECK_KEY" }}", ttl: 7200}
`)
	w.Run("apply", "kong.yaml", "--app", "main", "--yes").Expect(0)
	w.ExpectOrg([]sim.Owner{{Name: "ada@example.com", Apps: []sim.App{{Name: "main", Keys: []sim.Key{
		{Key: "key-from-the-environment", Products: []sim.Grant{{Product: "gold"}}, ExpiresAt: time.Now().Add(2 * time.Hour)},
	}}}}}, cmpopts.IgnoreFields(sim.Key{}, "Secret"), cmpopts.IgnoreFields(sim.Owner{}, "Person"))
	w.Run("verify", "kong.yaml", "--app", "main").Expect(0)
}

func TestKongConsumersNeverMerge(t *testing.T) {
	w := clitest.New(t, sim.Config{})
	w.File("kong.yaml", `consumers:
- {username: Ada@example.com, keyauth_credentials: [{key: key-one}]}
- {username: ada@example.com, keyauth_credentials: [{key: key-two}]}
- {username: acme, keyauth_credentials: [{key: key-three}]}
- {custom_id: acme, keyauth_credentials: [{key: key-four}]}
`)
	report := w.Run("check", "kong.yaml", "--format", "json").Expect(3, reason.NameCollision).Report()
	if report.Summary.Invalid != 4 {
		t.Errorf("got %+v, want 4 invalid keys", report.Summary)
	}
}
