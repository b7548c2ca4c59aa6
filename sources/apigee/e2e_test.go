package apigee_test

import (
	"encoding/base64"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestOrgToOrgArrivesExactly(t *testing.T) {
	owners := sample.Mixed(2, 2600)
	// The source takes the target's token, and hides all that an org might.
	old := clitest.New(t, sim.Config{Org: "old", Quirks: sim.Quirks{
		ListHidesRevokedApps: true, ListHidesAppsWithoutApprovedKey: true, ListHidesRevokedKeys: true, NoDeveloperEmail: true, ShortPages: 400,
	}})
	old.Seed(owners...)
	w := clitest.New(t, sim.Config{})
	w.Guard(owners)

	done := w.Run("apply", "apigee:old", "--source-endpoint", old.URL, "--yes", "--format", "json").Expect(0).Report().Summary
	w.ExpectOrg(owners)
	w.Run("verify", "apigee:old", "--source-endpoint", old.URL).Expect(0, "2,600 matching")
	if stats := old.Org.Stats(); done.Create != 2600 || stats.Writes != 0 {
		t.Errorf("created %d keys, with %d writes to the source", done.Create, stats.Writes)
	}
}

func TestEdgeMigrates(t *testing.T) {
	end := time.Now().Add(48 * time.Hour)
	edge := clitest.NewServer(edgeStandIn{
		Authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte("operator:pass word")), PageSize: 2, HidesRevoked: true,
		Owners: []edgeOwner{
			{Name: "Ada@Example.com", Apps: []edgeApp{{Name: "web", CallbackURL: "https://example.com/cb", Keys: []edgeKey{
				{Key: "key-live", Secret: "secret-1", Products: []string{"gold", "partner tier:pending", "silver:revoked"}, Scopes: []string{"read"}, ExpiresAt: end.UnixMilli()},
				{Key: "key-pending", Secret: "secret-2", Status: "pending", Products: []string{"gold"}},
				{Key: "key-expired", Products: []string{"gold"}, ExpiresAt: 1500000000000},
			}}}},
			{Name: "acme", Status: "inactive", Members: map[string]string{"Ada@Example.com": "admin"}, Apps: []edgeApp{
				{Name: "batch", Status: "revoked", Keys: []edgeKey{{Key: "key-of-acme", Secret: "secret-3", Products: []string{"silver"}}}},
			}},
			{Name: "Bob@example.com", Apps: []edgeApp{{Name: "a", Keys: []edgeKey{{Key: "key-of-one-bob"}}}}},
			{Name: "bob@example.com", Apps: []edgeApp{{Name: "b", Keys: []edgeKey{{Key: "key-of-another-bob"}}}}},
		},
	})
	defer edge.Close()
	want := []sim.Owner{
		{Name: "ada@example.com", Person: sim.Person{FirstName: "First", LastName: "Last", UserName: "Ada"}, Apps: []sim.App{{Name: "web", CallbackURL: "https://example.com/cb", Keys: []sim.Key{
			{Key: "key-live", Secret: "secret-1", Scopes: []string{"read"}, ExpiresAt: end, Products: []sim.Grant{
				{Product: "gold"}, {Product: "partner tier", Status: sim.Pending}, {Product: "silver", Status: sim.Revoked},
			}},
			{Key: "key-pending", Secret: "secret-2", Status: sim.Revoked, Products: []sim.Grant{{Product: "gold"}}},
		}}}},
		{
			Kind: sim.AppGroup, Name: "acme", Status: sim.Inactive,
			Attributes: map[string]string{"__apigee_reserved__developer_details": `[{"developer":"ada@example.com","roles":["admin"]}]`},
			Apps:       []sim.App{{Name: "batch", Status: sim.Revoked, Keys: []sim.Key{{Key: "key-of-acme", Secret: "secret-3", Products: []sim.Grant{{Product: "silver"}}}}}},
		},
	}
	w := clitest.New(t, sim.Config{})
	w.Env["KEYHAUL_SOURCE_USER"], w.Env["KEYHAUL_SOURCE_PASSWORD"] = "operator", "pass word"
	w.Guard(want)
	run := func(args ...string) clitest.Result {
		return w.Run(append(args, "edge:"+edgeOrg, "--source-endpoint", edge.URL, "--source-rate", "5000", "--format", "json")...)
	}

	if done := run("apply", "--yes").Expect(3, reason.NameCollision).Report().Summary; done.Create != 3 || done.Expired != 1 || done.Invalid != 2 {
		t.Errorf("got %+v, want 3 keys created, 1 expired and the 2 of the Bobs invalid", done)
	}
	w.ExpectOrg(want)
	if found := run("verify").Expect(3).Report().Summary; found.Unchanged != 3 || found.Missing+found.Different != 0 {
		t.Errorf("verify found %+v", found)
	}
}

func TestApigeecliExportMigrates(t *testing.T) {
	const credentials = `"credentials":[{"consumerKey":"key-of-acme","consumerSecret":"secret","apiProducts":[{"apiproduct":"gold","status":"approved"}]}]`
	w := clitest.New(t, sim.Config{})
	w.File("export/appgroups.json", `[{"name":"acme","status":"inactive"}]`)
	w.File("export/appgroupsapp.json", `[[{"name":"batch","appGroup":"acme",`+credentials+`}],null]`)
	w.File("export/developers.json", `{"developer":[{"email":"ada@example.com","developerId":"d-1","firstName":"Ada","lastName":"L","userName":"al"}]}`)
	w.File("export/apps.json", `[{"name":"batch","appGroup":"acme","attributes":[{"name":"tier","value":"1"}],`+credentials+`},
		{"name":"web","developerId":"d-1","credentials":[{"consumerKey":"key-of-ada","consumerSecret":"other","status":"revoked"}]}]`)
	w.Run("apply", "export", "--yes").Expect(0)
	w.ExpectOrg([]sim.Owner{
		{Name: "ada@example.com", Person: sim.Person{FirstName: "Ada", LastName: "L", UserName: "al"}, Apps: []sim.App{
			{Name: "web", Keys: []sim.Key{{Key: "key-of-ada", Secret: "other", Status: sim.Revoked}}},
		}},
		{Kind: sim.AppGroup, Name: "acme", Status: sim.Inactive, Apps: []sim.App{
			{Name: "batch", Attributes: map[string]string{"tier": "1"}, Keys: []sim.Key{{Key: "key-of-acme", Secret: "secret", Products: []sim.Grant{{Product: "gold"}}}}},
		}},
	})
	w.Run("verify", "export").Expect(0, "2 matching")
}
