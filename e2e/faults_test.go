package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// answerInstead answers the calls that match, and leaves the rest to the org.
func answerInstead(w *clitest.World, matches clitest.Moment, answer http.HandlerFunc) {
	w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
		if matches(r) {
			answer(rw, r)
		} else {
			w.Org.ServeHTTP(rw, r)
		}
	})
}

// callsFrom matches so many calls, from the one that start picks.
func callsFrom(start clitest.Moment, calls int64) clitest.Moment {
	var seen atomic.Int64
	return func(r *http.Request) bool { return (seen.Load() > 0 || start(r)) && seen.Add(1) <= calls }
}

func answerWithPage(status int) http.HandlerFunc {
	return func(rw http.ResponseWriter, _ *http.Request) {
		rw.Header().Set("Content-Type", "text/html")
		rw.WriteHeader(status)
		fmt.Fprint(rw, "<html><body>Please sign in</body></html>")
	}
}

var targetOutages = map[string]http.HandlerFunc{
	"hangs": func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // or the server would not see the caller leave
		<-r.Context().Done()
	},
	"drops the line":      func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	"is a proxy's 502":    answerWithPage(http.StatusBadGateway),
	"is a proxy's log-in": answerWithPage(http.StatusOK),
	"is throttled":        answerWithPage(http.StatusTooManyRequests),
}

func TestTheJobRidesOutAShortOutage(t *testing.T) {
	t.Parallel()
	for name, outage := range targetOutages {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			answerInstead(w, callsFrom(clitest.AtWrite(7), 2), outage)
			w.Run(s.command("apply", "--timeout", "2s")...).Expect(0, "3 created")
			w.ExpectOrg(s.ending())
		})
	}
}

func TestALongOutageStopsTheJobOnce(t *testing.T) {
	t.Parallel()
	for name, outage := range targetOutages {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			answerInstead(w, callsFrom(clitest.AtWrite(7), 1<<30), outage)
			host := strings.TrimPrefix(w.URL, "http://")
			report := w.Run(s.command("apply", "--timeout", "2s", "--retry-for", "300ms", "--format", "json")...).Expect(1, host, "run: keyhaul resume").Report()
			if report.State != "stopped" || report.Summary.Failed != 0 || report.Summary.Pending != 2 {
				t.Errorf("the job is %s with %+v", report.State, report.Summary)
			}
			w.Intercept(nil)
			w.Run("resume", "--timeout", "30s").Expect(0, "3 created")
			w.ExpectOrg(s.ending())
		})
	}
}

// A proxy's 404 or 403 says nothing about the thing asked for, and it says that for every key.
func TestAProxyThatRefusesEverythingStopsTheJobOnce(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusForbidden, http.StatusNotFound} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			answerInstead(w, callsFrom(clitest.AtWrite(7), 1<<30), answerWithPage(status))
			w.Run(s.command("apply", "--retry-for", "300ms")...).Expect(1, "proxy", "run: keyhaul resume")
			w.Intercept(nil)
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}

func TestAnOrgThatTakesNoWritesStopsTheJobOnce(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	owners := sample.Mixed(7, 120)
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)
	answerInstead(w, func(r *http.Request) bool { return r.Method != http.MethodGet }, answerWithPage(http.StatusServiceUnavailable))
	w.Run("apply", "keys.csv", "--yes", "--retry-for", "500ms").Expect(1, "run: keyhaul resume")
	w.Intercept(nil)
	w.Run("resume").Expect(0)
	w.ExpectOrg(owners)
}

func TestOneBrokenAppDoesNotStopTheOthers(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	answerInstead(w, clitest.At(http.MethodPost, clitest.Key("second")), answerWithPage(http.StatusInternalServerError))
	result := w.Run(s.command("apply", "--retry-for", "1s", "--format", "json")...).Expect(3, "Next: keyhaul resume")
	result.ExpectKey("second", "failed", "unconfirmed")
	result.ExpectKey("third", "create", "not_in_org")
	w.Run("status", "--format", "json").Expect(0).ExpectKey("second", "failed", "unconfirmed")

	w.Intercept(nil)
	w.Run("resume").Expect(0)
	w.ExpectOrg(s.ending())
}

func TestARevocationThatFailsStopsItsKey(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/ended: gold, status=revoked", "ada@example.com/shop/live: gold", "team/api/off: gold, app_status=revoked"}}
	w := s.stage(t)
	answerInstead(w, func(r *http.Request) bool { return strings.Contains(r.URL.RawQuery, "revoke") }, func(rw http.ResponseWriter, _ *http.Request) {
		http.Error(rw, `{"error":{"message":"not today"}}`, http.StatusBadRequest)
	})
	result := w.Run(s.command("apply", "--format", "json")...).Expect(3, "not today")
	result.ExpectKey("ended", "failed", "refused")
	result.ExpectKey("off", "failed", "refused")
	result.ExpectKey("live", "create", "not_in_org")

	w.Intercept(nil)
	w.Run("resume").Expect(0)
	w.ExpectOrg(s.ending())
}

func TestAWriteThatWasAcceptedAndNotAppliedIsMadeAgain(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	answerInstead(w, clitest.AtWrite(5), func(rw http.ResponseWriter, _ *http.Request) { rw.WriteHeader(http.StatusNoContent) })
	w.Run(s.command("apply")...).Expect(0, "3 created")
	w.ExpectOrg(s.ending())
}

func TestExpiryFollowsTheOrgsClock(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/it: gold, expires_at=2090-01-01"}}
	w := s.stage(t)
	w.Org.SetClockOffset(3 * time.Hour)
	w.Run(s.command("apply")...).Expect(0)
	w.ExpectOrg(s.ending())
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(nil)
}

func TestASourceThatChangedBeforeResume(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{
		"ada@example.com/shop/done: gold",
		"bob@example.com/shop/dropped: gold",
		"eve@example.com/shop/held: gold, silver:revoked",
		"zoe@example.com/shop/waiting: gold",
	}}
	w := s.stage(t)
	w.PauseAt(clitest.At(http.MethodPost, "silver?action=revoke"), s.command("apply")...).Kill()

	now := []string{
		"abe@example.com/shop/new: silver",
		"ada@example.com/shop/done: gold, status=revoked",
		"eve@example.com/shop/held: gold",
		"zoe@example.com/shop/waiting: gold:revoked",
	}
	end := clitest.Owners(append(now, s.source[1])...)
	w.File("keys.csv", sample.CSV(clitest.Owners(now...)))
	w.Guard(end)
	w.Run("resume").Expect(0)
	w.ExpectOrg(end)
}

func TestASourceThatIsGoneBeforeResume(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	w.PauseAt(clitest.AtWrite(7), s.command("apply")...).Kill()
	if err := os.Rename(w.Path("keys.csv"), w.Path("moved.csv")); err != nil {
		t.Fatal(err)
	}
	w.ExpectNoWrites(func() { w.Run("resume").Expect(1, "keys.csv") })
	w.Run("resume", "moved.csv").Expect(0)
	w.ExpectOrg(s.ending())
}

func TestAJobFromStdinIsResumedFromStdin(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	p := w.Command("apply", "-", "--yes")
	p.Stdin = strings.NewReader(w.Read("keys.csv"))
	w.Pause(p, clitest.AtWrite(7)).Kill()
	w.Run("resume").Expect(1, "stdin")
	w.RunWith(strings.NewReader(w.Read("keys.csv")), "resume").Expect(0)
	w.ExpectOrg(s.ending())
}

func TestClosedOutputDoesNotStopTheJob(t *testing.T) {
	t.Parallel()
	for stream, exit := range map[string]int{"stdout": 1, "stderr": 0} {
		t.Run(stream, func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			read, write, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			defer write.Close()
			read.Close()
			p, says := w.Command(s.command("apply", "--verbose")...), "3 created"
			if stream == "stdout" {
				p.Stdout, says = write, "report could not be written"
			} else {
				p.Stderr = write
			}
			p.Start().Wait().Expect(exit, says)
			w.ExpectOrg(s.ending())
			w.Run("status").Expect(0, "finished", "3 created")
		})
	}
}
