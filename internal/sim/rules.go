package sim

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	maxAttributes     = 18
	maxAttributeName  = 1024
	maxAttributeValue = 2048
	maxCredential     = 2048
	shortCredential   = 255

	// Announced, but enforced only under Quirks.PlannedLimits.
	maxKeysPerApp       = 10
	maxProductsPerKey   = 50
	maxAppsPerDeveloper = 100
	maxAppsPerGroup     = 30000
)

var (
	appName        = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9 _.#$%-]*$`)
	groupName      = regexp.MustCompile(`^[A-Za-z0-9 _.$%-]+$`)
	productName    = groupName
	emailAddress   = regexp.MustCompile(`^[^@\s/]+@[^@\s/]+$`)
	credentialText = regexp.MustCompile(`^[A-Za-z0-9_-]*$`)
)

func (c *call) checkCredential(field, value string) *apiError {
	limit := maxCredential
	if c.quirks.KeyLimit255 {
		limit = shortCredential
	}
	if len(value) > limit {
		return invalid("%s %s is longer than %d characters", field, value, limit)
	}
	if !c.quirks.AnyKeyCharacters && !credentialText.MatchString(value) {
		return invalid("%s %s may only contain letters, numbers, underscores and hyphens", field, value)
	}
	return nil
}

// expiry turns a lifetime, counted in units, into epoch milliseconds.
func (c *call) expiry(lifetime *int64JSON, unit time.Duration) (int64, *apiError) {
	if lifetime == nil || *lifetime == never || *lifetime <= 0 && c.quirks.BadLifetimeNeverExpires {
		return never, nil
	}
	n, now := int64(*lifetime), c.now.UnixMilli()
	if n <= 0 || n > (math.MaxInt64-now)/unit.Milliseconds() {
		return 0, invalid("Invalid key lifetime %d: it must be positive, or -1 for never", n)
	}
	return now + n*unit.Milliseconds(), nil
}

// products looks up the products that a body names.
func (c *call) products(names []string) ([]*productJSON, *apiError) {
	var found []*productJSON
	for _, name := range names {
		p := c.org.product(name)
		if p == nil && c.quirks.UnknownProduct404 {
			return nil, c.missingProduct(name)
		}
		if p == nil {
			return nil, invalid("API product [%s] does not exist in organization %s", name, c.orgName)
		}
		found = append(found, p)
	}
	return found, nil
}

// checkGrants checks that k may have added beside its own products, and scopes with them.
func (c *call) checkGrants(k *key, added []*productJSON, scopes []string) *apiError {
	var allowed []string
	count := len(k.grants)
	for i, p := range added {
		allowed = append(allowed, p.Scopes...)
		if k.grant(p.Name) == "" && !slices.Contains(added[:i], p) {
			count++
		}
	}
	if c.quirks.PlannedLimits && count > maxProductsPerKey {
		return precondition("A key may have at most %d API products", maxProductsPerKey)
	}
	for _, grant := range k.grants {
		if p := c.org.product(grant.Product); p != nil {
			allowed = append(allowed, p.Scopes...)
		}
	}
	for _, scope := range scopes {
		if !slices.Contains(allowed, scope) {
			return invalid("Invalid scopes. Scopes must be contained in [%s]", strings.Join(slices.Compact(sorted(allowed)), ", ")).
				coded("keymanagement.service.InvalidScopes")
		}
	}
	return nil
}

func (c *call) checkRoomForKey() *apiError {
	if c.quirks.PlannedLimits && len(c.app.keys) >= maxKeysPerApp {
		return precondition("An app may have at most %d keys", maxKeysPerApp)
	}
	return nil
}

func (c *call) checkRoomForApp() *apiError {
	limit := maxAppsPerDeveloper
	if c.owner.kind == AppGroup {
		limit = maxAppsPerGroup
	}
	if c.quirks.PlannedLimits && len(c.owner.apps) >= limit {
		return precondition("%s may have at most %d apps", c.owner.name, limit)
	}
	return nil
}

// The checks below guard writes under something that is switched off. Calls that take
// access away skip them, save that a frozen key's products cannot change at all.

func (c *call) checkOwnerWritable() *apiError {
	if c.owner.inactive && c.quirks.InactiveOwnerRefusesWrites {
		return precondition("%s is not active", c.owner.name)
	}
	return nil
}

func (c *call) checkAppWritable() *apiError {
	if c.app.revoked && c.quirks.RevokedAppRefusesWrites {
		return precondition("App %s is revoked", c.app.name)
	}
	return c.checkOwnerWritable()
}

func (c *call) checkKeyWritable() *apiError {
	if err := c.checkKeyNotFrozen(); err != nil {
		return err
	}
	return c.checkAppWritable()
}

func (c *call) checkKeyNotFrozen() *apiError {
	if c.key.revoked && c.quirks.RevokedKeyRefusesWrites {
		return precondition("Consumer key %s is revoked", c.key.value)
	}
	return nil
}
