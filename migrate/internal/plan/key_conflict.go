package plan

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Apigee counts a lifetime from when the call arrives, so an expiry is never exact.
const expiryTolerance = time.Minute

// HasExpired reports whether the key has less than a second to live, the shortest lifetime that Apigee takes.
func HasExpired(record sources.Record, now time.Time) bool {
	if record.Lifetime > 0 && record.Lifetime < time.Second {
		return true
	}
	return !record.ExpiresAt.IsZero() && record.ExpiresAt.Before(now.Add(time.Second))
}

// productProblem is why the org's products cannot give the key what the source says, or nil.
func (p *keyPlanner) productProblem() *sources.Problem {
	if p.policy.Products == nil {
		return nil
	}
	// A scope that the key has already needs no product to offer it.
	allowedScopes := slices.Clone(p.Key.Scopes)
	for _, grant := range p.want.Products {
		product, exists := p.policy.Products[grant.Product]
		if !exists {
			return unknownProduct(grant.Product)
		}
		// No call makes a product pending. It can only start so, or be so already.
		canBePending := product.InitialStatus() == sources.Pending || p.Key.Grant(grant.Product) == sources.Pending
		if grant.Status == sources.Pending && !canBePending {
			return pendingImpossible(grant.Product)
		}
		allowedScopes = append(allowedScopes, product.Scopes...)
	}
	if unknown := model.Without(p.want.Scopes, allowedScopes); len(unknown) > 0 {
		return unknownScope(unknown[0])
	}
	return nil
}

// conflict is why the key in the org may not be made like the source's, or nil.
func (p *keyPlanner) conflict() *sources.Problem {
	switch {
	case p.have == nil:
		return nil
	case p.policy.Overwrite:
		return p.conflictDespiteOverwrite()
	case p.wouldUndoRevocation():
		return keyRevokedInOrg
	}
	for _, grant := range p.want.Products {
		// The job may think again about a product that it has attached and revoked under a hold which is still on.
		isJobsToUndo := p.OnHold && p.wasAttachedUnderHold(grant.Product) && slices.Contains(p.revokedByJob, grant.Product)
		isTakenAway := p.Key.Grant(grant.Product) == sources.Revoked && !isJobsToUndo
		if isTakenAway && grant.Status != sources.Revoked {
			return productRevokedInOrg(grant)
		}
	}
	switch {
	case p.secretDiffers():
		return secretDiffers
	case p.expiryDiffers():
		return expiryDiffers
	}
	return nil
}

// conflictDespiteOverwrite stops a dead key from coming back with products that only the org gives it.
func (p *keyPlanner) conflictDespiteOverwrite() *sources.Problem {
	if p.policy.Prune || p.want.Revoked {
		return nil
	}
	expiredInOrg := p.Key.ExpiresAt != 0 && p.Key.ExpiresAt.Time().Before(p.policy.Now)
	wouldRenew := expiredInOrg && p.mustReplace()
	comesBack := wouldRenew || p.wouldUndoRevocation()
	opensUnlisted := slices.ContainsFunc(p.Key.Products, func(grant apigee.Grant) bool {
		return isApproved(grant) && p.wantedStatus(grant.Product) == ""
	})
	if comesBack && opensUnlisted {
		return revivalOpensTooMuch
	}
	return nil
}

func (p *keyPlanner) wouldUndoRevocation() bool { return p.isRevokedNotHeld() && !p.want.Revoked }

// isRevokedNotHeld tells a revocation from this job's hold.
func (p *keyPlanner) isRevokedNotHeld() bool { return p.Key.Revoked() && !p.OnHold }

// secretDiffers is false if either side has no secret to compare.
func (p *keyPlanner) secretDiffers() bool {
	if p.want.Secret.IsZero() || p.Key.Secret.IsZero() {
		return false
	}
	return !p.want.Secret.Equal(p.Key.Secret)
}

func (p *keyPlanner) expiryDiffers() bool {
	have, want := p.Key.ExpiresAt.Time(), p.want.ExpiresAt
	switch {
	case p.want.Lifetime > 0:
		// The lifetime started at some earlier run, so any expiry from now up to that of a key created now will do.
		latest := p.policy.Now.Add(p.want.Lifetime).Add(expiryTolerance)
		return have.Before(p.policy.Now) || !have.Before(latest)
	case have.IsZero() || want.IsZero():
		return have.IsZero() != want.IsZero()
	}
	expiredEarly := have.Before(p.policy.Now) && !HasExpired(p.want, p.policy.Now)
	return expiredEarly || have.Sub(want).Abs() > expiryTolerance
}

// unchangeableDifferences lists those that only a replacement can mend.
func (p *keyPlanner) unchangeableDifferences() []result.Change {
	var differences Task
	if p.secretDiffers() {
		differences.AddChange(result.OnKey, result.FieldSecret, "", "")
	}
	if p.expiryDiffers() {
		have := formatExpiry(p.Key.ExpiresAt.Time(), 0)
		differences.AddChange(result.OnKey, result.FieldExpiry, have, formatExpiry(p.want.ExpiresAt, p.want.Lifetime))
	}
	return differences.Changes
}

func formatExpiry(at time.Time, lifetime time.Duration) string {
	switch {
	case lifetime > 0:
		return "in " + lifetime.String()
	case at.IsZero():
		return "never"
	}
	return at.UTC().Format(time.RFC3339)
}
