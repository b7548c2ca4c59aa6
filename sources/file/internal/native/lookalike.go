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

var (
	statusWords = strings.Fields("status revok inactive isactive isvalid blocked enabled disabled deactivated suspended")
	expiryWords = strings.Fields("expir validto validthr validuntil notafter")
	// expiryNames are too short or too common to look for inside a name.
	expiryNames = strings.Fields("ttl exp enddate endsat endson")
)

// hint returns fieldStatus or fieldExpiresAt if an unknown name speaks of one.
// To ignore such a column could leave a key working that should not.
func hint(name string) field {
	name = fold(name)
	inName := func(word string) bool { return strings.Contains(name, word) }
	switch {
	case slices.ContainsFunc(statusWords, inName), strings.HasSuffix(name, "state"):
		return fieldStatus
	case slices.ContainsFunc(expiryWords, inName), slices.Contains(expiryNames, name):
		return fieldExpiresAt
	}
	return noField
}

// saysOff reports whether text is a status that is off, and too long a word to be a plain "no".
func saysOff(text string) bool {
	if len(text) <= len("false") || len(text) > len("deactivated") {
		return false
	}
	meaning, err := input.ParseStatus(text)
	return err == nil && meaning == input.Off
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
