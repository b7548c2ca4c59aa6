package sim_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/internal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	base     = "/v1/organizations/acme"
	token    = "test-token"
	ann      = "/developers/ann@example.com"
	annApp   = ann + "/apps/shop"
	annKey   = annApp + "/keys/ann-live"
	annOff   = annApp + "/keys/ann-off"
	team     = "/appgroups/team"
	teamApp  = team + "/apps/shop"
	teamKey  = teamApp + "/keys/team-live"
	listApps = "/apps?expand=true&includeCred=true"
)

var (
	epoch    = time.Date(2030, 1, 2, 3, 4, 0, 0, time.UTC)
	products = []sim.Product{
		{Name: "gold", Scopes: []string{"read", "write"}},
		{Name: "partner tier", Manual: true},
		{Name: "silver"},
	}
)

// org drives a simulator with a stopped clock, without a socket.
type org struct {
	*sim.Server
	t testing.TB
}

func emptyOrg(t testing.TB, cfg sim.Config) org {
	cfg.Org, cfg.Token, cfg.Products = "acme", token, products
	cfg.Now = func() time.Time { return epoch }
	return org{sim.New(cfg), t}
}

func usedOrg(t testing.TB, cfg sim.Config) org {
	o := emptyOrg(t, cfg)
	live := func(name string) sim.Key {
		return sim.Key{
			Key: name, Secret: "hush", Scopes: []string{"read"}, Attributes: map[string]string{"tier": "one", "blank": ""},
			Products: []sim.Grant{{Product: "gold"}, {Product: "silver", Status: sim.Revoked}},
		}
	}
	off := func(name string) sim.Key { return sim.Key{Key: name, Secret: "hush", Status: sim.Revoked} }
	o.seed(
		sim.Owner{Name: "ann@example.com", Apps: []sim.App{
			{Name: "shop", Keys: []sim.Key{live("ann-live"), off("ann-off")}},
			{Name: "closed", Status: sim.Revoked, Keys: []sim.Key{live("closed-live")}},
			{Name: "dormant", Keys: []sim.Key{off("dormant-off")}},
			{Name: "50%25"},
		}},
		sim.Owner{Name: "bo+x@example.com", Status: sim.Inactive, Apps: []sim.App{{Name: "shop", Keys: []sim.Key{live("bo-live")}}}},
		sim.Owner{Kind: sim.AppGroup, Name: "team", Apps: []sim.App{{Name: "shop", Keys: []sim.Key{live("team-live")}}}},
	)
	return o
}

func (o org) seed(owners ...sim.Owner) {
	o.t.Helper()
	must(o.t, o.Seed(owners...))
}

// request builds a call from "VERB PATH [BODY]". One with no body is sent as an action is.
func request(line string) *http.Request {
	parts := append(strings.SplitN(line, " ", 3), "")
	r := httptest.NewRequest(parts[0], base+parts[1], strings.NewReader(parts[2]))
	r.Header.Set("Authorization", "Bearer "+token)
	r.Header.Set("Content-Type", "application/json")
	if parts[2] == "" {
		r.Header.Set("Content-Type", "application/octet-stream")
	}
	return r
}

func (o org) serve(r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	o.ServeHTTP(w, r)
	return w
}

// do returns the last call's reply as "HTTP STATUS BODY". The calls before it must succeed.
func (o org) do(lines ...string) string {
	o.t.Helper()
	var w *httptest.ResponseRecorder
	for i, line := range lines {
		if w = o.serve(request(line)); i < len(lines)-1 && w.Code >= http.StatusMultipleChoices {
			o.t.Fatalf("%s: %d %s", line, w.Code, w.Body)
		}
	}
	return fmt.Sprintf("HTTP %d %s", w.Code, strings.TrimSpace(w.Body.String()))
}

func (o org) expect(line string, wants ...string) {
	o.t.Helper()
	got := o.do(line)
	for _, want := range wants {
		if !strings.Contains(got, want) {
			o.t.Errorf("%.200s\n got %.600s\nwant %s", line, got, want)
		}
	}
}

func get[T any](o org, path string) (reply T) {
	o.t.Helper()
	w := o.serve(request("GET " + path))
	if w.Code != http.StatusOK {
		o.t.Fatalf("GET %s: %d %s", path, w.Code, w.Body)
	}
	must(o.t, json.Unmarshal(w.Body.Bytes(), &reply))
	return reply
}

func attributes(names ...string) string {
	var list []string
	for _, name := range names {
		list = append(list, fmt.Sprintf(`{"name":%q,"value":"v"}`, name))
	}
	return `"attributes":[` + strings.Join(list, ",") + "]"
}

func numbered(format string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprintf(format, i)
	}
	return names
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
