package threescale_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
	"github.com/keyhaul/keyhaul/sources/threescale"
)

func TestMain(m *testing.M) { sourcetest.Main(m) }

func config(url string, conn sources.Connection) threescale.Config {
	return threescale.Config{Connection: conn, URL: url, Token: sources.NewSecret(sourcetest.Token)}
}

func serve(t *testing.T, portal http.Handler) threescale.Config {
	server := httptest.NewServer(portal)
	t.Cleanup(server.Close)
	return config(server.URL, sources.Connection{Rate: 1e6})
}

// The plans of tenant.
const userKeyPlan, appIDPlan, oidcPlan = 10, 20, 30

func tenant(applications ...application) standIn {
	return standIn{
		Token: sourcetest.Token, Applications: applications,
		Services: []service{{ID: 1, Name: "Maps", Mode: "1"}, {ID: 2, Name: "Pay", Mode: "2", ReferrerFilters: true}, {ID: 3, Name: "Login", Mode: "oidc"}},
		Plans:    []plan{{ID: userKeyPlan, Name: "Basic", Service: 1}, {ID: appIDPlan, Name: "Basic", Service: 2}, {ID: oidcPlan, Name: "Partner", Service: 3}},
		Accounts: []account{
			{ID: 1, OrgName: "Acme", State: "approved", Users: []user{
				{ID: 1, Role: "member", State: "active", Email: "member@example.com"},
				{ID: 2, Role: "admin", State: "suspended", Email: "left@example.com"},
				{ID: 10, Role: "admin", State: "active", Email: "later@example.com"},
				{ID: 9, Role: "admin", State: "active", Email: "ada@example.com"},
			}},
			{ID: 2, OrgName: "Globex", State: "suspended"},
		},
	}
}

func TestConformance(t *testing.T) {
	for name, noXML := range map[string]bool{"with XML": false, "JSON only": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sourcetest.Gateway{
				Serve: func(f sourcetest.Fixture) http.Handler {
					p := tenant()
					p.PageSize, p.NoXML, p.Accounts = 5, noXML, nil
					for i, key := range f.Keys {
						a := application{ID: i + 1, Account: i + 1, Name: "app", State: "live", Plan: userKeyPlan, UserKey: key, Malformed: key == f.Malformed}
						if i%2 == 1 {
							a.Plan, a.UserKey, a.AppID, a.AppKeys = appIDPlan, "", key, []string{fmt.Sprint("app-key-", i)}
						}
						admin := user{ID: i + 1, Role: "admin", Email: fmt.Sprintf("admin%d@example.com", i)}
						p.Applications, p.Accounts = append(p.Applications, a), append(p.Accounts, account{ID: i + 1, State: "approved", Users: []user{admin}})
					}
					return p
				},
				New:           func(url string, conn sources.Connection) sources.Source { return threescale.New(config(url, conn)) },
				NameOnlyCalls: []string{"/services.json", "/application_plans.json"},
			}.Test(t)
		})
	}
}

func TestEveryModeKeepsItsAccess(t *testing.T) {
	portal := tenant(
		application{ID: 1, Account: 1, Plan: userKeyPlan, Name: "web", State: "live", UserKey: "uk1", Custom: map[string]string{"region": "eu"}},
		application{ID: 2, Account: 1, Plan: appIDPlan, Name: "web", State: "suspended", AppID: "id2", AppKeys: []string{"first-app-key", "second-app-key"}},
		application{ID: 3, Account: 2, Plan: appIDPlan, Name: "web", State: "live", AppID: "id3"},
		application{ID: 4, Account: 1, Plan: oidcPlan, Name: "sso", State: "pending", AppID: "id4", AppKeys: []string{"client-secret"}},
		application{ID: 5, Account: 7, Plan: userKeyPlan, Name: "stray", State: "live", UserKey: "uk5"},
		application{ID: 6, Account: 1, Plan: userKeyPlan, Name: "dotted", State: "live", UserKey: "uk.6"},
	)
	for _, portal.NoXML = range []bool{false, true} {
		read := sourcetest.Mapped(t, sources.Mapping{}, threescale.New(serve(t, portal)))
		read.Want(t,
			"uk1 ada@example.com/web [Maps-Basic]",
			"id2:first-app-key ada@example.com/web-2 [Pay-Basic] revoked",
			"id3 Globex(inactive)/web [Pay-Basic]",
			"id4:client-secret ada@example.com/sso [Partner] revoked",
			"uk5!missing_owner",
			"uk.6!invalid_key",
		)
		if attributes := read.Records[0].App.Attributes; len(attributes) != 1 || attributes["region"] != "eu" {
			t.Errorf("app attributes: got %v, want the custom field alone", attributes)
		}
		if got := read.Records[3].App.CallbackURL; got != "https://app.example.com/back" {
			t.Errorf("callback URL: got %q", got)
		}
		sourcetest.WantWarning(t, read.Records[1].Warnings, reason.NotCarried, "1 further app key will stop working")
		sourcetest.WantWarning(t, read.Records[1].Warnings, reason.NotCarried, "Referrer filters")
		sourcetest.WantWarning(t, read.Records[2].Warnings, reason.Reinterpreted, "no app key")
		sourcetest.WantWarning(t, read.Warnings, reason.NotCarried, "check the consumer secret")
	}
}

func TestCallsGoByPageAndHoldNoToken(t *testing.T) {
	for size, want := range map[int]int{500: 7, 1001: 9} {
		portal := tenant()
		for i := range size {
			portal.Applications = append(portal.Applications, application{ID: i + 1, Account: 1, Plan: appIDPlan, State: "live", AppID: sourcetest.Key(i), AppKeys: []string{"secret"}})
		}
		var calls []string
		read := sourcetest.Read(t, threescale.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			calls = append(calls, req.URL.String())
			portal.ServeHTTP(w, req)
		}))))
		if len(read.Records) != size || len(calls) != want || strings.Contains(fmt.Sprint(calls), sourcetest.Token) {
			t.Errorf("read %d of %d applications, in these calls, want %d: %v", len(read.Records), size, want, calls)
		}
	}
}

func TestPlansGoByIDWhereTheyCannotBeListed(t *testing.T) {
	portal := tenant(application{ID: 1, Account: 1, Plan: userKeyPlan, Name: "web", State: "live", UserKey: "uk1"})
	read := sourcetest.Mapped(t, sources.Mapping{}, threescale.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if slices.Contains([]string{"/admin/api/services.json", "/admin/api/application_plans.json"}, req.URL.Path) {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		portal.ServeHTTP(w, req)
	}))))
	read.Want(t, "uk1 ada@example.com/web [plan-10]")
	sourcetest.WantWarning(t, read.Warnings, reason.Reinterpreted, "known only by id")
	sourcetest.WantWarning(t, read.Warnings, reason.DoubtfulSource, "services cannot be listed")
}

func TestBadListsAreErrors(t *testing.T) {
	const one = `{"applications":[{"application":{"id":1}}],`
	for body, want := range map[string]string{
		`{"status":"ok"}`:                                       "not that list",
		one + `"metadata":{"total_pages":3}}`:                   "repeats the page before",
		one + `"metadata":{"total_pages":1,"total_entries":2}}`: "counts 2 applications and listed 1",
		`{"applications":[],"metadata":{"total_pages":2}}`:      "the page is empty",
	} {
		sourcetest.ReadFails(t, threescale.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }))), want)
	}
}

func TestSettings(t *testing.T) {
	cfg := serve(t, tenant())
	cfg.URL += "/admin/api/"
	sourcetest.WantWarning(t, sourcetest.Read(t, threescale.New(cfg)).Warnings, reason.DoubtfulSource, "sees no applications")
	cfg.Token = sources.NewSecret("another")
	sourcetest.ReadFails(t, threescale.New(cfg), "Account Management API scope", "403")
	cfg.Token = sources.Secret{}
	sourcetest.ReadFails(t, threescale.New(cfg), "KEYHAUL_SOURCE_TOKEN")
}

func TestListsThatAProxyDoesNotOffer(t *testing.T) {
	portal := tenant(application{ID: 1, Account: 1, Name: "app", State: "live", Plan: userKeyPlan, UserKey: "k1"})
	got := sourcetest.Read(t, threescale.New(serve(t, sourcetest.Hiding(portal, http.StatusBadRequest, "/services.json", ".xml"))))
	if len(got.Records) != 1 || got.Records[0].Owner.Name != "ada@example.com" {
		t.Errorf("got %+v", got.Records)
	}
	sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "services cannot be listed")
}

func TestAccountsWithoutKeysAreNamed(t *testing.T) {
	portal := tenant(application{ID: 1, Account: 1, Name: "app", State: "live", Plan: userKeyPlan, UserKey: "k1"})
	got := sourcetest.Read(t, threescale.New(serve(t, portal)))
	sourcetest.WantWarning(t, got.Warnings, reason.NotCarried, "1 account without a key to move, such as Globex.")
}
