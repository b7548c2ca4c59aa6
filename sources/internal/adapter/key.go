package adapter

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// CheckKey returns why value is not a key, or nil. The ids are values beside it
// that a script could have put in its place, and advice says how to get real keys.
func CheckKey(field string, value sources.Secret, advice string, ids ...string) *sources.Problem {
	text := strings.TrimSpace(value.Reveal())
	switch {
	case text == "":
		return Problem(reason.MissingKey, field, "The entry has no %s. %s", field, advice)
	case input.IsPlaceholder(text):
		return Problem(reason.NotAKey, field, "The %s is a placeholder, not a key. %s", field, advice)
	case slices.Contains(ids, text):
		return Problem(reason.NotAKey, field, "The %s repeats an id, which is not a key. %s", field, advice)
	}
	return nil
}
