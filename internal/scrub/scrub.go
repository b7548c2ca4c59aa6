// Package scrub takes text that keyhaul did not write itself, and gives it back
// without the secrets that are known to be in it and the words that look like keys.
package scrub

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/sources"
)

// A value this short also occurs inside ordinary words, which give nothing away.
const shortValue = 8

var word = regexp.MustCompile(`[A-Za-z0-9_-]+`)

// Known replaces each of the secrets in text with "…".
func Known(text string, secrets ...sources.Secret) string {
	for _, secret := range secrets {
		value := secret.Reveal()
		if value == "" {
			continue
		}
		if len(value) >= shortValue || word.FindString(value) != value {
			text = strings.ReplaceAll(text, value, "…")
			if strings.ContainsAny(text, "%+") {
				text = strings.ReplaceAll(text, url.QueryEscape(value), "…")
			}
		} else if strings.Contains(text, value) {
			text = word.ReplaceAllStringFunc(text, func(w string) string {
				if w == value {
					return "…"
				}
				return w
			})
		}
	}
	return text
}

// WorthHiding leaves out the values that are so short that to blank them in a name would point at them.
func WorthHiding(secrets ...sources.Secret) []sources.Secret {
	return slices.DeleteFunc(secrets, func(s sources.Secret) bool { return len(s.Reveal()) < shortValue })
}

// Blanked reports whether Known has taken something out of text.
func Blanked(text string) bool { return strings.Contains(text, "…") }

// Reply is Known for a server's words, which may also quote keys that the
// request did not hold: any long word with a digit in it is masked too.
func Reply(text string, secrets ...sources.Secret) string {
	return word.ReplaceAllStringFunc(Known(text, secrets...), func(w string) string {
		if inReply.matches(w) {
			return sources.NewSecret(w).Masked()
		}
		return w
	})
}
