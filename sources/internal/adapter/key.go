package adapter

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// sampleValue matches what the vendors' examples and tools put in place of a key.
var sampleValue = regexp.MustCompile(`(?i)^(\{.*\}|\$[a-z_]+|%[a-z_]+%|@Microsoft\.KeyVault\(.*\)|System\.Security\.SecureString|` +
	`string|change_?me|my[_-]?(api[_-]?)?key([_-]?here)?|(primary|secondary|user|api|app)[_-]?key)$`)

// CheckKey returns why value is not a key, or nil. The ids are values beside it
// that a script could have put in its place, and advice says how to get real keys.
func CheckKey(field string, value sources.Secret, advice string, ids ...string) *sources.Problem {
	text := strings.TrimSpace(value.Reveal())
	switch {
	case text == "":
		return Problem(reason.MissingKey, field, "The entry has no %s. %s", field, advice)
	case input.IsPlaceholder(text), sampleValue.MatchString(text):
		return Problem(reason.NotAKey, field, "The %s is a placeholder, not a key. %s", field, advice)
	case slices.Contains(ids, text):
		return Problem(reason.NotAKey, field, "The %s repeats an id, which is not a key. %s", field, advice)
	}
	return nil
}
