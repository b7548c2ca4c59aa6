package migrate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Apigee counts a lifetime from when the call arrives, so an expiry is never exact.
const expiryTolerance = time.Minute

// A keyPlan is the verdict on one key, and its steps.
type keyPlan struct {
	task
	outcome Outcome
	// problem is set unless the key moves.
	problem  *sources.Problem
	warnings []sources.Problem
	// extra is what the org gives beyond the source, and is left there.
	extra []Change

	needsAppHold bool
	// inDoubt is set for a key that may open more than it should and has no steps to mend that.
	inDoubt bool
}

func (k keyPlan) moves() bool { return isSuccess(k.outcome) }

// A keyPlace is what a key's owner and app mean for it.
type keyPlace struct {
	conflict *sources.Problem
	// off is set if the owner or app is switched off before any key is touched.
	off bool
	// shared is set if the app holds keys that are not the source's.
	shared bool
}

func planKey(want entry, have *apigee.Key, place keyPlace, seen seenApp, p policy) keyPlan {
	if want.Problem != nil {
		return keyPlan{outcome: Invalid, problem: want.Problem, inDoubt: have != nil}
	}
	s := shaper{want: want.Record, policy: p, place: place}
	if have != nil {
		s.key = *have
		s.attaching, s.held = seen.holds[want.fingerprint]
		s.held = s.held && have.Revoked()
	}
	if harmless, givenUp := seen.givenUp[want.fingerprint]; givenUp {
		return s.giveUp(have != nil, harmless)
	}
	if hasExpired(want.Record, p.now) {
		return s.expired(have)
	}
	if problem := p.refusal(want.Record, have); problem != nil {
		return s.leave(have, Invalid, problem)
	}
	if holder, taken := seen.elsewhere[want.fingerprint]; taken && have == nil {
		return s.leave(nil, Conflict, keyElsewhere(holder))
	}
	if conflict := cmp.Or(place.conflict, s.conflict(have)); conflict != nil {
		return s.leave(have, Conflict, conflict)
	}

	before := s
	mustReplace := have != nil && len(s.fixedDifferences()) > 0
	if former, halfReplaced := seen.replaced[want.fingerprint]; halfReplaced && !mustReplace {
		s.keepFrom(former)
	}
	switch {
	case have == nil:
		s.create()
	case mustReplace:
		s.replace()
	default:
		s.reshape()
	}
	if s.plan.needsAppHold && place.shared {
		return before.leave(have, Conflict, &sources.Problem{Reason: reason.HoldsOtherKeys, Field: "status",
			Message: "This org approves a revoked key whenever it is updated, so the app must be revoked meanwhile, which would stop keys that the source lacks. Move the key to an app of its own."})
	}
	if have != nil && have.Secret.IsZero() && !want.Secret.IsZero() {
		s.plan.warnings = append(s.plan.warnings, sources.Problem{Reason: reason.SecretHidden, Field: fieldSecret,
			Message: "The org does not show this key's secret, so it could not be compared."})
	}
	switch {
	case have == nil:
		s.plan.outcome = Create
	case len(s.plan.steps) > 0:
		s.plan.outcome = Update
	default:
		s.plan.outcome = Unchanged
	}
	return s.plan
}

var expiredProblem = &sources.Problem{Reason: reason.Expired, Field: fieldExpiry, Message: "The key has expired, so it is skipped."}

func hasExpired(r sources.Record, now time.Time) bool {
	return !r.ExpiresAt.IsZero() && r.ExpiresAt.Before(now.Add(time.Second)) || r.Lifetime > 0 && r.Lifetime < time.Second
}

func keyElsewhere(holder string) *sources.Problem {
	return &sources.Problem{Reason: reason.KeyElsewhere, Field: "key",
		Message: fmt.Sprintf("The org has this key in %s. Delete it there, or name that app in the source.", holder)}
}

// refusal is why the org's products cannot give the key what the source says.
func (p policy) refusal(want sources.Record, have *apigee.Key) *sources.Problem {
	if p.products == nil {
		return nil
	}
	var offered []string
	for _, grant := range want.Products {
		product, exists := p.products[grant.Product]
		if !exists {
			return &sources.Problem{Reason: reason.UnknownProduct, Field: "products", Message: fmt.Sprintf(
				"The org has no product %q. Create it, or rename it with --map-product.", grant.Product)}
		}
		alreadyPending := have != nil && have.Grant(grant.Product) == sources.Pending
		if grant.Status == sources.Pending && product.InitialStatus() != sources.Pending && !alreadyPending {
			return &sources.Problem{Reason: reason.PendingImpossible, Field: "products", Message: fmt.Sprintf(
				"The product %q approves keys itself, so it cannot be pending. Give it manual approval in Apigee, or mark it revoked in the source.", grant.Product)}
		}
		offered = append(offered, product.Scopes...)
	}
	for _, scope := range want.Scopes {
		if !slices.Contains(offered, scope) && (have == nil || !slices.Contains(have.Scopes, scope)) {
			return &sources.Problem{Reason: reason.UnknownScope, Field: "scopes", Message: fmt.Sprintf(
				"None of the key's products has the scope %q. Add it to one of them in Apigee, or remove it in the source.", scope)}
		}
	}
	return nil
}

// conflict is why the key in the org may not be made like the source's.
func (s *shaper) conflict(have *apigee.Key) *sources.Problem {
	if have == nil {
		return nil
	}
	const choice = "Mend the source, or pass --on-conflict overwrite to let the source win."
	revived := have.Revoked() && !s.held && !s.want.Revoked
	if s.overwrite {
		expired := have.ExpiresAt != 0 && have.ExpiresAt.Time().Before(s.now) && len(s.fixedDifferences()) > 0
		if (revived || expired && !s.want.Revoked) && !s.prune && slices.ContainsFunc(have.Products, s.opensUnlisted) {
			return &sources.Problem{Reason: reason.RevokedInOrg, Field: "status",
				Message: "The key is revoked or expired in the org, and bringing it back would open products that the source lacks. Pass --prune as well."}
		}
		return nil
	}
	if revived {
		return &sources.Problem{Reason: reason.RevokedInOrg, Field: "status", Message: "The key is revoked in the org and approved in the source. " + choice}
	}
	for _, grant := range s.want.Products {
		ownDoing := s.held && slices.Contains(s.attaching, grant.Product)
		if have.Grant(grant.Product) == sources.Revoked && grant.Status != sources.Revoked && !ownDoing {
			return &sources.Problem{Reason: reason.RevokedInOrg, Field: "products", Message: fmt.Sprintf(
				"The product %q is revoked on this key in the org and %s in the source. %s", grant.Product, grant.Status, choice)}
		}
	}
	switch differences := s.fixedDifferences(); {
	case len(differences) == 0:
		return nil
	case differences[0].Field == fieldSecret:
		return &sources.Problem{Reason: reason.SecretDiffers, Field: fieldSecret, Message: "The key has another secret in the org. " + choice}
	}
	return &sources.Problem{Reason: reason.ExpiryDiffers, Field: fieldExpiry, Message: "The key has another expiry in the org. " + choice}
}

// fixedDifferences are those that Apigee cannot change on a key.
func (s *shaper) fixedDifferences() (differences []Change) {
	if !s.want.Secret.IsZero() && !s.key.Secret.IsZero() && !s.want.Secret.Equal(s.key.Secret) {
		differences = append(differences, Change{On: OnKey, Field: fieldSecret})
	}
	have := s.key.ExpiresAt.Time()
	var same bool
	switch {
	case s.want.Lifetime > 0:
		// The lifetime started at some earlier run.
		same = !have.IsZero() && have.Before(s.now.Add(s.want.Lifetime).Add(expiryTolerance))
	case have.IsZero() || s.want.ExpiresAt.IsZero():
		same = have.IsZero() && s.want.ExpiresAt.IsZero()
	default:
		same = have.Sub(s.want.ExpiresAt).Abs() <= expiryTolerance
	}
	if !same {
		differences = append(differences, Change{On: OnKey, Field: fieldExpiry, From: showExpiry(have, 0), To: showExpiry(s.want.ExpiresAt, s.want.Lifetime)})
	}
	return differences
}

func showExpiry(at time.Time, lifetime time.Duration) string {
	switch {
	case lifetime > 0:
		return "in " + lifetime.String()
	case at.IsZero():
		return "never"
	}
	return at.UTC().Format(time.RFC3339)
}

func showScopes(scopes []string) string { return strings.Join(scopes, " ") }

// expired skips the key, unless the org would let it live on.
func (s *shaper) expired(have *apigee.Key) keyPlan {
	livesOn := have != nil && (!have.Revoked() || s.held) && (have.ExpiresAt == 0 || have.ExpiresAt.Time().After(s.now.Add(expiryTolerance)))
	if !livesOn {
		return keyPlan{outcome: Expired, problem: expiredProblem}
	}
	if s.overwrite || s.want.Revoked {
		s.want.Revoked = true
		s.revokeIfWanted()
		if s.plan.outcome = Update; len(s.plan.steps) == 0 {
			s.plan.outcome = Unchanged
		}
		return s.plan
	}
	return s.leave(have, Conflict, &sources.Problem{Reason: reason.ExpiryDiffers, Field: fieldExpiry,
		Message: "The key has expired in the source but still works in the org. Pass --on-conflict overwrite to revoke it."})
}

// leave plans for a key that cannot be made like the source's. What the source
// has revoked is revoked all the same: a conflict must not keep a key alive.
func (s *shaper) leave(have *apigee.Key, outcome Outcome, problem *sources.Problem) keyPlan {
	if have != nil {
		whole := *s
		whole.reshape()
		differences := append(s.fixedDifferences(), whole.plan.changes...)
		s.takeAway()
		s.plan.changes = differences
	}
	if len(s.plan.steps) > 0 {
		problem = &sources.Problem{Reason: problem.Reason, Field: problem.Field, Message: problem.Message + " What the source revokes is revoked regardless."}
	}
	// Left alone must not mean left on hold.
	if s.held && !s.place.off && !hasExpired(s.want, s.now) && s.safeToRelease() {
		s.setStatus(releaseKey, statusApproved)
	}
	s.plan.outcome, s.plan.problem = outcome, problem
	return s.plan
}

// safeToRelease reports whether the key would open only what the source gives it, or what it opened before its hold.
func (s *shaper) safeToRelease() bool {
	return !s.want.Revoked && !slices.ContainsFunc(s.key.Products, func(g apigee.Grant) bool {
		return g.Status == sources.Approved && s.wanted(g.Product) != sources.Approved &&
			(s.wanted(g.Product) != "" || slices.Contains(s.attaching, g.Product))
	})
}

// giveUp plans for a key on which a step has failed. Its hold is lifted only if
// the step surely had no effect and nothing is open that should not be.
func (s *shaper) giveUp(exists, harmless bool) keyPlan {
	safe := harmless && s.safeToRelease()
	if s.held && safe {
		s.setStatus(releaseKey, statusApproved)
	}
	s.plan.outcome, s.plan.inDoubt = Failed, exists && !safe && (!harmless || !s.key.Revoked())
	return s.plan
}
