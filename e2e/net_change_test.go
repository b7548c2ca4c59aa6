package e2e

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// A rollback undoes the job's net change to each field, where the field still holds the job's value.

var sourceWins = []string{"--on-conflict", "overwrite", "--prune"}

func TestRollbackLeavesWhatTheJobHasItselfChangedBack(t *testing.T) {
	t.Parallel()
	const first = "/shop/it: gold, silver, scopes=read;write, attr.plan=free"
	for name, between := range map[string]string{
		"a revoked key":     first + ", status=revoked",
		"a revoked product": "/shop/it: gold, silver:revoked, scopes=read;write",
		"a pruned product":  "/shop/it: gold, scopes=read;write",
		"a pruned scope":    "/shop/it: gold, silver, scopes=read, attr.plan=pro",
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := scene{flags: sourceWins, org: []string{first}, source: []string{between}}.of(o)
			w := s.applied(t)
			setSource(w, o.has(first))
			w.Run(s.command("apply")...).Expect(0)
			w.ExpectNoWrites(func() { w.Run("rollback", "--yes").Expect(0) })
			w.ExpectOrg(o.has(first))
		})
	}
}

func TestRollbackLeavesWhatAnAdminHasChangedSince(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ org, source, admin, end string }{
		"attributes": {
			org:    "gold, attr.a=1, attr.b=1, app_attr.a=1, app_attr.b=1, owner_attr.a=1, owner_attr.b=1",
			source: "gold, attr.a=2, attr.b=2, app_attr.a=2, app_attr.b=2, owner_attr.a=2, owner_attr.b=2",
			admin:  "gold, attr.a=3, attr.b=2, app_attr.a=3, app_attr.b=2, owner_attr.a=3, owner_attr.b=2",
			end:    "gold, attr.a=3, attr.b=1, app_attr.a=3, app_attr.b=1, owner_attr.a=3, owner_attr.b=1",
		},
		"a callback":          {org: "gold", source: "gold, callback_url=https://a.test", admin: "gold, callback_url=https://b.test"},
		"scopes":              {org: "gold, scopes=read", source: "gold, scopes=read;write", admin: "gold, scopes=write"},
		"an approved product": {org: "gold", source: "gold, partner tier:pending", admin: "gold, partner tier"},
		"an added product": {
			org:    "gold",
			source: "gold, silver",
			admin:  "gold, silver, partner tier",
			end:    "gold, partner tier",
		},
		"an approved key": {org: "gold", source: "gold, status=revoked", admin: "gold"},
		"a revoked key": {
			org:    "gold",
			source: "gold, silver:revoked",
			admin:  "gold, silver:revoked, status=revoked",
			end:    "gold, status=revoked",
		},
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			const it = "/shop/it: "
			w := scene{org: []string{it + c.org}, source: []string{it + c.source}}.of(o).applied(t)
			w.Seed(o.has(it + c.admin)...)
			w.Guard(o.has(it + c.admin))
			w.Run("rollback", "--yes").Expect(0)
			w.ExpectOrg(o.has(it + cmp.Or(c.end, c.admin)))
		})
	}
}

func TestRollbackGoesBackToWhatAnAdminSetBetweenTwoRuns(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		s := scene{org: []string{"/shop/it: gold, attr.plan=free"}, source: []string{"/shop/it: gold, attr.plan=job"}}.of(o)
		w := s.applied(t)
		edited := o.has("/shop/it: gold, attr.plan=admin")
		w.Seed(edited...)
		w.Run(s.command("apply")...).Expect(0)
		w.Run("rollback", "--yes").Expect(0)
		w.ExpectOrg(edited)
	})
}

func TestASecondRollbackLeavesWhatAnAdminHasPutBack(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		s := scene{org: []string{"/shop/it: gold"}, source: []string{"/shop/it: gold, silver, attr.plan=pro"}}.of(o)
		w := s.applied(t)
		w.Run("rollback", "--yes").Expect(0)
		w.Seed(s.ending()...)
		w.ExpectNoWrites(func() { w.Run("rollback", "--yes").Expect(0) })
	})
}

// To Apigee, a key with no scopes has all those of its products.
func TestRollbackDoesNotClearAKeysLastScopes(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		s := scene{org: []string{"/shop/it: gold"}, source: []string{"/shop/it: gold, scopes=read, attr.plan=pro"}}.of(o)
		w := s.applied(t)
		w.Run("rollback", "--yes").Expect(0, "gives none back")
		w.ExpectOrg(o.has("/shop/it: gold, scopes=read"))
	})
}

var oneNewKey = scene{org: []string{neighbour}, source: []string{"/shop/it: gold", neighbour}}

func TestRollbackFailsWhileAKeyOfTheJobsMayStillWork(t *testing.T) {
	t.Parallel()
	for name, meddle := range map[string]func(*clitest.World, owner){
		"it has been given a product":       func(w *clitest.World, o owner) { w.Seed(o.has("/shop/it: gold, silver")...) },
		"its deletion is refused":           func(w *clitest.World, _ owner) { answerInstead(w, deletesIt, refuse) },
		"its deletion is only acknowledged": func(w *clitest.World, _ owner) { answerInstead(w, deletesIt, acknowledge) },
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			w := oneNewKey.of(o).applied(t)
			meddle(w, o)
			w.Run("rollback", "--yes").Expect(3)
			expectWorks(w, "it")
		})
	}
}

func TestRollbackFindsTheKeyOfADeveloperWithANewEmail(t *testing.T) {
	t.Parallel()
	w := oneNewKey.of(developer).applied(t)
	const renamed = `{"email": "new@example.com", "firstName": "ada", "lastName": "Client", "userName": "ada"}`
	adminCalls(w, http.MethodPut, "/developers/"+string(developer), renamed)
	w.Run("rollback", "--yes").Expect(0)
	expectShut(w, "it", "gold")
	expectWorks(w, "neighbour")
}

func TestRollbackRemovesAKeyWhoseCreationWasThrottledForLong(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		s := oneNewKey.of(o)
		w := s.stage(t)
		answerInstead(w, callsFrom(createsKey, 1), func(rw http.ResponseWriter, _ *http.Request) {
			w.Org.SetClockOffset(time.Hour)
			rw.WriteHeader(http.StatusTooManyRequests)
		})
		w.Run(s.command("apply", "--retry-for", "4s")...).Expect(0)
		w.Run("rollback", "--yes").Expect(0)
		w.ExpectOrg(clitest.Owners(s.org...))
	})
}

func TestRollbackRemovesAKeyWhoseUnclearCreationStoppedTheJob(t *testing.T) {
	t.Parallel()
	forBothOwners(t, "", func(t *testing.T, o owner) {
		s := oneNewKey.of(o)
		w := s.stage(t)
		answerInstead(w, createsKey, func(rw http.ResponseWriter, r *http.Request) {
			w.Org.ServeHTTP(httptest.NewRecorder(), r)
			rw.Header().Set("Retry-After", "3600")
			rw.WriteHeader(http.StatusRequestTimeout)
		})
		w.Run(s.command("apply")...).Expect(1)
		w.Intercept(nil)
		w.Run("rollback", "--yes").Expect(0)
		w.ExpectOrg(clitest.Owners(s.org...))
	})
}

func TestRollbackLeavesAnAdminsEditDuringAnAppsTurn(t *testing.T) {
	t.Parallel()
	for _, edit := range []string{"status=revoked", "attr.note=mine"} {
		forOneOwner(t, edit, func(t *testing.T, o owner) {
			s := scene{
				quirks: approving,
				org:    []string{"/shop/first: gold", "/shop/second: gold"},
				source: []string{"/shop/first: gold, attr.plan=pro", "/shop/second: gold, attr.plan=pro"},
			}.of(o)
			w := s.applied(t)
			job, turn, waiting := pauseAtEitherUpdate(w, "rollback", "--yes")
			w.Seed(o.has("/shop/" + waiting + ": gold, " + edit)...)
			job.Continue().Expect(0)
			w.ExpectOrg(o.has("/shop/"+turn+": gold", "/shop/"+waiting+": gold, "+edit))
		})
	}
}
