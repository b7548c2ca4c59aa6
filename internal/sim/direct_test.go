package sim_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

func TestSnapshotSeedsAnEqualOrg(t *testing.T) {
	want := usedOrg(t, sim.Config{}).Snapshot()
	equal(t, "products", want.Products, products)
	o := emptyOrg(t, sim.Config{})
	o.seed(want.Owners[2], want.Owners[1], want.Owners[0], want.Owners[1])
	equal(t, "copy", o.Snapshot(), want)

	want.Owners[0].Name = "thief@example.com"
	if o.Seed(want.Owners[0]) == nil {
		t.Error("one key was seeded into two apps")
	}
}

func TestKeyCheck(t *testing.T) {
	o := usedOrg(t, sim.Config{})
	o.seed(sim.Owner{Name: "cy@example.com", Apps: []sim.App{{Name: "a", Keys: []sim.Key{
		{Key: "bare"},
		{Key: "expired", ExpiresAt: epoch, Products: []sim.Grant{{Product: "gold"}}},
		{Key: "expiring", ExpiresAt: epoch.Add(time.Millisecond), Products: []sim.Grant{{Product: "gold"}}},
	}}}})
	for _, test := range []struct {
		key, product string
		status       int
		why          sim.Refusal
	}{
		{"expiring", "gold", 200, ""},
		{"expired", "gold", 401, sim.KeyExpired},
		{"nobody", "gold", 401, sim.UnknownKey},
		{"bo-live", "gold", 401, sim.OwnerInactive},
		{"closed-live", "gold", 401, sim.AppRevoked},
		{"ann-off", "gold", 401, sim.KeyRevoked},
		{"bare", "gold", 400, sim.NoProducts},
		{"ann-live", "tin", 401, sim.ProductMissing},
		{"ann-live", "silver", 401, sim.ProductRevoked},
	} {
		r := httptest.NewRequest(http.MethodGet, "/check/"+test.product, nil)
		r.Header.Set("x-api-key", test.key)
		want := fmt.Sprintf(`{"accepted":false,"reason":%q}`, test.why)
		if test.why == "" {
			want = `{"accepted":true}`
		}
		w := o.serve(r)
		equal(t, test.key+": status", w.Code, test.status)
		equal(t, test.key+": body", w.Body.String(), want+"\n")
	}
	equal(t, "stats", o.Stats(), sim.Stats{})
}

func TestAfterWriteSeesWhatEachWriteOpens(t *testing.T) {
	var seen []string
	o := usedOrg(t, sim.Config{AfterWrite: func(w sim.Write) {
		seen = append(seen, fmt.Sprintf("%s %q %d %v", w.Method, w.Owner.Name, len(w.Owner.Apps), w.Open))
	}})
	o.do("GET "+annKey,
		"POST "+annKey+"/apiproducts/silver?action=approve",
		"POST "+ann+"?action=inactive",
		"POST /developers/bo%2Bx@example.com?action=active",
		"DELETE "+annApp,
		"DELETE "+team,
		"DELETE "+team)
	equal(t, "writes", seen, []string{
		`POST "ann@example.com" 1 [{ann-live gold} {ann-live silver}]`,
		`POST "ann@example.com" 4 []`,
		`POST "bo+x@example.com" 1 [{bo-live gold}]`,
		`DELETE "ann@example.com" 0 []`,
		`DELETE "" 0 []`,
	})
}

func TestParseProduct(t *testing.T) {
	for spec, want := range map[string]sim.Product{
		"gold":                           {Name: "gold"},
		"partner tier:manual":            {Name: "partner tier", Manual: true},
		"gold:manual=read:all, a=b,,end": {Name: "gold", Manual: true, Scopes: []string{"read:all", "a=b", "end"}},
	} {
		got, err := sim.ParseProduct(spec)
		must(t, err)
		equal(t, spec, got, want)
	}
	for _, bad := range []string{"", "=read", "gold:auto"} {
		if _, err := sim.ParseProduct(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
