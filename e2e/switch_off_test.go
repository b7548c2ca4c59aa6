package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// What the source switches off stops working, whatever else the org holds, and before other work.

// switches gives the field that switches something off, and where that has a key which the source lacks.
var switches = map[string]struct{ off, stranger string }{
	"an app":   {"app_status=revoked", "/shop/stranger: "},
	"an owner": {"owner_status=inactive", "/other/stranger: "},
}

func TestDeadKeysKeepNothingSwitchedOn(t *testing.T) {
	t.Parallel()
	for what, c := range switches {
		var dead []string
		for i, fields := range []string{"gold, status=revoked", "gold, expires_at=2001-01-01", "gold:revoked", ""} {
			dead = append(dead, strings.Replace(c.stranger, ":", fmt.Sprint(i, ":"), 1)+fields)
		}
		dead = append(dead, "/closed/shut-in: gold, app_status=revoked")
		forBothOwners(t, what, func(t *testing.T, o owner) {
			s := scene{org: append([]string{"/shop/it: gold"}, dead...), source: []string{"/shop/it: gold, " + c.off}}.of(o)
			w := s.applied(t)
			w.ExpectOrg(o.has(slices.Concat(s.source, dead)...))
		})
	}
}

func TestWhatMustStayOnForAnotherKeyHasItsListedKeysRevoked(t *testing.T) {
	t.Parallel()
	for what, c := range switches {
		forBothOwners(t, what, func(t *testing.T, o owner) {
			stranger := c.stranger + "gold"
			s := scene{
				org: []string{
					"/shop/it: gold", "/shop/rekeyed: gold", "/shop/ended: gold", "/shop/misnamed: gold",
					"/shop/damaged: gold", stranger,
				},
				source: []string{
					"/shop/it: gold, " + c.off,
					"/shop/rekeyed: gold, secret=new",
					"/shop/ended: gold, expires_at=2001-01-01",
					"/shop/misnamed: gold, platinum",
					"/shop/damaged: gold:revokd",
					"/shop/new: gold",
				},
			}.of(o)
			w := s.stage(t)
			w.Run(s.command("apply", "--format", "json")...).Expect(3).ExpectKey("it", "conflict", "holds_other_keys")
			for _, key := range []string{"it", "rekeyed", "ended", "misnamed", "damaged", "new"} {
				expectShut(w, key, "gold")
			}
			expectWorks(w, "stranger")
			w.ExpectNoWrites(func() { w.Run(s.command("apply")...).Expect(3) })
		})
	}
}

func TestAKeyOnHoldStaysShutWhenItsAppOrOwnerIsSwitchedOff(t *testing.T) {
	t.Parallel()
	for what, c := range switches {
		for hold, s := range holds {
			forOneOwner(t, what+" under "+hold, func(t *testing.T, o owner) {
				w := s.of(o).killedOnHold(t)
				// The neighbour is no longer the source's, so it may keep the app and the owner on.
				setSource(w, o.has("/shop/it: gold, "+c.off))
				w.Guard(o.has(neighbour, bystander))
				w.Run("resume")
				w.Run("rollback", "--yes").Expect(0)
				expectShut(w, "it", "gold")
			})
		}
	}
}

func TestARevocationGoesBeforeABacklogOfNewKeys(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ backlog, source, call string }{
		"a key, in its app":        {"/shop/new%d: gold", "gold, status=revoked", "action=revoke"},
		"a product, in its app":    {"/shop/new%d: gold", "gold:revoked", "gold?action=revoke"},
		"a key, across the job":    {"a%d@example.com/api/new%d: gold", "gold, status=revoked", "action=revoke"},
		"an app, across its owner": {"/api%d/new%d: gold", "gold, app_status=revoked", "shop?action=revoke"},
		"an owner, across the job": {"a%d@example.com/api/new%d: gold", "gold, owner_status=inactive", "action=inactive"},
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := scene{org: []string{"/shop/old: gold"}, source: append(numbered(8, c.backlog), "/shop/old: "+c.source)}.of(o)
			w := s.stage(t)
			writes := recordWrites(w)
			w.Run(s.command("apply")...).Expect(0)
			if first := writes()[0]; !strings.HasSuffix(first, c.call) {
				t.Errorf("the first write is %s", first)
			}
			w.ExpectOrg(clitest.Owners(s.source...))
		})
	}
}
