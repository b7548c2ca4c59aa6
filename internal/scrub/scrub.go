// Package scrub takes secrets out of text that keyhaul did not write itself.
package scrub

import (
	"net/url"
	"regexp"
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

// Reply is Known for a server's words, which may also quote keys that the
// request did not hold: any long word with a digit in it is masked too.
func Reply(text string, secrets ...sources.Secret) string {
	return word.ReplaceAllStringFunc(Known(text, secrets...), func(w string) string {
		if len(w) >= 16 && strings.ContainsAny(w, "0123456789") {
			return sources.NewSecret(w).Masked()
		}
		return w
	})
}
