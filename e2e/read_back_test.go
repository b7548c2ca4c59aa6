package e2e

import (
	"cmp"
	"net/http"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// Nothing is opened on trust: not in a reply, nor in an earlier read.

func TestNothingOpensOnARevocationThatWasOnlyAcknowledged(t *testing.T) {
	t.Parallel()
	newKey := func(fields string) scene { return scene{source: []string{"/shop/it: " + fields}} }
	for name, c := range map[string]struct {
		scene
		ignored clitest.Moment
	}{
		"a new key's product":           {newKey("gold, silver:revoked"), actsOn("silver", "revoke")},
		"a product under a key's hold":  {underKeyHold, actsOn("silver", "revoke")},
		"a product under an app's hold": {underAppHold, actsOn("silver", "revoke")},
		"a key's hold":                  {underKeyHold, actsOn(clitest.Key("it"), "revoke")},
		"an app's hold":                 {underAppHold, actsOn("shop", "revoke")},
		"a new key":                     {newKey("silver, status=revoked"), actsOn(clitest.Key("it"), "revoke")},
		"a new app":                     {newKey("silver, app_status=revoked"), actsOn("shop", "revoke")},
		"a new owner":                   {newKey("silver, owner_status=inactive"), actsOn("", "inactive")},
	} {
		forBothOwners(t, name, func(t *testing.T, o owner) {
			s := c.of(o)
			w := s.stage(t)
			answerInstead(w, c.ignored, acknowledge)
			w.Run(s.command("apply")...).Expect(3)
			expectShut(w, "it", "silver")

			w.Intercept(nil)
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}

func TestLiftingAnAppsHoldOpensNoRevokedKey(t *testing.T) {
	t.Parallel()
	s := scene{
		quirks: approving,
		org:    []string{"/shop/it: gold, status=revoked", neighbour, bystander},
		source: []string{"/shop/it: gold, silver, status=revoked", neighbour, bystander},
	}
	for name, c := range map[string]struct {
		source, next []string
		exit         int
	}{
		"its row is deleted":      {[]string{neighbour}, []string{"resume"}, 0},
		"its app has no rows":     {[]string{bystander}, []string{"resume"}, 0},
		"its row is damaged":      {[]string{"/shop/it: gold, status=revokd", neighbour}, []string{"resume"}, 3},
		"its row is in a new app": {[]string{"/other/it: gold", neighbour}, s.command("apply", impatient...), 3},
		"the job is rolled back":  {s.source, []string{"rollback", "--yes"}, 0},
		"the source now approves": {[]string{"/shop/it: gold, silver", neighbour}, []string{"resume"}, 3},
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := s.of(o)
			w := s.stage(t)
			// The update has approved the key.
			w.PauseAt(updates("it"), s.command("apply")...).Deliver().Kill()
			setSource(w, o.has(c.source...))
			w.Run(c.next...).Expect(c.exit)
			expectShut(w, "it", "gold")
			expectWorks(w, "neighbour")
		})
	}
}

func TestAProductThatHasComeToApproveItselfIsNotLeftOpen(t *testing.T) {
	t.Parallel()
	for name, org := range map[string][]string{"a new key": nil, "a key in use": {"/shop/it: gold"}} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := scene{org: org, source: []string{"/shop/it: gold, partner tier:pending"}}.of(o)
			w := s.stage(t)
			// The product is open from the update until its reply shows that.
			w.Guard(o.has("/shop/it: gold, partner tier"))
			job := w.PauseAt(clitest.AtWrite(1), s.command("apply")...)
			w.Org.SeedProducts(sim.Product{Name: "partner tier"})
			job.Continue().Expect(3, "approves keys itself")
			expectShut(w, "it", "partner tier")
			expectWorks(w, "it")
		})
	}
}

// pauseAtEitherUpdate says which of the keys "first" and "second" is about to be updated, and which is not.
func pauseAtEitherUpdate(w *clitest.World, args ...string) (job *clitest.Paused, turn, waiting string) {
	turn, waiting = "first", "second"
	job = w.PauseAt(func(r *http.Request) bool {
		if updates(waiting)(r) {
			turn, waiting = waiting, turn
		}
		return updates(turn)(r)
	}, args...)
	return job, turn, waiting
}

func TestAnAdminsEditDuringAnAppsTurnStays(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		quirks              sim.Quirks
		wanted, edited, end string
		exit                int
	}{
		"a revocation before a hold":    {wanted: "gold, silver:revoked", edited: "gold, status=revoked", exit: 3},
		"a revocation before an update": {wanted: "gold, silver", edited: "gold, status=revoked", quirks: approving, exit: 3},
		"a product's revocation":        {wanted: "gold, silver", edited: "gold:revoked", exit: 3},
		"an attribute before an update": {wanted: "gold, attr.a=1", edited: "gold, attr.b=2", end: "gold, attr.a=1, attr.b=2"},
	} {
		forOneOwner(t, name, func(t *testing.T, o owner) {
			s := scene{
				quirks: c.quirks,
				org:    []string{"/shop/first: gold", "/shop/second: gold"},
				source: []string{"/shop/first: " + c.wanted, "/shop/second: " + c.wanted},
			}.of(o)
			w := s.stage(t)
			job, turn, waiting := pauseAtEitherUpdate(w, s.command("apply")...)
			w.Seed(o.has("/shop/" + waiting + ": " + c.edited)...)
			job.Continue().Expect(c.exit)
			w.ExpectOrg(o.has("/shop/"+turn+": "+c.wanted, "/shop/"+waiting+": "+cmp.Or(c.end, c.edited)))
		})
	}
}

func TestAKeyThatIsGivenUpStillLosesWhatTheSourceTakesAway(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		source  string
		refused clitest.Moment
	}{
		"it is not updated":            {"/shop/it: gold, silver:revoked, attr.plan=pro", updates("it")},
		"it is not revoked":            {"/shop/it: gold, silver:revoked, status=revoked", actsOn(clitest.Key("it"), "revoke")},
		"a product is not revoked":     {"/shop/it: gold:revoked, silver:revoked", actsOn("gold", "revoke")},
		"its app is not revoked":       {"/shop/it: gold, silver, app_status=revoked", actsOn("shop", "revoke")},
		"its owner is not deactivated": {"/shop/it: gold, silver, owner_status=inactive", actsOn("", "inactive")},
	} {
		forBothOwners(t, name, func(t *testing.T, o owner) {
			s := scene{org: []string{"/shop/it: gold, silver"}, source: []string{c.source}}.of(o)
			w := s.stage(t)
			answerInstead(w, c.refused, refuse)
			w.Run(s.command("apply")...).Expect(3)
			expectShut(w, "it", "silver")
		})
	}
}
