package e2e

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/sources"
)

// A crashSweep kills a command before and after each of its writes, in a world of its own each time.
type crashSweep struct {
	prepare func(*testing.T) *clitest.World
	command []string
	recover func(*clitest.World)
	// reads adds a kill at each read. Before a read and after it, all is the same.
	reads bool
}

func (c crashSweep) run(t *testing.T) {
	t.Parallel()
	whole := c.prepare(t)
	whole.Org.ResetStats()
	whole.Run(c.command...).Expect(0)
	stats := whole.Org.Stats()
	if stats.Writes == 0 {
		t.Fatal("the command has nothing to do")
	}
	crash := func(name string, moment clitest.Moment, delivered bool) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := c.prepare(t)
			job := w.PauseAt(moment, c.command...)
			if delivered {
				job.Deliver()
			}
			job.Kill()
			c.recover(w)
		})
	}
	for n := 1; n <= stats.Writes; n++ {
		crash(fmt.Sprint("before write ", n), clitest.AtWrite(n), false)
		crash(fmt.Sprint("after write ", n), clitest.AtWrite(n), true)
	}
	for n := 1; c.reads && n <= stats.Calls-stats.Writes; n++ {
		crash(fmt.Sprint("at read ", n), clitest.AtRead(n), false)
	}
}

func TestResumeAfterACrashAtEveryCall(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]scene{"additions": additions, "revocations": revocations, "replacements": replacements, "app hold": appHold} {
		t.Run(name, crashSweep{prepare: s.stage, command: s.command("apply"), reads: name == "additions", recover: func(w *clitest.World) {
			report := w.Run("resume", "--format", "json").Expect(0).Report()
			w.ExpectOrg(s.ending())
			// The source writes one e-mail in two ways, which is remarked on in any run.
			isOnJob := func(warning sources.Problem) bool { return warning.Reason != "reinterpreted" }
			if slices.ContainsFunc(report.Warnings, isOnJob) || report.State != "finished" {
				w.T.Errorf("the job is %s, with the warnings %v", report.State, report.Warnings)
			}
		}}.run)
	}
}

func TestRepeatedKillsOfALargeJob(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{Faults: sim.Faults{Latency: 2 * time.Millisecond}})
	owners := sample.Mixed(2, 600)
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)

	command := []string{"apply", "keys.csv", "--yes", "--workers", "32"}
	for _, writes := range []int64{3, 40, 150, 333, 20, 500, 271, 419} {
		// No pause here: the other workers are killed wherever they happen to be.
		var seen atomic.Int64
		due := make(chan struct{})
		w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodGet && seen.Add(1) == writes {
				close(due)
			}
			w.Org.ServeHTTP(rw, r)
		})
		p := w.Command(command...).Start()
		go func() {
			select {
			case <-due:
				_ = p.Process.Signal(os.Kill)
			case <-t.Context().Done():
			}
		}()
		p.Wait().Expect(-1)
		command = []string{"resume"}
	}
	w.Run("resume").Expect(0, "600 created")
	w.ExpectOrg(owners)
}

func TestAKeyRevokedWhileTheJobWasDownStaysRevoked(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/first: gold, silver:revoked", "ada@example.com/shop/second: gold"}}
	w := s.stage(t)
	// By now the first key's hold has been lifted.
	w.PauseAt(clitest.At(http.MethodPost, clitest.Key("second")), s.command("apply")...).Kill()
	revoked := "ada@example.com/shop/first: gold, silver:revoked, status=revoked"
	w.Seed(clitest.Owners(revoked)...)

	w.Run("resume", "--format", "json").Expect(3).ExpectKey("first", "conflict", "revoked_in_org")
	w.ExpectOrg(clitest.Owners(revoked, s.source[1]))
}

func TestAHoldIsNamedUntilItIsLifted(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/held: gold, silver:revoked"}}
	w := s.stage(t)
	w.PauseAt(clitest.At(http.MethodPost, "action=approve"), s.command("apply")...).Kill()

	w.Run("status").Expect(0, "revoked as a hold", "keyhaul resume")
	w.Run(s.command("plan", "--format", "json")...).Expect(0).ExpectKey("held", "update", "differs")
	// Without the journal, the hold cannot be told from someone's decision.
	w.Run(s.command("apply", "--checkpoint", "other.db", "--format", "json")...).Expect(3).ExpectKey("held", "conflict", "revoked_in_org")
	w.Run(s.command("apply")...).Expect(0)
	w.ExpectOrg(s.ending())
	if warnings := w.Run("status", "--format", "json").Expect(0).Report().Warnings; len(warnings) > 0 {
		t.Errorf("status still warns: %v", warnings)
	}
}

func TestAGeneratedKeyThatShowsLateIsRemovedAfterACrash(t *testing.T) {
	t.Parallel()
	for name, quirks := range map[string]sim.Quirks{"reads": {CredentialsLagReads: 2}, "time": {CredentialsLag: 2 * time.Second}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := scene{quirks: quirks, source: threePlainKeys.source[:1]}
			w := s.stage(t)
			w.PauseAt(clitest.At(http.MethodPost, "/apps"), s.command("apply")...).Deliver().Kill()
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}
