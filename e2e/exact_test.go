package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestMixedKeysArriveExactly(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	owners := sample.Mixed(1, 1500)
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)

	plan := w.Run("plan", "keys.csv", "--format", "json").Expect(0).Report().Summary
	if writes := w.Org.Stats().Writes; writes != 0 {
		t.Fatalf("plan made %d writes", writes)
	}
	done := w.Run("apply", "keys.csv", "--yes", "--format", "json").Expect(0).Report().Summary
	w.ExpectOrg(owners)
	stats := w.Org.Stats()
	if done.Create != 1500 || stats.Writes != plan.Writes || stats.Overlaps != 0 {
		t.Errorf("created %d keys with %d writes, %d overlapping; the plan said %d writes", done.Create, stats.Writes, stats.Overlaps, plan.Writes)
	}
	plan.Calls, plan.Seconds = done.Calls, done.Seconds
	if plan != done {
		t.Errorf("the plan said %+v, and apply %+v", plan, done)
	}
	w.ExpectNoWrites(func() {
		w.Run("verify", "keys.csv").Expect(0, "1,500 matching")
		w.Run("apply", "keys.csv", "--yes").Expect(0, "1,500 unchanged")
		w.Run("apply", "keys.csv", "--yes", "--checkpoint", "new.db").Expect(0, "1,500 unchanged")
	})
}

func TestOneCallInTwentyFails(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{Faults: sim.Faults{Seed: 1}.WithFailRate(0.05)})
	owners := sample.Mixed(3, 400)
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)

	done := w.Run("apply", "keys.csv", "--yes", "--format", "json").Expect(0).Report().Summary
	w.ExpectOrg(owners)
	apps := 0
	for _, owner := range owners {
		apps += len(owner.Apps)
	}
	if done.Create != 400 || done.Owners != len(owners) || done.Apps != apps {
		t.Errorf("apply reports %+v for 400 keys, %d owners and %d apps", done, len(owners), apps)
	}
	if stats := w.Org.Stats(); stats.Throttled == 0 || stats.Faulted == 0 {
		t.Errorf("no faults were met: %+v", stats)
	}
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(nil)
}

func TestLongListsAreSeenWhole(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		apps  int
		owner func(i int) string
	}{
		"a developer with 150 apps": {150, func(int) string { return "ada@example.com" }},
		"an AppGroup with 150 apps": {150, func(int) string { return "team" }},
		"an org with 2,500 apps":    {2500, func(i int) string { return fmt.Sprintf("client%d@example.com", i/2) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Revoked things are in no org-wide list that is asked for naively.
			s := scene{quirks: sim.Quirks{ListHidesRevokedApps: true, ListHidesRevokedKeys: true}}
			for i := range tc.apps {
				line := fmt.Sprintf("%s/app %04d/key%d: gold", tc.owner(i), i, i)
				s.source = append(s.source, line+[]string{"", ", status=revoked", ", app_status=revoked"}[i%3])
			}
			s.org = slices.Clone(s.source[:tc.apps-1])
			s.org[tc.apps-3] += ", silver"
			w := s.stage(t)

			w.Run("verify", "keys.csv").Expect(2, "1 missing", "1 different")
			done := w.Run("apply", "keys.csv", "--yes", "--prune", "--format", "json").Expect(0).Report().Summary
			if done.Create != 1 || done.Update != 1 || done.Unchanged != tc.apps-2 {
				t.Errorf("apply reports %+v", done)
			}
			w.ExpectOrg(s.ending())
		})
	}
}

func TestOwnersMayHaveAppsOfOneName(t *testing.T) {
	t.Parallel()
	var s scene
	// Enough of them that the org is read by its lists, where apps have no owner's name.
	for i := range 12 {
		s.source = append(s.source, fmt.Sprintf("client%d@example.com/shop/mine%[1]d: gold", i), fmt.Sprintf("client%d/shop/ours%[1]d: silver", i))
	}
	s.org, s.quirks.NoDeveloperEmail = s.source[:12], true
	w := s.stage(t)
	w.Run(s.command("apply")...).Expect(0, "12 created", "12 unchanged")
	w.ExpectOrg(s.ending())
}
