package e2e

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/sources"
)

// Nothing that works is deleted for good: not to be replaced, nor in the belief that Apigee generated it.

func createsWithNewSecret(r *http.Request) bool {
	return createsKey(r) && bodyHas(r, clitest.Key("new"))
}

var manyReplacements = map[string]string{"in one app": "/shop/key%d: gold", "in an app each": "/shop%d/key%d: gold"}

func replacingAll(line string, count int) scene {
	return scene{flags: overwriting, org: numbered(count, line), source: numbered(count, line+", secret=new")}
}

func TestRefusedReplacementsArePutBackAndThenStop(t *testing.T) {
	t.Parallel()
	const keys = 12
	for name, line := range manyReplacements {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := replacingAll(line, keys).of(o)
			w := s.stage(t)
			var deletions atomic.Int64
			answerInstead(w, func(r *http.Request) bool {
				if r.Method == http.MethodDelete {
					deletions.Add(1)
				}
				return createsWithNewSecret(r)
			}, refuse)
			w.Run(s.command("apply", "--workers", "4")...).Expect(3, "12 failed", "put back", "left as it is")
			w.ExpectOrg(clitest.Owners(s.org...))
			if count := deletions.Load(); count > 3 {
				t.Errorf("%d keys were deleted, want no more after three refusals", count)
			}

			w.Intercept(nil)
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}

func TestAnOrgThatCreatesNoKeyLosesOnlyOne(t *testing.T) {
	t.Parallel()
	const keys = 12
	for name, line := range manyReplacements {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := replacingAll(line, keys).of(o)
			w := s.stage(t)
			answerInstead(w, createsKey, refuse)
			w.Run(s.command("apply", "--workers", "4")...).Expect(3, "down")
			if working := len(sample.Access(w.Org.Snapshot().Owners)); working != keys-1 {
				t.Fatalf("%d of %d keys work", working, keys)
			}

			w.Intercept(nil)
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}

func TestAKeyIsPutBackWholeAfterAKill(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		const fields = "/shop/it: gold, silver:revoked, scopes=read"
		s := scene{
			flags:  overwriting,
			org:    []string{fields + ", attr.note=kept, expires_at=2080-01-01"},
			source: []string{fields + ", secret=new"},
		}.of(o)
		w := s.stage(t)
		w.PauseAt(deletesIt, s.command("apply")...).Deliver().Kill()
		answerInstead(w, createsWithNewSecret, refuse)
		w.Run("resume").Expect(3, "put back")
		w.ExpectOrg(clitest.Owners(s.org...))
	})
}

func TestAKeyIsNotDeletedUnlessItsReplacementPassesEveryCheck(t *testing.T) {
	t.Parallel()
	tenAttributes := func(prefix string) string { return strings.Join(numbered(10, "attr."+prefix+"%d=x"), ", ") }
	for name, c := range map[string]struct {
		org, source string
		reason      sources.Reason
	}{
		"too many attributes in all": {"gold, " + tenAttributes("org"), "gold, " + tenAttributes("source"), "too_large"},
		"an unknown product":         {"gold", "gold, platinum", "unknown_product"},
		"an unknown scope":           {"gold", "gold, scopes=admin", "unknown_scope"},
		"a scope no longer offered":  {"gold, scopes=retired", "gold, scopes=retired", "unknown_scope"},
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := scene{
				flags:  overwriting,
				org:    []string{"/shop/it: " + c.org},
				source: []string{"/shop/it: secret=new, " + c.source},
			}.of(o)
			w := s.stage(t)
			w.ExpectNoWrites(func() {
				w.Run(s.command("apply", "--format", "json")...).Expect(3).ExpectKey("it", "invalid", c.reason)
			})
		})
	}
}

func TestSomeoneElsesKeyIsNotTakenForTheGeneratedOne(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"/shop/it: gold"}}
	for name, killedAfter := range map[string]clitest.Moment{
		"before the app's reply":     clitest.At(http.MethodPost, "/apps"),
		"once the generated is gone": clitest.At(http.MethodDelete, ""),
		"at the job's last write":    updates("it"),
	} {
		forBothOwners(t, name, func(t *testing.T, o owner) {
			s := s.of(o)
			w := s.stage(t)
			w.PauseAt(killedAfter, s.command("apply")...).Deliver().Kill()
			// Like a generated key, it has no products.
			const theirs = "/shop/theirs"
			w.Seed(o.has(theirs)...)
			w.Run("resume").Expect(0)
			w.ExpectOrg(o.has(s.source[0], theirs))
			for range 2 {
				w.Run("rollback", "--yes").Expect(0)
				w.ExpectOrg(o.has(theirs))
			}
		})
	}
}

func TestNoKeyIsDeletedWhileAnEarlierRunsKeyIsDown(t *testing.T) {
	t.Parallel()
	const keys = 8
	s := replacingAll("/shop%d/key%d: gold", keys).of(developer)
	w := s.stage(t)
	answerInstead(w, createsKey, refuse)
	for _, command := range [][]string{s.command("apply", "--workers", "4"), {"resume"}, {"resume"}} {
		w.Run(command...).Expect(3)
		if working := len(sample.Access(w.Org.Snapshot().Owners)); working != keys-1 {
			t.Fatalf("after %s, %d of %d keys work", command[0], working, keys)
		}
	}
}

func TestAKeyWorksAgainIfItsReplacementsNewProductIsRefused(t *testing.T) {
	t.Parallel()
	s := scene{
		flags:  overwriting,
		org:    []string{"/shop/it: gold"},
		source: []string{"/shop/it: gold, silver, secret=new"},
	}.of(appGroup)
	w := s.stage(t)
	answerInstead(w, func(r *http.Request) bool { return bodyHas(r, "silver") }, refuse)
	w.Run(s.command("apply")...).Expect(3)
	expectWorks(w, "it")
}
