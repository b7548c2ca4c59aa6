package e2e

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync/atomic"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// These tests change the source or the org while a job is down.

const otherKey = "team/api/other: gold"

var growsUnderHold = scene{
	org:    []string{"ada@example.com/shop/old: gold", otherKey},
	source: []string{"ada@example.com/shop/old: gold, silver:revoked", otherKey},
}

func TestAHoldIsLiftedWhateverTheSourceHasBecome(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		source, end string
		exit        int
	}{
		"the product is approved":  {"ada@example.com/shop/old: gold, silver", "ada@example.com/shop/old: gold, silver", 0},
		"the product is dropped":   {"ada@example.com/shop/old: gold", "ada@example.com/shop/old: gold", 0},
		"the key is dropped":       {otherKey, "ada@example.com/shop/old: gold", 0},
		"the key is in conflict":   {"ada@example.com/shop/old: gold, silver:revoked, secret=another", "ada@example.com/shop/old: gold, silver:revoked", 3},
		"the key is to be revoked": {"ada@example.com/shop/old: gold, silver:revoked, status=revoked", "ada@example.com/shop/old: gold, silver:revoked, status=revoked", 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := growsUnderHold.stage(t)
			w.PauseAt(clitest.At(http.MethodPost, "silver?action=revoke"), growsUnderHold.command("apply")...).Deliver().Kill()
			w.File("keys.csv", sample.CSV(clitest.Owners(c.source, otherKey)))
			w.Guard(clitest.Owners(c.end, otherKey))
			w.Run("resume").Expect(c.exit)
			w.ExpectOrg(clitest.Owners(c.end, otherKey))
		})
	}
}

func TestAnAppThatLeavesTheSourceKeepsNoGeneratedKey(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/first: gold", otherKey}}
	w := s.stage(t)
	w.PauseAt(clitest.At(http.MethodPost, "/apps"), s.command("apply")...).Deliver().Kill()
	w.File("keys.csv", sample.CSV(clitest.Owners(otherKey)))
	w.Run("resume").Expect(0)
	w.ExpectOrg(clitest.Owners("ada@example.com/shop", otherKey))
}

func TestAGeneratedKeyIsKnownWithoutItsTimes(t *testing.T) {
	t.Parallel()
	for name, hidden := range map[string]string{"no times of creation": "createdAt|issuedAt", "no expiry": "expiresAt"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := scene{source: []string{"ada@example.com/shop/first: gold, app_status=revoked"}}
			w := s.stage(t)
			w.PauseAt(clitest.At(http.MethodPost, "/apps"), s.command("apply")...).Deliver().Kill()
			fields := regexp.MustCompile(`"(` + hidden + `)"`)
			w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
				reply := httptest.NewRecorder()
				w.Org.ServeHTTP(reply, r)
				rw.WriteHeader(reply.Code)
				_, _ = rw.Write(fields.ReplaceAll(reply.Body.Bytes(), []byte(`"hidden"`)))
			})
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}

func TestRollbackOpensNothingOnAHalfReplacedKey(t *testing.T) {
	t.Parallel()
	s := scene{
		flags:  []string{"--on-conflict", "overwrite"},
		org:    []string{"ada@example.com/shop/old: gold, silver:revoked, secret=former"},
		source: []string{"ada@example.com/shop/old: gold, silver:revoked"},
	}
	w := s.stage(t)
	w.PauseAt(clitest.At(http.MethodPost, "silver?action=revoke"), s.command("apply")...).Kill()
	w.ExpectNoWrites(func() { w.Run("rollback", "--yes").Expect(3, "Run apply to finish it") })
	w.Run(s.command("apply")...).Expect(0)
	w.ExpectOrg(s.ending())
}

func TestRollbackKeepsAnOwnerThatSomeoneElseMadeFirst(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	w.PauseAt(clitest.AtWrite(1), threePlainKeys.command("apply")...).Kill()
	theirs := clitest.Owners("ada@example.com: owner_attr.crm=1")
	w.Seed(theirs...)
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(theirs)
}

func TestRollbackReadsAgainWhenAnAppShowsNoKeys(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/first: gold"}}
	w := s.applied(t)
	since := clitest.Owners("ada@example.com/shop/theirs: gold")
	w.Seed(since...)
	w.Guard(since, s.ending())
	lagging := clitest.At(http.MethodGet, "/apps/shop")
	var lagged atomic.Bool
	w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
		if lagging(r) && !lagged.Swap(true) {
			_, _ = rw.Write([]byte(`{"name": "shop", "status": "approved"}`))
			return
		}
		w.Org.ServeHTTP(rw, r)
	})
	w.Run("rollback", "--yes").Expect(0)
	w.ExpectOrg(since)
}

func TestRollbackDoesNotEmptyAKeysScopes(t *testing.T) {
	t.Parallel()
	s := scene{flags: []string{"--prune"}, org: []string{"team/api/old: gold, scopes=write"}, source: []string{"team/api/old: gold, scopes=read"}}
	w := s.applied(t)
	w.Run("rollback", "--yes").Expect(0, "gives none back")
	w.ExpectOrg(s.ending())
}

func TestOneListOfFlagsServesAWholeJob(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	shared := []string{"--org", sim.DefaultOrg, "--endpoint", w.URL, "--rate", "900", "--workers", "2", "--checkpoint", "job.db", "--yes"}
	for _, command := range [][]string{
		{"doctor", "--out", "doctor.txt"}, {"check", "keys.csv", "--column", "scopes="}, {"export", "keys.csv", "--out", "copy.json"},
		{"plan", "keys.csv"}, {"apply", "keys.csv"}, {"resume"}, {"status"}, {"verify", "keys.csv"}, {"rollback"},
	} {
		w.Run(append(command, shared...)...).Expect(0)
	}
	w.ExpectOrg(nil)
}
