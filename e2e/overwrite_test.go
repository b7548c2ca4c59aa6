package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// rekeying keeps a product and an attribute that only the org has.
var rekeying = scene{
	flags:  overwriting,
	org:    []string{"ada@example.com/shop/it: gold, silver, secret=former, attr.note=kept"},
	source: []string{"ada@example.com/shop/it: gold"},
	end:    []string{"ada@example.com/shop/it: gold, silver, attr.note=kept"},
}

func killBetweenDeleteAndCreate(w *clitest.World) {
	w.PauseAt(clitest.At(http.MethodPost, "/keys"), rekeying.command("apply")...).Kill()
	w.ExpectOrg(clitest.Owners("ada@example.com/shop"))
}

func TestAKillBetweenDeleteAndCreateIsMendedByResume(t *testing.T) {
	t.Parallel()
	w := rekeying.stage(t)
	w.Run(rekeying.command("plan")...).Expect(0, "briefly down")
	killBetweenDeleteAndCreate(w)
	w.Run("resume").Expect(0)
	w.ExpectOrg(rekeying.ending())

	// The key was there before the job, so it is not the job's to remove.
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(rekeying.ending())
}

func TestRollbackNamesAKeyThatIsDownForReplacement(t *testing.T) {
	t.Parallel()
	w := rekeying.stage(t)
	killBetweenDeleteAndCreate(w)
	w.Run("status").Expect(0, "may be down")
	w.Run("rollback", "--yes").Expect(3, "still down", "run apply")
	w.Run(rekeying.command("apply")...).Expect(0)
	w.ExpectOrg(rekeying.ending())
}

func TestAReplacedKeyKeepsASecretThatTheSourceLacks(t *testing.T) {
	t.Parallel()
	w := rekeying.stage(t)
	source := clitest.Owners("ada@example.com/shop/it: gold, expires_at=2090-01-01")
	source[0].Apps[0].Keys[0].Secret = ""
	w.File("keys.csv", sample.CSV(source))
	killBetweenDeleteAndCreate(w)
	w.Run("resume").Expect(0)
	w.ExpectOrg(clitest.Owners(rekeying.org[0] + ", expires_at=2090-01-01"))
}

func TestAKeyThatIsFreedLate(t *testing.T) {
	t.Parallel()
	t.Run("is waited for", func(t *testing.T) {
		t.Parallel()
		w := rekeying.stage(t)
		w.Org.SetQuirks(sim.Quirks{KeyFreedLate: time.Second})
		w.Run(rekeying.command("apply")...).Expect(0)
		w.ExpectOrg(rekeying.ending())
	})
	t.Run("is reported as down when the wait runs out", func(t *testing.T) {
		t.Parallel()
		w := rekeying.stage(t)
		w.Org.SetQuirks(sim.Quirks{KeyFreedLate: time.Hour})
		item := w.Run(rekeying.command("apply", "--retry-for", "200ms", "--format", "json")...).Expect(3).ExpectKey("it", "failed", "unconfirmed")
		if !strings.Contains(item.Message, "it is down") {
			t.Errorf("the message hides the outage: %s", item.Message)
		}
		w.Org.SetClockOffset(2 * time.Hour)
		w.Run("resume").Expect(0)
		w.ExpectOrg(rekeying.ending())
	})
	t.Run("after a rollback", func(t *testing.T) {
		t.Parallel()
		s := scene{source: threePlainKeys.source[:1], quirks: sim.Quirks{KeyFreedLate: time.Second}}
		w := s.applied(t)
		w.Run("rollback", "--yes").Expect(0)
		w.Run(s.command("apply")...).Expect(0)
		w.ExpectOrg(s.ending())
	})
}
