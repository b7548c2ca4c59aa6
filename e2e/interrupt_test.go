package e2e

import (
	"net/http"
	"os"
	"syscall"
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestTheFirstInterruptFinishesTheCallInFlight(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			job := w.PauseAt(clitest.AtWrite(5), s.command("apply", "--checkpoint", "my job.db", "--format", "json")...)
			job.Signal(signal)
			job.Await("Stopping")
			report := job.Continue().Expect(130, "keyhaul resume --checkpoint 'my job.db'").Report()
			if report.State != "interrupted" || report.Summary.Create != 1 || report.Summary.Pending != 2 {
				t.Errorf("the job is %s with %+v", report.State, report.Summary)
			}
			w.ExpectOrg(clitest.Owners(s.source[0]))

			w.Run("status", "--checkpoint", "my job.db").Expect(0, "interrupted", "1 created", "2 not reached")
			w.Run("resume", "--checkpoint", "my job.db").Expect(0, "3 created")
			w.ExpectOrg(s.ending())
		})
	}
}

func TestTheFirstInterruptLeavesNoWorkingKeyDown(t *testing.T) {
	t.Parallel()
	held := scene{org: []string{"ada@example.com/shop/it: gold"}, source: []string{"ada@example.com/shop/it: gold, silver:revoked"}}
	for name, tc := range map[string]struct {
		scene
		call clitest.Moment
	}{
		"on hold":        {held, clitest.At(http.MethodPost, clitest.Key("it")+"?action=revoke")},
		"being replaced": {rekeying, clitest.At(http.MethodDelete, clitest.Key("it"))},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := tc.stage(t)
			job := w.PauseAt(tc.call, tc.command("apply")...)
			job.Signal(os.Interrupt)
			job.Await("Stopping")
			job.Continue().Expect(130)
			w.ExpectOrg(tc.ending())
		})
	}
}

func TestTheSecondInterruptStopsAtOnce(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	job := w.PauseAt(clitest.AtWrite(7), s.command("apply", "--timeout", "1h")...).Deliver()
	job.Signal(os.Interrupt)
	job.Await("Interrupt again")
	job.Stop(os.Interrupt).Expect(130, "keyhaul resume")

	w.Run("resume").Expect(0)
	w.ExpectOrg(s.ending())
}

func TestAnInterruptEndsAWaitForStdin(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	defer write.Close()
	p := w.Command("check", "-")
	p.Stdin = read
	p.Start().Await("Reading")
	p.Signal(os.Interrupt)
	p.Wait().Expect(130)
}

func TestAnInterruptedRollbackSaysHowToGoOn(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.applied(t)
	job := w.PauseAt(clitest.AtWrite(2), "rollback", "--yes")
	job.Signal(os.Interrupt)
	job.Await("Stopping")
	job.Continue().Expect(130, "run: keyhaul rollback")
	w.Run("resume").Expect(1, "run rollback")
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(nil)
}
