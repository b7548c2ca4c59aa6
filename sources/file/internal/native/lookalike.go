package native

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/keyhaul/keyhaul/internal/input"
)

// ordinaryNames are columns that happen to be a letter or two from a field's name.
var ordinaryNames = strings.Fields(`appid developerid appgroupid applicationid productid clientip
	approver score stage start stale locked replication production project names`)

// These are sorted, so that a name near two of them always gets the same message.
var (
	knownNames    = slices.Sorted(maps.Keys(fieldsByName))
	knownPrefixes = slices.Sorted(maps.Keys(attributePrefixes))
)

// nearMiss returns the field that name seems to be a misspelling of.
func nearMiss(name string) field {
	if prefix, _, dotted := strings.Cut(name, "."); dotted {
		for _, known := range knownPrefixes {
			if input.IsTypo(fold(prefix), known) {
				return attributePrefixes[known]
			}
		}
	}

	name = fold(name)
	if slices.Contains(ordinaryNames, name) {
		return noField
	}
	for _, known := range knownNames {
		if input.IsTypo(name, known) {
			return fieldsByName[known]
		}
	}
	return noField
}

// isPlainName reports whether name is up to four words. A header or a JSON name
// that is anything else may be a key, and is never shown.
func isPlainName(name string) bool { return plainName().MatchString(name) }

// plainName is slow to compile, and most runs do not need it.
var plainName = sync.OnceValue(func() *regexp.Regexp {
	const (
		word          = `\p{Lu}?\p{Ll}{1,13}|\p{Lu}{1,12}`
		separatedWord = `[ _.(/-]+(?:` + word + `|\d)`
		camelCaseWord = `\p{Lu}\p{Ll}{1,12}|ID`
	)
	return regexp.MustCompile(`^_*(?:` + word + `)(?:` + separatedWord + `|` + camelCaseWord + `){0,3}\d?[):?]?$`)
})
