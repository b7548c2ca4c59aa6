package native

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Ordinary column names that happen to be a letter or two from a field's.
var innocent = strings.Fields(`appid developerid appgroupid applicationid productid clientip
	approver score stage start stale locked replication production project names`)

// In order, so that a name near two of them always gets the same message.
var (
	knownNames    = slices.Sorted(maps.Keys(fieldsByName))
	knownPrefixes = slices.Sorted(maps.Keys(attributePrefixes))
)

// nearMiss returns the field that name seems to be a misspelling of.
func nearMiss(name string) field {
	if prefix, _, dotted := strings.Cut(name, "."); dotted {
		for _, known := range knownPrefixes {
			if isSlip(fold(prefix), known) {
				return attributePrefixes[known]
			}
		}
	}
	name = fold(name)
	if slices.Contains(innocent, name) {
		return ignored
	}
	for _, known := range knownNames {
		if isSlip(name, known) {
			return fieldsByName[known]
		}
	}
	return ignored
}

// isSlip reports whether typed is a slip of the fingers away from known. The
// shorter a name is, the more real words lie near it, and the less is allowed.
func isSlip(typed, known string) bool {
	if len(known) < 3 || len(typed) < 2 || len(typed) > len(known)+2 || len(typed) < len(known)-2 {
		return false
	}
	switch levenshtein.ComputeDistance(typed, known) {
	case 1:
		return len(known) > 4 || len(typed) != len(known)
	case 2:
		return len(known) > 8 || slices.Equal(slices.Sorted(slices.Values([]byte(typed))), slices.Sorted(slices.Values([]byte(known))))
	}
	return false
}

var (
	statusWords = strings.Fields("status revok inactive isactive isvalid blocked enabled disabled deactivated suspended")
	expiryWords = strings.Fields("expir validto validthr validuntil")
)

// hint returns the field that limits access, and that an unknown name speaks of.
func hint(name string) field {
	name = fold(name)
	inName := func(word string) bool { return strings.Contains(name, word) }
	switch {
	case slices.ContainsFunc(statusWords, inName), strings.HasSuffix(name, "state"):
		return status
	case slices.ContainsFunc(expiryWords, inName), name == "ttl":
		return expiresAt
	}
	return ignored
}

// plainName matches a few words. A header or a JSON name that is anything else may be a key.
var plainName = regexp.MustCompile(`^_*(?:\p{Lu}?\p{Ll}{1,13}|\p{Lu}{1,12})(?:[ _.(/-]+(?:\p{Lu}?\p{Ll}{1,13}|\p{Lu}{1,12}|\d)|\p{Lu}\p{Ll}{1,12}|ID){0,3}\d?[):?]?$`)
