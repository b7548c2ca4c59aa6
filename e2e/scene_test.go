package e2e

import (
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// A scene is a small job, in the lines of clitest.Owners.
type scene struct {
	org, source []string
	// end is the org after the job. Nil means that it equals the source.
	end    []string
	flags  []string
	quirks sim.Quirks
}

// stage seeds the org, writes keys.csv and turns the guard on.
func (s scene) stage(t *testing.T) *clitest.World {
	w := clitest.New(t, sim.Config{Quirks: s.quirks})
	w.Seed(clitest.Owners(s.org...)...)
	w.File("keys.csv", sample.CSV(clitest.Owners(s.source...)))
	w.Guard(clitest.Owners(s.org...), s.ending())
	return w
}

func (s scene) ending() []sim.Owner {
	if s.end == nil {
		return clitest.Owners(s.source...)
	}
	return clitest.Owners(s.end...)
}

// command is plan, apply or verify of the scene. With one worker, its writes come in a fixed order.
func (s scene) command(name string, more ...string) []string {
	if name == "apply" {
		more = append(more, "--yes")
	}
	return slices.Concat([]string{name, "keys.csv", "--workers", "1"}, s.flags, more)
}

// threePlainKeys take five writes each.
var threePlainKeys = scene{source: []string{
	"ada@example.com/shop/first: gold",
	"bob@example.com/shop/second: gold",
	"team/shop/third: gold",
}}

// additions creates things and adds to others, under holds, and takes no access away.
var additions = scene{
	org: []string{
		"ada@example.com/shop/stranger: gold, attr.note=mine, app_attr.tier=1, owner_attr.region=emea",
		"ada@example.com/shop/grown: gold, scopes=read, attr.note=kept",
	},
	source: []string{
		"ada@example.com/shop/grown: gold, silver:revoked, partner tier, scopes=read;write, attr.plan=pro, app_attr.tier=2, callback_url=https://example.com/back, owner_attr.crm=7",
		"ada@example.com/shop/joined: gold, status=revoked, expires_at=2090-01-01",
		"team a/api/grouped: gold:revoked, silver, attr.plan=free",
	},
	end: []string{
		"ada@example.com/shop/stranger: gold, attr.note=mine, app_attr.tier=2, owner_attr.region=emea",
		"ada@example.com/shop/grown: gold, silver:revoked, partner tier, scopes=read;write, attr.note=kept, attr.plan=pro, callback_url=https://example.com/back, owner_attr.crm=7",
		"ada@example.com/shop/joined: gold, status=revoked, expires_at=2090-01-01",
		"team a/api/grouped: gold:revoked, silver, attr.plan=free",
	},
}

// revocations switches off old and new things at every level.
var revocations = scene{
	org: []string{"old team/api/ended: gold, silver"},
	source: []string{
		"old team/api/ended: gold, silver:revoked, status=revoked, app_status=revoked, owner_status=inactive",
		"ops+eu@example.com/web shop/dormant: gold, app_status=revoked, owner_status=inactive",
	},
}

// replacements lets the source win over a key's secret and a revocation, and prunes.
var replacements = scene{
	flags: []string{"--on-conflict", "overwrite", "--prune"},
	org: []string{
		"ada@example.com/shop/rekeyed: gold, silver, secret=former, attr.note=kept",
		"team/api/revived: gold:revoked, silver, status=revoked",
	},
	source: []string{"ada@example.com/shop/rekeyed: gold", "team/api/revived: gold"},
	end:    []string{"ada@example.com/shop/rekeyed: gold, attr.note=kept", "team/api/revived: gold"},
}

// appHold needs the app revoked for a while, as this org approves each key that it updates.
var appHold = scene{
	quirks: sim.Quirks{UpdateApprovesKey: true},
	org:    []string{"ada@example.com/shop/ended: gold, status=revoked", "ada@example.com/shop/live: gold"},
	source: []string{"ada@example.com/shop/ended: gold, status=revoked, attr.why=left", "ada@example.com/shop/live: gold, silver:revoked"},
}
