package modeltest

import (
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/sources"
)

// quotedKey is then in every source, since a job can hide only a key that it knows. It has expired, so it takes no write.
const quotedKey = "k0"

// hidden is in the middle of every key and secret, where no mask shows it.
const hidden = "Zq7Xw9Jv4Tn8Rb2Lm6Hc3Yd5"

const firstSecret = "s1"

// lastKey takes the place of a source's only row when that is deleted.
const lastKey = "k9"

// Histories use short names: "k1" for a key that a source may list, "x1" for one that only the org has.
var (
	listedKeys   = []string{"k1", "k2", "k3", "k4", lastKey}
	unlistedKeys = []string{"x1", "x2"}

	// adminProduct is in no source, so that who put it on a key is never in doubt.
	adminProduct   = "extra"
	sourceProducts = []string{"gold", "silver", "vetted"}
	orgProducts    = []sim.Product{
		{Name: "gold", Scopes: []string{"read", "write"}},
		{Name: "silver", Scopes: []string{"list"}},
		{Name: "vetted", Scopes: []string{"audit"}, Manual: true},
		{Name: adminProduct, Scopes: []string{"more"}},
	}

	expiryDates = map[string]time.Time{
		past:  time.Now().Add(-1000 * time.Hour),
		soon:  time.Now().Add(1000 * time.Hour),
		later: time.Now().Add(2000 * time.Hour),
	}
)

func appNames() []string {
	apps := []string{"ada@example.com/web", "ada@example.com/ios", "team/api", "team/bot", "bob@example.com/cli"}
	return append(apps, "team/"+keyValue(quotedKey))
}

func attributeValues() []string {
	return []string{"a", "b", "c", "was " + keyValue(quotedKey)}
}

func scopesOf(product string) []string {
	for _, p := range orgProducts {
		if p.Name == product {
			return p.Scopes
		}
	}
	return nil
}

func keyValue(key string) string { return key + "AA" + hidden + "AA" + key }

func secretValue(key, secret string) string {
	if secret == "" {
		return ""
	}
	return secret + hidden + key
}

func maskedKey(key string) string { return sources.NewSecret(keyValue(key)).Masked() }

// spare starts the name of a key that no history chose: a generated or a throwaway key.
const spare = "spare"

func keyName(value string) string {
	if strings.Contains(value, hidden) {
		return value[:2]
	}
	return spare + "-" + value
}

func isSpare(subject string) bool { return strings.HasPrefix(subject, spare) }
func isApp(subject string) bool   { return strings.Contains(subject, "/") }

func isKey(subject string) bool { return len(subject) == 2 || isSpare(subject) }

func isDeveloper(owner string) bool { return strings.Contains(owner, "@") }

func ownerOf(app string) string {
	owner, _, _ := strings.Cut(app, "/")
	return owner
}

func nameOf(app string) string {
	_, name, _ := strings.Cut(app, "/")
	return name
}

func expiryName(date time.Time) string {
	switch {
	case date.IsZero():
		return never
	case date.Before(time.Now()):
		return past
	case date.Before(expiryDates[soon].Add(500 * time.Hour)):
		return soon
	}
	return later
}
