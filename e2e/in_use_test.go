package e2e

import (
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// An inUseCase is the key "it" of one app, as the org and the source have it and as it must end.
type inUseCase struct {
	name, org, source, end string
	// neighbour is a line of the org that the source lacks.
	neighbour string
	flags     []string
	outcome   migrate.Outcome
	reason    sources.Reason
	// verify is the exit code of verify afterwards.
	verify int
}

const notThere = "not there"

var overwriting = []string{"--on-conflict", "overwrite"}

var inUseCases = []inUseCase{
	{name: "equal", org: "gold", source: "gold", outcome: "unchanged", reason: "equal"},
	{name: "lacking products, scopes and attributes", org: "silver, attr.note=kept", source: "silver, gold, scopes=read, attr.tier=2",
		end: "silver, gold, scopes=read, attr.tier=2, attr.note=kept", outcome: "update", reason: "differs"},
	{name: "revoked in the source", org: "gold", source: "gold, status=revoked", end: "gold, status=revoked", outcome: "update", reason: "differs"},
	{name: "a product revoked in the source", org: "gold, silver", source: "gold:revoked, silver", end: "gold:revoked, silver", outcome: "update", reason: "differs"},
	{name: "a product that the source lacks", org: "gold, silver", source: "gold", outcome: "unchanged", reason: "equal", verify: 2},
	{name: "pruned", org: "gold, silver, scopes=read;write", source: "gold, scopes=read", flags: []string{"--prune"}, end: "gold, scopes=read", outcome: "update", reason: "differs"},
	{name: "pruned with its scope", org: "gold, silver, scopes=read", source: "silver", flags: []string{"--prune", "--on-conflict", "overwrite"}, end: "silver", outcome: "update", reason: "differs"},
	{name: "its last scope not pruned", org: "gold, scopes=read", source: "gold", flags: []string{"--prune"}, outcome: "unchanged", reason: "equal", verify: 2},

	{name: "revoked in the org", org: "gold, status=revoked", source: "gold", outcome: "conflict", reason: "revoked_in_org", verify: 2},
	{name: "a product revoked in the org", org: "gold:revoked", source: "gold, silver", outcome: "conflict", reason: "revoked_in_org", verify: 2},
	{name: "another secret", org: "gold, secret=other", source: "gold", outcome: "conflict", reason: "secret_differs", verify: 2},
	{name: "another expiry", org: "gold, expires_at=2080-01-01", source: "gold", outcome: "conflict", reason: "expiry_differs", verify: 2},
	{name: "another secret, and revoked in the source", org: "gold, secret=other", source: "gold, status=revoked",
		end: "gold, secret=other, status=revoked", outcome: "conflict", reason: "secret_differs", verify: 2},
	{name: "a revocation overwritten", org: "gold:revoked, status=revoked", source: "gold", flags: overwriting, end: "gold", outcome: "update", reason: "differs"},
	{name: "a secret overwritten", org: "gold, secret=other", source: "gold", flags: overwriting, end: "gold", outcome: "update", reason: "differs"},
	{name: "an expiry overwritten", org: "gold", source: "gold, expires_at=2090-01-01", flags: overwriting, end: "gold, expires_at=2090-01-01", outcome: "update", reason: "differs"},
	{name: "in another app", org: notThere, neighbour: "/other/it: gold", source: "gold", flags: overwriting, outcome: "conflict", reason: "key_elsewhere", verify: 2},
	{name: "revoked in another app", org: notThere, neighbour: "/other/it: gold, status=revoked, app_status=revoked", source: "gold", outcome: "conflict", reason: "key_elsewhere", verify: 2},

	{name: "the app off in the source", org: "gold", source: "gold, app_status=revoked", end: "gold, app_status=revoked", outcome: "update", reason: "differs"},
	{name: "the owner off in the source", org: "gold", source: "gold, owner_status=inactive", end: "gold, owner_status=inactive", outcome: "update", reason: "differs"},
	{name: "a shared app off in the source", org: "gold", neighbour: "/shop/stranger: gold", source: "gold, app_status=revoked", end: "gold, status=revoked", outcome: "conflict", reason: "holds_other_keys", verify: 2},
	{name: "a shared owner off in the source", org: "gold", neighbour: "/other/stranger: gold", source: "gold, owner_status=inactive", end: "gold, status=revoked", outcome: "conflict", reason: "holds_other_keys", verify: 2},
	{name: "the app off in the org", org: "gold, app_status=revoked", source: "gold", flags: overwriting, outcome: "conflict", reason: "off_in_org", verify: 2},
	{name: "the owner off in the org", org: "gold, owner_status=inactive", source: "gold", flags: overwriting, outcome: "conflict", reason: "off_in_org", verify: 2},

	{name: "an unknown product", org: notThere, source: "gold, platinum", outcome: "invalid", reason: "unknown_product", verify: 2},
	{name: "an unknown scope", org: notThere, source: "silver, scopes=read", outcome: "invalid", reason: "unknown_scope", verify: 2},
	{name: "pending on a product that approves itself", org: notThere, source: "gold:pending", outcome: "invalid", reason: "pending_impossible", verify: 2},
	{name: "expired", org: notThere, source: "gold, expires_at=2001-01-01", outcome: "expired", reason: "expired"},

	{name: "new in an app in use", org: notThere, source: "gold", end: "gold", outcome: "create", reason: "not_in_org",
		neighbour: "/shop/stranger: silver:revoked, attr.note=mine, app_attr.tier=1, owner_attr.region=emea, callback_url=https://example.com/back"},
}

func (c inUseCase) scene(owner string) scene {
	lines := func(fields string) []string {
		all := []string{}
		if fields != notThere {
			all = append(all, owner+"/shop/it: "+fields)
		}
		if c.neighbour != "" {
			all = append(all, owner+c.neighbour)
		}
		return all
	}
	s := scene{org: lines(c.org), source: lines(c.source)[:1], end: lines(c.org), flags: c.flags}
	if c.end != "" {
		s.end = lines(c.end)
	}
	return s
}

func TestPlanningAgainstAnOrgInUse(t *testing.T) {
	t.Parallel()
	for _, c := range inUseCases {
		for _, owner := range []string{"ada@example.com", "team"} {
			t.Run(c.name+"/"+owner, func(t *testing.T) {
				t.Parallel()
				s := c.scene(owner)
				w := s.stage(t)
				exit := 0
				if c.outcome == migrate.Conflict || c.outcome == migrate.Invalid {
					exit = 3
				}
				plan := w.Run(s.command("plan", "--format", "json")...).Expect(exit)
				plan.ExpectKey("it", c.outcome, c.reason)
				w.Run(s.command("apply", "--format", "json")...).Expect(exit).ExpectKey("it", c.outcome, c.reason)
				w.ExpectOrg(s.ending())
				if planned, made := plan.Report().Summary.Writes, w.Org.Stats().Writes; planned != made {
					t.Errorf("apply made %d writes, and the plan said %d", made, planned)
				}
				w.Run(s.command("verify")...).Expect(c.verify)
			})
		}
	}
}

func TestPlanCountsTheWritesOfAJobInAUsedOrg(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]scene{"additions": additions, "revocations": revocations, "replacements": replacements} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := s.stage(t)
			plan := w.Run(s.command("plan", "--format", "json")...).Expect(0).Report().Summary
			done := w.Run(s.command("apply", "--format", "json")...).Expect(0).Report().Summary
			if plan.Calls, plan.Seconds = done.Calls, done.Seconds; plan != done || done.Writes != w.Org.Stats().Writes {
				t.Errorf("the plan said %+v, and apply %+v after %d writes", plan, done, w.Org.Stats().Writes)
			}
		})
	}
}

func TestStrictWritesNothingUnlessAllIsWell(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]scene{
		"invalid":  {source: append(slices.Clone(threePlainKeys.source), "zoe@example.com/shop/it: platinum")},
		"conflict": {source: threePlainKeys.source, org: []string{threePlainKeys.source[0] + ", status=revoked"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := s.stage(t)
			w.ExpectNoWrites(func() {
				w.Run(s.command("apply", "--strict")...).Expect(3, "Nothing was written")
				w.Run("resume").Expect(3, "Nothing was written")
			})
			w.Run("resume", "--strict=false").Expect(3)
			if opens, why := w.Org.Opens(clitest.Key("third"), "gold"); !opens {
				t.Errorf("without --strict, the good keys must move: %s", why)
			}
		})
	}
}
