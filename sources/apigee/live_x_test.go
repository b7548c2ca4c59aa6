package apigee_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/apigee"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

var gold = []sim.Grant{{Product: "gold"}}

func newOrg(t *testing.T, quirks sim.Quirks, owners ...sim.Owner) *sim.Server {
	t.Helper()
	org := sim.New(sim.Config{Token: sourcetest.Token, AnyProduct: true, Quirks: quirks})
	if err := org.Seed(owners...); err != nil {
		t.Error(err)
	}
	return org
}

func serveX(t *testing.T, handler http.Handler) sources.Source {
	t.Helper()
	return serve(t, handler, apigee.Config{Org: sim.DefaultOrg, Tokens: tokens})
}

// rewriting changes the replies to paths with the given ending.
func rewriting(org http.Handler, ending string, rewrite func(status int, body []byte) (int, []byte)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		reply := httptest.NewRecorder()
		org.ServeHTTP(reply, req)
		status, body := reply.Code, reply.Body.Bytes()
		if strings.HasSuffix(req.URL.Path, ending) {
			status, body = rewrite(status, body)
		}
		w.WriteHeader(status)
		_, _ = w.Write(body)
	})
}

func replacing(old, replacement string) func(int, []byte) (int, []byte) {
	return func(status int, body []byte) (int, []byte) {
		return status, bytes.ReplaceAll(body, []byte(old), []byte(replacement))
	}
}

func answering(status int) func(int, []byte) (int, []byte) {
	return func(int, []byte) (int, []byte) { return status, []byte(`{"error":{"message":"no"}}`) }
}

func TestXConformance(t *testing.T) {
	t.Parallel()
	sourcetest.Gateway{
		Serve: func(f sourcetest.Fixture) http.Handler {
			var owners []sim.Owner
			for i, key := range f.Keys {
				owner := sim.Owner{Name: fmt.Sprintf("dev%d@example.com", i), Apps: []sim.App{{Name: "app", Keys: []sim.Key{{Key: key, Secret: "s", Products: gold}}}}}
				if i%3 == 0 {
					owner.Kind, owner.Name = sim.AppGroup, fmt.Sprint("group", i)
				}
				if key == f.Malformed {
					owner.Apps[0].Keys[0].Scopes = []string{"damage"}
				}
				owners = append(owners, owner)
			}
			org := newOrg(t, sim.Quirks{ShortPages: 5}, owners...)
			// Reading owner by owner after a refusal gives the same keys, but in another order.
			org.Deny("apigee.developerapps.list")
			return rewriting(org, "", replacing(`"damage"`, `{}`))
		},
		New: func(url string, conn sources.Connection) sources.Source {
			return apigee.New(apigee.Config{Connection: conn, Org: sim.DefaultOrg, Endpoint: url, Tokens: tokens})
		},
	}.Test(t)
}

func mixedOwners() []sim.Owner {
	apps := func(prefix string) []sim.App {
		return []sim.App{
			{Name: "a 100%", Keys: []sim.Key{
				{Key: prefix + "1", Products: []sim.Grant{{Product: "gold"}, {Product: "old", Status: sim.Revoked}, {Product: "beta", Status: sim.Pending}}},
				{Key: prefix + "2", Status: sim.Revoked, Products: gold, ExpiresAt: time.Date(2035, 1, 1, 0, 0, 0, 0, time.UTC)},
			}},
			{Name: "b", Status: sim.Revoked, Keys: []sim.Key{{Key: prefix + "3"}}},
			{Name: "c", Status: sim.Revoked, Keys: []sim.Key{{Key: prefix + "4", Status: sim.Revoked}}},
		}
	}
	return []sim.Owner{{Name: "ada+x@example.com", Apps: apps("d")}, {Kind: sim.AppGroup, Name: "acme", Status: sim.Inactive, Apps: apps("g")}}
}

func withoutGroupApps(status int, body []byte) (int, []byte) {
	var reply struct {
		App []json.RawMessage `json:"app"`
	}
	_ = json.Unmarshal(body, &reply)
	reply.App = slices.DeleteFunc(reply.App, func(app json.RawMessage) bool { return bytes.Contains(app, []byte(`"appGroup"`)) })
	body, _ = json.Marshal(reply)
	return status, body
}

func TestXUnderEachReading(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		quirks  sim.Quirks
		appList func(int, []byte) (int, []byte)
	}{
		"plain":                          {},
		"revoked things hidden":          {quirks: sim.Quirks{ListHidesRevokedApps: true, ListHidesAppsWithoutApprovedKey: true, ListHidesRevokedKeys: true, NoDeveloperEmail: true}},
		"short pages":                    {quirks: sim.Quirks{ShortPages: 2, StartKeyMustExist: true}},
		"expand refused":                 {quirks: sim.Quirks{PagedExpandRefused: true, ShortPages: 2}, appList: answering(http.StatusBadRequest)},
		"expand ignored":                 {quirks: sim.Quirks{PagedExpandBare: true, CountBreaksExpand: true, PathsDecodedTwice: true}, appList: replacing(`"name"`, `"unknown"`)},
		"no list of all apps":            {appList: answering(http.StatusNotFound)},
		"large pages time out":           {quirks: sim.Quirks{AppListTimesOut: 100}},
		"the list of all apps times out": {quirks: sim.Quirks{AppListTimesOut: 1}},
		"AppGroup apps omitted":          {appList: withoutGroupApps},
		"AppGroup apps with no owner":    {appList: replacing(`"appGroup"`, `"unknown"`)},
		"keys omitted":                   {appList: replacing(`"credentials"`, `"unknown"`)},
		"developers by other ids":        {quirks: sim.Quirks{NoDeveloperEmail: true}, appList: replacing(`"developerId":"`, `"developerId":"other-`)},
	} {
		t.Run(name, func(t *testing.T) {
			org := newOrg(t, test.quirks, mixedOwners()...)
			var handler http.Handler = org
			if test.appList != nil {
				handler = rewriting(org, sim.DefaultOrg+"/apps", test.appList)
			}
			got := sourcetest.Read(t, serveX(t, handler))
			sourcetest.WantLines(t, byKey(got.Records),
				"d1 ada+x@example.com/a 100% [gold old:revoked beta:pending]", "d2 ada+x@example.com/a 100% [gold] revoked until=2035-01-01",
				"d3 ada+x@example.com/b [] app-revoked", "d4 ada+x@example.com/c [] app-revoked revoked",
				"g1 acme/a 100% [gold old:revoked beta:pending] owner-inactive", "g2 acme/a 100% [gold] owner-inactive revoked until=2035-01-01",
				"g3 acme/b [] owner-inactive app-revoked", "g4 acme/c [] owner-inactive app-revoked revoked")
			if len(got.Warnings) > 0 || org.Stats().Writes > 0 {
				t.Errorf("got %d writes and the warnings %v, want none", org.Stats().Writes, got.Warnings)
			}
		})
	}
}

func TestXCarriesEveryField(t *testing.T) {
	end := time.Date(2035, 1, 2, 3, 4, 5, 6e6, time.UTC)
	org := newOrg(t, sim.Quirks{}, sim.Owner{
		Name: "ada@example.com", Person: sim.Person{FirstName: "Ada", LastName: "L", UserName: "al"}, Attributes: map[string]string{"o": "1"},
		Apps: []sim.App{{Name: "web", CallbackURL: "https://example.com/cb", Attributes: map[string]string{"a": "2"}, Keys: []sim.Key{
			{Key: "k1", Secret: "s1", Products: gold, Scopes: []string{"read"}, Attributes: map[string]string{"k": "3"}, ExpiresAt: end},
		}}},
	}, sim.Owner{Kind: sim.AppGroup, Name: "acme", Group: sim.Group{DisplayName: "Acme Ltd", ChannelID: "portal"}, Apps: []sim.App{{Name: "a", Keys: []sim.Key{{Key: "k2"}}}}})
	got := byKey(sourcetest.Read(t, serveX(t, org)).Records)
	want := sources.Record{
		Origin: sources.Origin{ID: "app web of ada@example.com"}, Name: "web", Fields: got[0].Fields,
		Owner: sources.Owner{Kind: sources.Developer, Name: "ada@example.com", ID: "ada@example.com", FirstName: "Ada", LastName: "L", UserName: "al", Attributes: map[string]string{"o": "1"}},
		App:   sources.App{Name: "web", ID: "web", CallbackURL: "https://example.com/cb", Attributes: map[string]string{"a": "2"}},
		Key:   sources.NewSecret("k1"), Secret: sources.NewSecret("s1"), Scopes: []string{"read"}, Attributes: map[string]string{"k": "3"}, ExpiresAt: end,

		Products: []sources.Grant{{Product: "gold", Status: sources.Approved}},
	}
	if diff := cmp.Diff(want, got[0]); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if !sourcetest.Says(got[1].Warnings, reason.NotCarried, "channelId, displayName") {
		t.Errorf("the AppGroup's warnings: %v", got[1].Warnings)
	}
}

func TestXCallsDoNotGrowWithOwners(t *testing.T) {
	var owners []sim.Owner
	for i := range 300 {
		owners = append(owners,
			sim.Owner{Name: fmt.Sprintf("dev%d@example.com", i), Apps: []sim.App{{Name: "a", Keys: []sim.Key{{Key: fmt.Sprint("d", i)}}}}},
			sim.Owner{Name: fmt.Sprintf("idle%d@example.com", i)},
			sim.Owner{Kind: sim.AppGroup, Name: fmt.Sprint("group", i), Apps: []sim.App{{Name: "a", Keys: []sim.Key{{Key: fmt.Sprint("g", i)}}}}})
	}
	org := newOrg(t, sim.Quirks{}, owners...)
	got := sourcetest.Read(t, serveX(t, org))
	// The org, two pages of developers, one of AppGroups and at most two for each view.
	if calls := org.Stats().Calls; len(got.Records) != 600 || calls > 12 {
		t.Errorf("read %d keys in %d calls, want 600 in at most 12", len(got.Records), calls)
	}
}

func TestXKeysThatCannotBeExact(t *testing.T) {
	owner := sim.Owner{Kind: sim.AppGroup, Name: "acme", Status: sim.Inactive, Apps: []sim.App{{Name: "a", Keys: []sim.Key{{Key: "k1"}}}}}
	got := sourcetest.Read(t, serveX(t, newOrg(t, sim.Quirks{SecretsHidden: true}, owner)))
	sourcetest.WantLines(t, got.Records, "k1 acme/a [] owner-inactive !invalid_secret")

	got = sourcetest.Read(t, serveX(t, rewriting(newOrg(t, sim.Quirks{}, owner), "/appgroups", answering(http.StatusNotFound))))
	sourcetest.WantLines(t, got.Records, "k1 acme/a [] !missing_owner")
	if !sourcetest.Says(got.Warnings, reason.DoubtfulSource, "no list of AppGroups") {
		t.Errorf("warnings: %v", got.Warnings)
	}
}

func TestXNamesTheMissingPermission(t *testing.T) {
	for _, permission := range []string{"apigee.developers.list", "apigee.appgroups.list", "apigee.apps.list"} {
		org := newOrg(t, sim.Quirks{}, mixedOwners()...)
		org.Deny(permission)
		sourcetest.ReadFails(t, serveX(t, org), "apigee:"+sim.DefaultOrg, permission)
	}
}

// downOnce answers the first call for each address as Apigee does while its runtime is down.
func downOnce(org http.Handler) http.Handler {
	const body = `{"error":{"status":"FAILED_PRECONDITION","message":"no connections available"}}`
	var seen sync.Map
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if _, again := seen.LoadOrStore(req.URL.String(), true); again {
			org.ServeHTTP(w, req)
			return
		}
		http.Error(w, body, http.StatusBadRequest)
	})
}

func TestXWaitsOutARuntimeOutage(t *testing.T) {
	t.Parallel()
	got := sourcetest.Read(t, serveX(t, downOnce(newOrg(t, sim.Quirks{}, mixedOwners()...))))
	if len(got.Records) != 8 || len(got.Warnings) > 0 {
		t.Errorf("read %d keys, want 8; the warnings are %v", len(got.Records), got.Warnings)
	}
}
