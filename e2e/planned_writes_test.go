package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// What a killed job has left behind is planned like any other work, and doubt never opens.

const (
	bystander = "zoe@example.com/api/bystander: gold"
	neighbour = "/shop/neighbour: gold"
)

var approving = sim.Quirks{UpdateApprovesKey: true}

// underKeyHold and underAppHold give a working key a revoked product.
var (
	underKeyHold = scene{
		org:    []string{"/shop/it: gold", neighbour, bystander},
		source: []string{"/shop/it: gold, silver:revoked", neighbour, bystander},
	}
	underAppHold = scene{org: underKeyHold.org, source: underKeyHold.source, quirks: approving}
	holds        = map[string]scene{"a key's hold": underKeyHold, "an app's hold": underAppHold}
)

// killedOnHold leaves the new product approved, so that only the hold keeps it shut.
func (s scene) killedOnHold(t *testing.T, flags ...string) *clitest.World {
	w := s.stage(t)
	w.PauseAt(actsOn("silver", "revoke"), s.command("apply", flags...)...).Kill()
	expectShut(w, "it", "gold")
	return w
}

func TestAHeldKeyStaysShutUnlessTheSourceIsKnownToApproveIt(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		row string
		// from and to damage the file.
		from, to string
		flags    []string
		exit     int
	}{
		"revoked and deselected": {row: "/shop/it: gold, status=revoked", flags: []string{"--select-status", "approved"}},
		"deselected":             {row: "/shop/it: silver", flags: []string{"--select-product", "gold"}, exit: 3},
		"a damaged status":       {row: "/shop/it: gold, status=revokd", exit: 3},
		"a damaged key":          {row: "/shop/it: gold, status=revoked", from: clitest.Key("it"), to: "", exit: 3},
		"expired":                {row: "/shop/it: gold, expires_at=2001-01-01", exit: 3},
		"revoked and moved":      {row: "/other/it: gold, status=revoked", exit: 3},
	} {
		for hold, s := range holds {
			forOneOwner(t, name+" under "+hold, func(t *testing.T, o owner) {
				s := s.of(o)
				w := s.killedOnHold(t, c.flags...)
				setSource(w, o.has(c.row, neighbour, bystander))
				w.File("keys.csv", strings.Replace(w.Read("keys.csv"), ","+c.from+",", ","+c.to+",", 1))
				w.Guard(o.has(neighbour, bystander))

				w.Run("resume").Expect(c.exit)
				w.Run(s.command("apply", c.flags...)...).Expect(c.exit)
				expectShut(w, "it", "gold")
				expectWorks(w, "neighbour")
			})
		}
	}
}

func TestThePlanCountsTheWritesThatEndAKilledJobsWork(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		scene
		killedAfter clitest.Moment
		end         []string
	}{
		"a key's hold":  {underKeyHold, updates("it"), underKeyHold.org},
		"an app's hold": {underAppHold, updates("it"), underAppHold.org},
		"a generated key": {
			scene{org: []string{bystander}, source: []string{"/shop/it: gold", bystander}},
			clitest.At(http.MethodPost, "/apps"), []string{"/shop", bystander},
		},
		"a throwaway key": {underKeyHold, createsKey, underKeyHold.org},
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := c.of(o)
			w := s.stage(t)
			w.PauseAt(c.killedAfter, s.command("apply")...).Deliver().Kill()
			setSource(w, o.has(bystander))

			planned := w.Run(s.command("plan", "--detailed-exitcode", "--format", "json")...).Expect(2).Report().Summary.Writes
			w.ExpectNoWrites(func() { w.Run("apply", "keys.csv").Expect(1, "--yes") })
			writes := recordWrites(w)
			w.Run(s.command("apply")...).Expect(0)
			if made := writes(); len(made) != planned {
				t.Errorf("the plan has %d writes, and apply made %q", planned, made)
			}
			w.ExpectOrg(o.has(c.end...))
		})
	}
}

func TestAHoldThatTheSourceMadeFinalOutlivesItsRow(t *testing.T) {
	t.Parallel()
	for hold, s := range holds {
		forOneOwner(t, hold, func(t *testing.T, o owner) {
			s := s.of(o)
			w := s.killedOnHold(t, "--select-status", "approved")
			w.Guard(o.has(neighbour, bystander))
			setSource(w, o.has("/shop/it: gold, status=revoked", neighbour, bystander))
			w.Run("resume").Expect(0)

			setSource(w, o.has(neighbour, bystander))
			w.Run("resume").Expect(0)
			w.Run("rollback", "--yes").Expect(0)
			expectShut(w, "it", "gold")
		})
	}
}
