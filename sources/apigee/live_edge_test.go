package apigee_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/apigee"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestMain(m *testing.M) { sourcetest.Main(m) }

var tokens = oauth2.StaticTokenSource(&oauth2.Token{AccessToken: sourcetest.Token})

func serve(t *testing.T, handler http.Handler, cfg apigee.Config) sources.Source {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	cfg.Endpoint, cfg.Rate = server.URL+cfg.Endpoint, 1e6
	return apigee.New(cfg)
}

func serveEdge(t *testing.T, g edgeStandIn) sources.Source {
	t.Helper()
	g.Authorization = "Bearer " + sourcetest.Token
	return serve(t, g, apigee.Config{Org: edgeOrg, Edge: true, Tokens: tokens, Endpoint: "/v1/"})
}

func byKey(records []sources.Record) []sources.Record {
	return slices.SortedFunc(slices.Values(records), func(a, b sources.Record) int { return strings.Compare(a.Key.Reveal(), b.Key.Reveal()) })
}

func appWithKey(name, key string) edgeApp {
	return edgeApp{Name: name, Keys: []edgeKey{{Key: key, Products: []string{"gold"}}}}
}

func TestEdgeConformance(t *testing.T) {
	t.Parallel()
	sourcetest.Gateway{
		Serve: func(f sourcetest.Fixture) http.Handler {
			g := edgeStandIn{PageSize: 4, Authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte("operator:"+sourcetest.Token))}
			for i, key := range f.Keys {
				owner := edgeOwner{Name: fmt.Sprintf("dev%d@example.com", i), Apps: []edgeApp{appWithKey("app", key)}}
				if i >= 7 {
					owner.Name, owner.Members = fmt.Sprint("company", i), map[string]string{"dev1@example.com": "admin"}
				}
				if key == f.Malformed {
					owner.Apps[0].Keys[0].ExpiresAt = true
				}
				g.Owners = append(g.Owners, owner)
			}
			return g
		},
		New: func(url string, conn sources.Connection) sources.Source {
			return apigee.New(apigee.Config{Connection: conn, Org: edgeOrg, Endpoint: url, Edge: true, Username: "operator", Password: sources.NewSecret(sourcetest.Token)})
		},
	}.Test(t)
}

func TestEdgeUnderEachReading(t *testing.T) {
	t.Parallel()
	owners := []edgeOwner{
		{Name: "Ada+x@Example.com", Apps: []edgeApp{
			{Name: "a one", Keys: []edgeKey{{Key: "k1", Products: []string{"gold", "silver:revoked", "beta:pending"}, ExpiresAt: 2051222400000}}},
			{Name: "b", Status: "revoked", Keys: []edgeKey{{Key: "k2", Products: []string{"gold"}}}},
			{Name: "c", Keys: []edgeKey{{Key: "k3", Status: "revoked", Products: []string{"gold"}}}},
			{Name: "d", Keys: []edgeKey{{Key: "k4", Status: "pending", Products: []string{"gold"}}}},
		}},
		{Name: "ada+x@example.com", Status: "inactive", Apps: []edgeApp{{Name: "a", Keys: []edgeKey{{Key: "k5"}}}}},
		{Name: "idle@example.com"},
		{Name: "locked@example.com", Status: "login_lock", Apps: []edgeApp{appWithKey("a", "k6")}},
		{Name: "acme#1", Status: "inactive", Apps: []edgeApp{appWithKey("a", "k7"), appWithKey("b", "k8"), appWithKey("c#", "k9"), {Name: "keyless"}}},
	}
	for name, g := range map[string]edgeStandIn{
		"cloud":                        {},
		"short pages":                  {PageSize: 2},
		"revoked things hidden":        {HidesRevoked: true},
		"company apps hidden":          {HidesCompanyApps: true, PageSize: 2},
		"no expand with paging":        {PagedExpandRefused: true, HidesCompanyApps: true, PageSize: 2},
		"large pages time out":         {SlowAbove: 100},
		"all pages time out":           {SlowAbove: 1},
		"private cloud times out":      {Private: true, SlowAbove: 100},
		"start key deleted":            {PageSize: 3, Gone: "idle@example.com"},
		"private cloud":                {Private: true, HidesCompanyApps: true},
		"private cloud, strict params": {Private: true, RefusesPaging: true},
	} {
		t.Run(name, func(t *testing.T) {
			g.Owners = owners
			got := sourcetest.Read(t, serveEdge(t, g))
			records := byKey(got.Records)
			sourcetest.WantLines(t, records,
				"k1 Ada+x@Example.com/a one [gold silver:revoked beta:pending] until=2035-01-01",
				"k2 Ada+x@Example.com/b [gold] app-revoked",
				"k3 Ada+x@Example.com/c [gold] revoked",
				"k4 Ada+x@Example.com/d [gold] revoked ?reinterpreted",
				"k5 ada+x@example.com/a [] owner-inactive ?reinterpreted",
				"k6 locked@example.com/a [gold] owner-inactive",
				"k7 acme#1/a [gold] owner-inactive", "k8 acme#1/b [gold] owner-inactive", "k9 acme#1/c# [gold] owner-inactive")
			if records[0].Owner.ID == records[4].Owner.ID || records[6].Owner.Kind != sources.AppGroup {
				t.Errorf("owners: %+v, %+v, %+v", records[0].Owner, records[4].Owner, records[6].Owner)
			}
			if !sourcetest.Says(got.Warnings, reason.NotCarried, "1 owner and at least 1 app") {
				t.Errorf("warnings: %v", got.Warnings)
			}
		})
	}
}

func TestEdgeKeyWithNoProductInABoundedOrg(t *testing.T) {
	owners := []edgeOwner{{Name: "ada@example.com", Apps: []edgeApp{{Name: "a", Keys: []edgeKey{{Key: "k1"}}}}}}
	got := sourcetest.Read(t, serveEdge(t, edgeStandIn{Owners: owners, Bounded: true, NoCompanies: true}))
	sourcetest.WantLines(t, got.Records, "k1 ada@example.com/a []")
}

func TestEdgePrivateCloudPastItsCap(t *testing.T) {
	t.Parallel()
	owners := make([]edgeOwner, 3)
	const each = 3335
	for i := range owners {
		owners[i].Name = fmt.Sprintf("dev%d@example.com", i)
		for j := range each {
			owners[i].Apps = append(owners[i].Apps, appWithKey(fmt.Sprint("app", j), fmt.Sprintf("k%d-%d", i, j)))
		}
	}
	got := sourcetest.Read(t, serveEdge(t, edgeStandIn{Owners: owners, Private: true, RefusesPaging: true}))
	if len(got.Records) != 3*each {
		t.Errorf("read %d keys, want %d", len(got.Records), 3*each)
	}
}

func TestCompanyMembers(t *testing.T) {
	const attribute = "__apigee_reserved__developer_details"
	full, crowd := map[string]string{}, map[string]string{}
	for i := range 60 {
		full[fmt.Sprint("a", i%18)], crowd[fmt.Sprintf("dev%d@example.com", i)] = "v", "admin"
	}
	members := map[string]string{"Bob@Example.com": "admin, billing", "ada@example.com": ""}
	got := sourcetest.Read(t, serveEdge(t, edgeStandIn{Owners: []edgeOwner{
		{Name: "acme", Attributes: map[string]string{"tier": "1"}, Members: members, Apps: []edgeApp{appWithKey("a", "k1")}},
		{Name: "full", Attributes: full, Members: members, Apps: []edgeApp{appWithKey("a", "k2")}},
		{Name: "crowd", Members: crowd, Apps: []edgeApp{appWithKey("a", "k3")}},
	}})).Records
	sourcetest.WantLines(t, got, "k1 acme/a [gold]", "k2 full/a [gold] ?not_carried", "k3 crowd/a [gold] ?not_carried")
	const want = `[{"developer":"ada@example.com","roles":[]},{"developer":"bob@example.com","roles":["admin","billing"]}]`
	if attributes := got[0].Owner.Attributes; attributes[attribute] != want || attributes["tier"] != "1" {
		t.Errorf("attributes: %v", attributes)
	}
	if len(got[1].Owner.Attributes) != 18 || len(got[2].Owner.Attributes) != 0 {
		t.Errorf("members that do not fit changed the attributes: %v and %v", got[1].Owner.Attributes, got[2].Owner.Attributes)
	}
}

func TestEdgeErrorsSayWhatToDo(t *testing.T) {
	g := edgeStandIn{Authorization: "Bearer " + sourcetest.Token}
	sourcetest.ReadFails(t, serve(t, g, apigee.Config{Edge: true, Tokens: tokens}), "edge:ORG")
	sourcetest.ReadFails(t, serve(t, g, apigee.Config{Org: edgeOrg, Edge: true}), "KEYHAUL_SOURCE_USER")
	sourcetest.ReadFails(t, serve(t, g, apigee.Config{Org: edgeOrg, Edge: true, Username: "u", Password: sources.NewSecret("hunter")}), "401", "MFA")
	sourcetest.ReadFails(t, serve(t, g, apigee.Config{Org: "typo", Edge: true, Tokens: tokens}), "edge:typo", "not found")
}

func TestEdgeWithoutTheCallsThatCanBeSpared(t *testing.T) {
	g := edgeStandIn{Authorization: "Bearer " + sourcetest.Token, PageSize: 2, Owners: []edgeOwner{
		{Name: "ada@example.com", Apps: []edgeApp{appWithKey("a", "k1")}},
		{Name: "acme", Members: map[string]string{"ada@example.com": "admin"}, Apps: []edgeApp{appWithKey("a", "k2")}},
	}}
	hiding := sourcetest.Hiding(g, http.StatusNotFound, "/"+edgeOrg, "/"+edgeOrg+"/apps", "/acme/developers")
	got := sourcetest.Read(t, serve(t, hiding, apigee.Config{Org: edgeOrg, Edge: true, Tokens: tokens}))
	sourcetest.WantLines(t, got.Records, "k1 ada@example.com/a [gold]", "k2 acme/a [gold]")
	sourcetest.WantWarning(t, got.Warnings, reason.NotCarried, "members")
}

func TestEdgeDoesNotBlameTheUserForAProxysRefusal(t *testing.T) {
	proxy := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "<html>", http.StatusForbidden) })
	err := serve(t, proxy, apigee.Config{Org: edgeOrg, Edge: true, Tokens: tokens}).Read(t.Context(), nil)
	if text := fmt.Sprint(err); !strings.Contains(text, "proxy") || strings.Contains(text, "user may read") {
		t.Errorf("got %v", err)
	}
}
