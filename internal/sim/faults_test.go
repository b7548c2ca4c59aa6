package sim_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

func TestFaultsApplyOrNot(t *testing.T) {
	for _, test := range []struct {
		faults sim.Faults
		status int // 0 for no reply
		stats  sim.Stats
		after  sim.Refusal
	}{
		{sim.Faults{Throttled: 1}, 429, sim.Stats{Throttled: 1}, ""},
		{sim.Faults{Unavailable: 1}, 503, sim.Stats{Faulted: 1}, ""},
		{sim.Faults{Locked: 1}, 400, sim.Stats{Faulted: 1}, ""},
		{sim.Faults{Internal: 1}, 500, sim.Stats{Faulted: 1, Applied: 1}, sim.UnknownKey},
		{sim.Faults{Lost: 1}, 0, sim.Stats{Faulted: 1, Applied: 1}, sim.UnknownKey},
	} {
		o := usedOrg(t, sim.Config{Faults: test.faults})
		server := httptest.NewServer(o)
		r, err := http.NewRequestWithContext(t.Context(), http.MethodDelete, server.URL+base+annKey, nil)
		must(t, err)
		r.Header.Set("Authorization", "Bearer "+token)
		status := 0
		if reply, err := server.Client().Do(r); err == nil {
			status = reply.StatusCode
			reply.Body.Close()
		}
		server.Close()
		equal(t, "status", status, test.status)
		test.stats.Calls, test.stats.Writes = 1, 1
		equal(t, "stats", o.Stats(), test.stats)
		o.expectVerdict("ann-live", "gold", test.after)
	}
}

func TestFaultsFollowTheSeed(t *testing.T) {
	run := func(seed uint64) (codes [1000]int, stats sim.Stats) {
		o := usedOrg(t, sim.Config{Faults: sim.Faults{Seed: seed, Throttled: 0.1, Unavailable: 0.3}})
		for i := range codes {
			codes[i] = o.serve(request("GET " + team)).Code
		}
		return codes, o.Stats()
	}
	first, stats := run(1)
	if again, _ := run(1); again != first {
		t.Error("one seed gave two sequences")
	}
	if other, _ := run(2); other == first {
		t.Error("two seeds gave one sequence")
	}
	if stats.Throttled < 60 || stats.Throttled > 140 || stats.Faulted < 240 || stats.Faulted > 360 {
		t.Errorf("want about 100 throttled and 300 faulted, got %+v", stats)
	}
}

func TestQuota(t *testing.T) {
	o := usedOrg(t, sim.Config{Faults: sim.Faults{Quota: 20, QuotaWindow: 3 * time.Second, RetryAfter: 1500 * time.Millisecond}})
	passed := func(at time.Duration, path string) int {
		o.SetClockOffset(at)
		o.ResetStats()
		for range 100 {
			o.do("GET " + path)
		}
		return 100 - o.Stats().Throttled
	}
	equal(t, "burst", passed(0, team), 20)
	equal(t, "Retry-After", o.serve(request("GET "+team)).Header().Get("Retry-After"), "2")
	equal(t, "half a second on", passed(time.Second/2, team), 10)
	equal(t, "product listings", passed(2*time.Second, "/apiproducts"), 10)

	o.SetQuirks(sim.Quirks{FixedWindowQuota: true})
	equal(t, "a window", passed(3*time.Second, team), 60)
	equal(t, "later in that window", passed(5*time.Second, team), 0)
	equal(t, "the next window", passed(6*time.Second, team), 60)
}

func TestLatencyAndOverlaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := usedOrg(t, sim.Config{Faults: sim.Faults{Latency: time.Second}})
		start := time.Now()
		o.do("DELETE "+annOff, "POST "+annApp+"?action=approve")
		equal(t, "time for two calls", time.Since(start), 2*time.Second)
		for _, line := range []string{"DELETE " + annKey, "DELETE " + teamKey, "GET " + annApp} {
			go o.do(line)
		}
		synctest.Wait()
		equal(t, "overlaps among reads and other apps", o.Stats().Overlaps, 0)
		o.do("POST " + annApp + "?action=revoke")
		equal(t, "overlaps", o.Stats().Overlaps, 1)
	})
}

func TestTokensAndPermissions(t *testing.T) {
	o := usedOrg(t, sim.Config{})
	o.SetTokens("another")
	o.expect("GET "+ann, "HTTP 401", "UNAUTHENTICATED")
	o.SetTokens()
	o.expect("GET "+ann, "HTTP 200")
	equal(t, "no token", o.serve(httptest.NewRequest(http.MethodGet, base, nil)).Code, 401)
	o.expect("GET -other/developers", "HTTP 403", "organizations/acme-other")

	o.Deny("apigee.appkeys.manage", "apigee.developerapps.get")
	o.expect("POST "+annKey+"?action=revoke", "HTTP 403", "Permission 'apigee.appkeys.manage' denied on resource")
	o.expect("GET "+ann+"/apps", "HTTP 200")
	o.expect("GET "+ann+"/apps?expand=true", "HTTP 403", "apigee.developerapps.get")
}

func TestDateFollowsTheClock(t *testing.T) {
	o := emptyOrg(t, sim.Config{})
	o.SetClockOffset(-time.Hour)
	equal(t, "Date", o.serve(request("GET /apps")).Header().Get("Date"), "Wed, 02 Jan 2030 02:04:00 GMT")
}
