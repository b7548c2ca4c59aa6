package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// Exit 0 means that no key is down, open or left behind without the report saying so.

func TestResumeSaysHowTheSourceHasChanged(t *testing.T) {
	t.Parallel()
	s := scene{source: numbered(10, "d%d@example.com/shop/key%d: gold")}
	w := s.stage(t)
	w.PauseAt(updates("key1"), s.command("apply")...).Kill()
	shortened := clitest.Owners(s.source[0], s.source[1], s.source[2]+", status=revoked", bystander)
	setSource(w, shortened)
	w.Guard(shortened)
	w.Run("resume").Expect(0, "new: 1, changed: 1, gone: 7", "had not finished 7", "d9@example.com")
	w.ExpectOrg(shortened)
}

func TestAJobThatHasLeftAKeyDownDoesNotSucceed(t *testing.T) {
	t.Parallel()
	for name, source := range map[string][]string{
		"its row is deleted": {bystander},
		"its row is damaged": {"/shop/it: gold, status=aproved", bystander},
		"it is deselected":   {"/shop/it: silver", bystander},
	} {
		for moment, killedAfter := range map[string]clitest.Moment{"deleted": deletesIt, "made again": createsKey} {
			forOneOwner(t, moment+", and "+name, func(t *testing.T, o owner) {
				s := scene{
					flags:  []string{"--on-conflict", "overwrite", "--select-product", "gold"},
					org:    []string{"/shop/it: gold", bystander},
					source: []string{"/shop/it: gold, secret=new", bystander},
				}.of(o)
				w := s.stage(t)
				w.PauseAt(killedAfter, s.command("apply")...).Deliver().Kill()
				setSource(w, o.has(source...))
				w.Run("resume").Expect(3, "down")
				w.Run(s.command("apply")...).Expect(3, "down")

				setSource(w, s.ending())
				w.Run("resume").Expect(0)
				w.ExpectOrg(s.ending())
			})
		}
	}
}

func TestAHoldWhoseLiftWasOnlyAcknowledgedIsNoSuccess(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ source, next []string }{
		"resume":                 {underKeyHold.source, []string{"resume"}},
		"resume without its row": {[]string{neighbour}, []string{"resume"}},
		"rollback":               {underKeyHold.source, []string{"rollback", "--yes"}},
	} {
		for hold, s := range holds {
			forOneOwner(t, name+" under "+hold, func(t *testing.T, o owner) {
				w := s.of(o).killedOnHold(t)
				setSource(w, o.has(c.source...))
				answerInstead(w, actsOn("", "approve"), acknowledge)
				w.Run(c.next...).Expect(3)

				w.Intercept(nil)
				w.Run(c.next...).Expect(0)
				expectWorks(w, "it")
			})
		}
	}
}

func TestAJobThatStrictHasBlockedIsNotFinished(t *testing.T) {
	t.Parallel()
	s := scene{flags: []string{"--strict"}, source: []string{"team/shop/it: gold, status=aproved", bystander}}
	w := s.stage(t)
	w.ExpectNoWrites(func() {
		for _, command := range [][]string{s.command("apply"), {"resume"}} {
			w.Run(command...).Expect(3)
			if state := w.Run("status", "--format", "json").Report().State; state != "stopped" {
				t.Errorf("after %s, the job is %s", command[0], state)
			}
		}
	})
}

func TestAKeyThatHasExpiredOnlyInTheOrgDoesNotVerify(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		s := scene{source: []string{"/shop/it: gold"}}.of(o)
		w := s.stage(t)
		// A lifetime runs from the key's creation, so no one expiry is the right one.
		header, row, _ := strings.Cut(strings.TrimSpace(w.Read("keys.csv")), "\n")
		w.File("keys.csv", header+",expires_in\n"+row+",3600\n")
		w.Run(s.command("apply")...).Expect(0)
		w.Run(s.command("verify")...).Expect(0)

		w.Org.SetClockOffset(2 * time.Hour)
		w.Run(s.command("verify", "--format", "json")...).Expect(2).ExpectKey("it", "different", "expiry_differs")
	})
}

func TestAScopeThatCannotBeRemovedIsReported(t *testing.T) {
	t.Parallel()
	changing := func(from, to string) scene {
		return scene{
			quirks: sim.Quirks{GroupKeyScopesAppended: true},
			org:    []string{"/shop/it: gold, scopes=" + from},
			source: []string{"/shop/it: gold, scopes=" + to},
		}.of(appGroup)
	}
	t.Run("apply", func(t *testing.T) {
		t.Parallel()
		s := changing("read;write", "read")
		s.stage(t).Run(s.command("apply", "--prune")...).Expect(3, "1 failed", "scopes")
	})
	t.Run("rollback", func(t *testing.T) {
		t.Parallel()
		changing("read", "read;write").applied(t).Run("rollback", "--yes").Expect(3, "1 failed")
	})
}

func TestAKeyThatHasJustExpiredInTheOrgDoesNotVerify(t *testing.T) {
	t.Parallel()
	expiringIn := func(lifetime time.Duration) []sim.Owner {
		owners := developer.has("/shop/it: gold")
		owners[0].Apps[0].Keys[0].ExpiresAt = time.Now().Add(lifetime)
		return owners
	}
	w := clitest.New(t, sim.Config{})
	// Expiries less than a minute apart otherwise count as equal.
	w.Seed(expiringIn(-3 * time.Second)...)
	setSource(w, expiringIn(55*time.Second))
	w.Run("verify", "keys.csv", "--format", "json").Expect(2).ExpectKey("it", "different", "expiry_differs")
}
