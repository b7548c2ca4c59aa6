// Package entry holds what the gateways' formats share in turning an entry
// into a record.
package entry

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Problem formats a problem.
func Problem(code sources.Reason, field, format string, args ...any) *sources.Problem {
	return &sources.Problem{Reason: code, Field: field, Message: fmt.Sprintf(format, args...)}
}

// Malformed is the problem of an entry that could not be decoded.
func Malformed(err error) *sources.Problem {
	return Problem(reason.MalformedRecord, "", "The entry cannot be read: %v. Mend it, or export it again.", err)
}

// Word returns a state as the vendor spells it, whatever a script has done to its case.
func Word(state input.Text) string { return strings.ToLower(strings.TrimSpace(string(state))) }

// Warn adds a warning to r.
func Warn(r *sources.Record, code sources.Reason, field, format string, args ...any) {
	r.Warnings = append(slices.Clip(r.Warnings), *Problem(code, field, format, args...))
}

// Remark warns of a number of things, unless it is 0. The format has one %s, for "3 nouns".
func Remark(sink sources.Sink, count int, noun string, code sources.Reason, format string) {
	if count > 0 {
		sink.Warn(*Problem(code, "", format, display.Count(count, noun)))
	}
}

// sampleValue matches what the vendors' examples and tools put in place of a key.
var sampleValue = regexp.MustCompile(`(?i)^(\{.*\}|\$[a-z_]+|%[a-z_]+%|@Microsoft\.KeyVault\(.*\)|System\.Security\.SecureString|` +
	`string|change_?me|my[_-]?(api[_-]?)?key([_-]?here)?|(primary|secondary|user|api|app)[_-]?key)$`)

// CheckKey returns why value is not a key, or nil. The ids are values beside it
// that a script could have put in its place, and advice says how to get real keys.
func CheckKey(field string, value sources.Secret, advice string, ids ...string) *sources.Problem {
	switch text := strings.TrimSpace(value.Reveal()); {
	case text == "":
		return Problem(reason.MissingKey, field, "The entry has no %s. %s", field, advice)
	case input.IsPlaceholder(text), sampleValue.MatchString(text):
		return Problem(reason.NotAKey, field, "The %s is a placeholder, not a key. %s", field, advice)
	case slices.Contains(ids, text):
		return Problem(reason.NotAKey, field, "The %s repeats an id, which is not a key. %s", field, advice)
	}
	return nil
}

// Secrets are the keys and secrets of one entry. People paste them into names,
// descriptions and tags, from where they would reach reports.
type Secrets []sources.Secret

// A shorter value also occurs by chance, and gives nothing away.
const shortestTelling = 8

func (s Secrets) occurIn(text string) bool {
	return slices.ContainsFunc(s, func(secret sources.Secret) bool {
		return len(secret.Reveal()) >= shortestTelling && strings.Contains(text, secret.Reveal())
	})
}

// Safe returns text, or "" if it holds one of the secrets.
func (s Secrets) Safe(text string) string {
	if s.occurIn(text) {
		return ""
	}
	return text
}

// Fields takes the empty and the telling values out of fields.
func (s Secrets) Fields(fields map[string]string) map[string]string {
	maps.DeleteFunc(fields, func(name, value string) bool { return s.Safe(value) == "" || s.occurIn(name) })
	return fields
}

// Apigee's limits. A gateway's labels are not worth losing a key over.
const (
	maxAttributes     = 18
	maxAttributeValue = 2048
)

// Attributes merges the sets, earlier ones first, as far as Apigee has room,
// and warns on r of what is left out.
func (s Secrets) Attributes(r *sources.Record, sets ...map[string]string) map[string]string {
	attributes := map[string]string{}
	for _, set := range sets {
		for _, name := range slices.Sorted(maps.Keys(set)) {
			var why string
			switch value := set[name]; {
			case value == "":
				continue
			case s.occurIn(name):
				name, why = "…", "its name holds the key"
			case s.occurIn(value):
				why = "it holds the key"
			case attributes[name] != "":
				why = "another has that name"
			case len(value) > maxAttributeValue:
				why = "it is longer than the 2 KB that Apigee takes"
			case len(attributes) == maxAttributes:
				why = "Apigee takes only 18"
			default:
				attributes[name] = value
				continue
			}
			Warn(r, reason.NotCarried, "attributes", "The attribute %q is left out: %s.", name, why)
		}
	}
	if len(attributes) == 0 {
		return nil
	}
	return attributes
}
