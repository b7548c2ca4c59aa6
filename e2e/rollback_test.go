package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func (s scene) applied(t *testing.T) *clitest.World {
	w := s.stage(t)
	w.Run(s.command("apply")...).Expect(0)
	return w
}

func TestRollbackReturnsAUsedOrgToItsFirstState(t *testing.T) {
	t.Parallel()
	w := additions.applied(t)
	w.File("keys.csv", "gone")

	var preview clitest.Report
	w.ExpectNoWrites(func() {
		w.Run("rollback").Expect(1, "--yes")
		w.Run("rollback", "--dry-run").Expect(0, "2 to remove", "1 to restore", "Next: keyhaul rollback")
		preview = w.Run("rollback", "--dry-run", "--format", "json").Expect(0).Report()
	})
	result := w.Run("rollback", "--yes", "--format", "json").Expect(0)
	w.ExpectOrg(clitest.Owners(additions.org...))
	result.ExpectKey("joined", "remove", "created_by_job")
	result.ExpectKey("grown", "restore", "changed_by_job")
	done := result.Report()
	preview.Summary.Calls, preview.Summary.Seconds = done.Summary.Calls, done.Summary.Seconds
	if !preview.DryRun || done.State != "rolled back" || preview.Summary != done.Summary {
		t.Errorf("the dry run said %+v, and the rollback, now %s, %+v", preview.Summary, done.State, done.Summary)
	}

	w.ExpectNoWrites(func() {
		w.Run("rollback", "--yes").Expect(0)
		w.Run("resume").Expect(1, "rolled back")
		w.Run("status").Expect(0, "rolled back")
	})
	w.File("keys.csv", sample.CSV(clitest.Owners(additions.source...)))
	w.Run(additions.command("apply")...).Expect(0)
	w.ExpectOrg(additions.ending())
}

func TestRollbackAfterACrashAtEveryCall(t *testing.T) {
	t.Parallel()
	rollback := []string{"rollback", "--yes", "--retry-for", "1s"}
	finish := func(w *clitest.World) {
		w.Run(rollback...).Expect(0)
		w.ExpectOrg(clitest.Owners(additions.org...))
	}
	// The key that was there before is on hold, with a product that must not open.
	onHold := func(t *testing.T) *clitest.World {
		w := additions.stage(t)
		w.PauseAt(clitest.At(http.MethodPost, "silver?action=revoke"), additions.command("apply")...).Kill()
		return w
	}
	t.Run("in apply", crashSweep{prepare: additions.stage, command: additions.command("apply"), recover: finish}.run)
	t.Run("in rollback", crashSweep{prepare: additions.applied, command: rollback, recover: finish, reads: true}.run)
	t.Run("in both", crashSweep{prepare: onHold, command: rollback, recover: finish}.run)
}

func TestRollbackLiftsTheHoldOnAnAppWithNoKeyRevived(t *testing.T) {
	t.Parallel()
	for n := 1; n <= 8; n++ {
		t.Run(fmt.Sprint("after write ", n), func(t *testing.T) {
			t.Parallel()
			w := appHold.stage(t)
			w.PauseAt(clitest.AtWrite(n), appHold.command("apply")...).Deliver().Kill()
			w.Run("rollback", "--yes").Expect(0)
			// The revoked key cannot be updated safely in this org, so it may keep its new attribute.
			w.ExpectOrg(clitest.Owners(appHold.org...), cmpopts.IgnoreFields(sim.Key{}, "Attributes"))
		})
	}
}

func TestRollbackLeavesWhatWasAddedSince(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{
		"ada@example.com/shop/first: gold",
		"bob@example.com/shop/second: gold",
		"team/shop/third: gold",
		"zoe@example.com/shop/fourth: gold",
	}}
	w := s.applied(t)
	since := clitest.Owners(
		"ada@example.com/shop/new-key: gold",
		"bob@example.com/new app",
		"team/shop/third: gold, silver",
		"zoe@example.com/shop/fourth: gold, secret=made-anew",
	)
	w.Seed(since...)
	w.Guard(since, s.ending())

	result := w.Run("rollback", "--yes", "--format", "json").Expect(3, `"may_still_work": 1`)
	w.ExpectOrg(since)
	result.ExpectKey("first", "remove", "created_by_job")
	result.ExpectKey("third", "keep", "in_use")
}

func TestRollbackListsRevocationsAndLeavesThem(t *testing.T) {
	t.Parallel()
	w := revocations.applied(t)
	w.Guard(revocations.ending())

	result := w.Run("rollback", "--yes", "--format", "json").Expect(0)
	w.ExpectOrg(clitest.Owners(revocations.source[0]))
	listed := 0
	for _, item := range result.Report().Items {
		for _, problem := range append(item.Warnings, item.Problem) {
			if problem.Reason == "revocation_kept" {
				listed++
			}
		}
	}
	if listed != 4 {
		t.Errorf("%d revocations are listed, want those of the owner, the app, the key and a product:\n%s", listed, result.Stdout)
	}
	w.Run("rollback", "--yes").Expect(0, "gives none back")
}

func TestRollbackTakesBackWhatOverwriteOpened(t *testing.T) {
	t.Parallel()
	w := replacements.applied(t)
	w.Run("rollback", "--yes").Expect(0, "replaced the key")
	w.ExpectOrg(clitest.Owners(replacements.end[0], "team/api/revived: gold:revoked, status=revoked"))
}

func TestRollbackCoversEveryRunOnTheCheckpoint(t *testing.T) {
	t.Parallel()
	s := scene{org: []string{"ada@example.com/shop/old: gold, attr.tier=1"}, source: []string{"ada@example.com/shop/old: gold, attr.tier=2", "team/api/new: gold"}}
	w := s.applied(t)
	later := clitest.Owners("ada@example.com/shop/old: gold, silver, attr.tier=3", "team/api/new: gold, silver", "team/web/newer: gold")
	w.Guard(later)
	w.File("keys.csv", sample.CSV(later))
	w.Run(s.command("apply")...).Expect(0)
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(clitest.Owners(s.org...))
}

// The journal has the intent, and only the owner's age shows that the call cannot have made it.
func TestRollbackSparesWhatIsOlderThanTheCallThatWasToCreateIt(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	w.PauseAt(clitest.At(http.MethodPost, "/apps"), s.command("apply")...).Kill()
	theirs := clitest.Owners("bob@example.com")
	w.Seed(theirs...)
	w.Org.SetClockOffset(time.Hour)
	w.PauseAt(clitest.At(http.MethodPost, "/developers"), "resume").Kill()

	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(theirs)
}

func TestRollbackDoesNotLiftARevocationThatTheSourceMadeOfAHold(t *testing.T) {
	t.Parallel()
	s := scene{org: []string{"ada@example.com/shop/held: gold"}, source: []string{"ada@example.com/shop/held: gold, silver:revoked"}}
	w := s.stage(t)
	w.PauseAt(clitest.At(http.MethodPost, "action=approve"), s.command("apply")...).Kill()
	w.File("keys.csv", sample.CSV(clitest.Owners(s.source[0]+", status=revoked")))
	w.Guard()
	w.Run("resume").Expect(0)
	w.Run("rollback", "--yes").Expect(0, "gives none back")
	w.ExpectOrg(clitest.Owners(s.org[0] + ", status=revoked"))
}

func TestRollbackReportsWhatItCouldNotRemove(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.applied(t)
	refused := clitest.At(http.MethodDelete, "/appgroups/team")
	w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
		if refused(r) {
			http.Error(rw, `{"error":{"message":"it has a subscription"}}`, http.StatusBadRequest)
			return
		}
		w.Org.ServeHTTP(rw, r)
	})
	w.Run("rollback", "--yes").Expect(3, "it has a subscription", "keyhaul rollback")
	w.ExpectOrg(clitest.Owners("team"))
	w.Run("status").Expect(0, "keyhaul rollback")

	w.Intercept(nil)
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(nil)
}
