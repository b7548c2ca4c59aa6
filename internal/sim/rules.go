package sim

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	maxAttributes      = 18
	maxAttributeName   = 1024
	maxAttributeValue  = 2048
	maxCredential      = 2048
	shortMaxCredential = 255 // under Quirks.KeyLimit255

	// Announced, but enforced only under Quirks.PlannedLimits.
	maxKeysPerApp       = 10
	maxProductsPerKey   = 50
	maxAppsPerDeveloper = 100
	maxAppsPerGroup     = 30000
)

var (
	appNamePattern     = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9 _.#$%-]*$`)
	groupNamePattern   = regexp.MustCompile(`^[A-Za-z0-9 _.$%-]+$`)
	productNamePattern = groupNamePattern
	emailPattern       = regexp.MustCompile(`^[^@\s/]+@[^@\s/]+$`)
	credentialPattern  = regexp.MustCompile(`^[A-Za-z0-9_-]*$`)
)

func (c *call) checkCredential(field, value string) *apiError {
	limit := maxCredential
	if c.quirks.KeyLimit255 {
		limit = shortMaxCredential
	}
	if len(value) > limit {
		return invalid("%s %s is longer than %d characters", field, value, limit)
	}
	if !c.quirks.AnyKeyCharacters && !credentialPattern.MatchString(value) {
		return invalid("%s %s may only contain letters, numbers, underscores and hyphens", field, value)
	}
	return nil
}

// expiry turns a lifetime, counted in units, into epoch milliseconds.
func (c *call) expiry(lifetime *int64JSON, unit time.Duration) (int64, *apiError) {
	if lifetime == nil || *lifetime == never {
		return never, nil
	}
	units := int64(*lifetime)
	if units <= 0 && c.quirks.BadLifetimeNeverExpires {
		return never, nil
	}

	now := c.now.UnixMilli()
	overflows := units > (math.MaxInt64-now)/unit.Milliseconds()
	if units <= 0 || overflows {
		return 0, invalid("Invalid key lifetime %d: it must be positive, or -1 for never", units)
	}
	return now + units*unit.Milliseconds(), nil
}

// checkGrants checks that the key has room for the added products, and that
// each scope belongs to one of those or to a product that it already has.
func (c *call) checkGrants(k *key, added []*productJSON, scopes []string) *apiError {
	if err := c.checkRoomForProducts(k, added); err != nil {
		return err
	}

	var allowed []string
	for _, product := range added {
		allowed = append(allowed, product.Scopes...)
	}
	for _, grant := range k.grants {
		if product := c.org.product(grant.Product); product != nil {
			allowed = append(allowed, product.Scopes...)
		}
	}

	for _, scope := range scopes {
		if !slices.Contains(allowed, scope) {
			distinct := slices.Compact(sorted(allowed))
			return invalid("Invalid scopes. Scopes must be contained in [%s]", strings.Join(distinct, ", ")).
				withApigeeCode("keymanagement.service.InvalidScopes")
		}
	}
	return nil
}

func (c *call) checkRoomForProducts(k *key, added []*productJSON) *apiError {
	count := len(k.grants)
	for i, product := range added {
		isRepeat := slices.Contains(added[:i], product)
		if !isRepeat && !k.hasProduct(product.Name) {
			count++
		}
	}
	if c.quirks.PlannedLimits && count > maxProductsPerKey {
		return precondition("A key may have at most %d API products", maxProductsPerKey)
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

// The checks below are for the quirks that refuse writes under something that is switched off.
// Calls that take access away skip them, with one exception: under RevokedKeyRefusesWrites,
// a revoked key's products cannot even be revoked or removed.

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

func (c *call) checkKeyActionAllowed(sent action) *apiError {
	if sent == revoke {
		return nil
	}
	return c.checkAppWritable()
}

func (c *call) checkKeyWritable() *apiError {
	if err := c.checkRevokedKeyWritable(); err != nil {
		return err
	}
	return c.checkAppWritable()
}

func (c *call) checkRevokedKeyWritable() *apiError {
	if c.key.revoked && c.quirks.RevokedKeyRefusesWrites {
		return precondition("Consumer key %s is revoked", c.key.value)
	}
	return nil
}
