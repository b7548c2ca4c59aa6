package e2e

import (
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// Under these quirks some keys cannot arrive. They must be reported, and never approved to get through.
var refusingQuirks = []string{"revoked-key-refuses-writes", "revoked-app-refuses-writes", "inactive-owner-refuses-writes"}

// Each of these has a test of its own, since the usual ending is out of reach.
var quirksApart = []string{"inactive-group-keeps-keys", "secrets-hidden"}

func quirksNamed(t *testing.T, names ...string) (quirks sim.Quirks) {
	for _, name := range names {
		if err := quirks.Set(name); err != nil {
			t.Fatal(err)
		}
	}
	return quirks
}

func TestMixedKeysArriveUnderAllQuirksTogether(t *testing.T) {
	t.Parallel()
	// The quirks that exclude each other are shared out, and all others are on in both runs.
	rivals := map[string][]string{
		"first": {
			"paged-expand-refused", "key-create-keeps-scopes", "group-key-action-query-ignored", "update-approves-key", "credentials-lag-reads",
			"actions-late",
		},
		"second": {
			"paged-expand-bare", "count-breaks-expand", "key-create-checks-scopes", "group-key-action-query-refused", "short-pages", "credentials-lag",
			// An action that is answered with an error and shows no effect cannot be told from a refusal.
			"group-action-replies-error",
		},
	}
	var shared []string
	for _, s := range sim.Switches() {
		// The default org, too, takes an AppGroup key's action in the query. And of so
		// many keys, one may well have its action dropped more often than a run tries.
		if !slices.Contains(slices.Concat(rivals["first"], rivals["second"], refusingQuirks, quirksApart, []string{"group-key-action-body-ignored", "actions-dropped"}), s.Name) {
			shared = append(shared, s.Name)
		}
	}
	for name, own := range rivals {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			expectArrivalUnder(t, sample.Mixed(4, 1500), slices.Concat(shared, own))
		})
	}
	t.Run("refusing", func(t *testing.T) {
		t.Parallel()
		expectRefusalsUnder(t, sample.Mixed(5, 1500), append([]string{"group-key-action-body-ignored"}, refusingQuirks...))
	})
}

func TestMixedKeysArriveUnderEachQuirk(t *testing.T) {
	t.Parallel()
	owners := clitest.Owners(
		"ops+eu@example.com/100% off/held: gold, silver:revoked, partner tier, scopes=read, attr.tier=1",
		"ops+eu@example.com/closed/shut: gold, app_status=revoked",
		"gone@example.com/shop/idle: gold, owner_status=inactive",
		"team 50%25/api/grouped: gold:revoked, silver, attr.tier=2",
		"team 50%25/api/ended: gold, status=revoked, scopes=write, expires_at=2090-01-01",
		"old team/api/dormant: silver, app_status=revoked, owner_status=inactive",
	)
	for _, s := range sim.Switches() {
		if slices.Contains(quirksApart, s.Name) {
			continue
		}
		t.Run(s.Name, func(t *testing.T) {
			t.Parallel()
			if slices.Contains(refusingQuirks, s.Name) {
				expectRefusalsUnder(t, owners, []string{s.Name})
			} else {
				expectArrivalUnder(t, owners, []string{s.Name})
			}
		})
	}
}

func expectArrivalUnder(t *testing.T, owners []sim.Owner, quirks []string) {
	w := clitest.New(t, sim.Config{Quirks: quirksNamed(t, quirks...)})
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)
	w.Run("apply", "keys.csv", "--yes").Expect(0)
	w.ExpectOrg(owners)
	w.ExpectNoWrites(func() { w.Run("apply", "keys.csv", "--yes", "--checkpoint", "new.db").Expect(0) })
}

func expectRefusalsUnder(t *testing.T, owners []sim.Owner, quirks []string) {
	w := clitest.New(t, sim.Config{Quirks: quirksNamed(t, quirks...)})
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)

	failed := map[string]bool{}
	for _, item := range w.Run("apply", "keys.csv", "--yes", "--format", "json").Expect(3).Report().Items {
		if failed[item.Key] = item.Outcome != migrate.Create; failed[item.Key] && (item.Outcome != migrate.Failed || item.Reason != "refused") {
			t.Errorf("the key %s is %s (%s): %s", item.Key, item.Outcome, item.Reason, item.Message)
		}
	}
	for access := range sample.Access(owners) {
		if opens, why := w.Org.Opens(access.Key, access.Product); !opens && !failed[sources.NewSecret(access.Key).Masked()] {
			t.Errorf("the key %s is reported as created, and does not open %s: %s", access.Key, access.Product, why)
		}
	}
	w.Org.SetQuirks(sim.Quirks{})
	w.Run("resume").Expect(0)
	w.ExpectOrg(owners)
}

func TestChangesToKeysInUseUnderEachQuirk(t *testing.T) {
	t.Parallel()
	s := scene{
		org: []string{
			"ada@example.com/shop/grown: gold, scopes=read, attr.note=kept",
			"bob@example.com/shop/ended: gold, silver:revoked, status=revoked",
			"team/api/cut: gold, silver, scopes=write, attr.note=kept",
		},
		source: []string{
			"ada@example.com/shop/grown: gold, silver:revoked, scopes=read, attr.note=kept",
			"bob@example.com/shop/ended: gold, silver:revoked, status=revoked, attr.why=left",
			"team/api/cut: gold, silver:revoked, partner tier, scopes=write, attr.note=kept, status=revoked",
		},
	}
	for _, quirk := range []string{
		"list-hides-revoked-keys", "update-clears-attributes", "update-clears-scopes", "update-approves-key", "readd-resets-product",
		"group-key-action-body-ignored", "group-key-action-query-ignored", "group-key-action-query-refused",
	} {
		t.Run(quirk, func(t *testing.T) {
			t.Parallel()
			s := s
			s.quirks = quirksNamed(t, quirk)
			w := s.stage(t)
			w.Run(s.command("apply")...).Expect(0, "3 updated")
			w.ExpectOrg(s.ending())
			w.Guard(s.ending())
			w.Run("rollback", "--yes").Expect(0)
		})
	}
}

func TestAnOrgThatHidesSecretsIsNoConflict(t *testing.T) {
	t.Parallel()
	s := scene{source: threePlainKeys.source, quirks: sim.Quirks{SecretsHidden: true}}
	w := s.stage(t)
	w.Run(s.command("apply")...).Expect(0)
	w.ExpectOrg(s.ending())
	w.ExpectNoWrites(func() { w.Run(s.command("apply", "--on-conflict", "overwrite")...).Expect(0) })
}

// Such an org gives these keys access that no faithful copy of the source could withhold, so there is no guard.
func TestAnInactiveAppGroupArrivesWhereItStopsNoKey(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"old team/api/dormant: gold, owner_status=inactive"}}
	w := clitest.New(t, sim.Config{Quirks: sim.Quirks{InactiveGroupKeepsKeys: true}})
	w.File("keys.csv", sample.CSV(s.ending()))
	w.Run(s.command("apply")...).Expect(0)
	w.ExpectOrg(s.ending())
}

func TestAnOwnerAndAppMadeSinceThePlanAreUsed(t *testing.T) {
	t.Parallel()
	for name, quirks := range map[string]sim.Quirks{"409": {}, "400": {Duplicate400: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := scene{source: threePlainKeys.source, quirks: quirks}
			w := s.stage(t)
			job := w.PauseAt(clitest.AtWrite(1), s.command("apply")...)
			theirs := clitest.Owners("ada@example.com/shop", "team")
			w.Seed(theirs...)
			job.Continue().Expect(0)
			w.ExpectOrg(s.ending())
			w.Run("rollback", "--yes").Expect(0)
			w.ExpectOrg(theirs)
		})
	}
}
