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

// Blank stands where a secret was.
const Blank = "…"

// minDistinctive is the length below which a value also occurs inside ordinary words, which give nothing away.
const minDistinctive = 8

var wordPattern = regexp.MustCompile(`[A-Za-z0-9_-]+`)

// Known replaces each of a few secrets in text with "…", short ones too. For many, see Scrubber.
func Known(text string, secrets ...sources.Secret) string {
	for _, secret := range secrets {
		value := secret.Reveal()
		switch {
		case value == "":
		case isShortWord(value):
			text = blankWord(text, value)
		default:
			text = blankAnywhere(text, value)
		}
	}
	return text
}

func isShortWord(value string) bool {
	return len(value) < minDistinctive && wordPattern.FindString(value) == value
}

// blankWord blanks value only where it is a whole word.
func blankWord(text, value string) string {
	if !strings.Contains(text, value) {
		return text
	}
	return wordPattern.ReplaceAllStringFunc(text, func(word string) string {
		if word == value {
			return Blank
		}
		return word
	})
}

// blankAnywhere blanks value as it is, and as a URL's query spells it.
func blankAnywhere(text, value string) string {
	text = strings.ReplaceAll(text, value, Blank)
	if strings.ContainsAny(text, "%+") {
		text = strings.ReplaceAll(text, url.QueryEscape(value), Blank)
	}
	return text
}

// Reveals reports whether text holds one of the secrets. It passes over those that are short enough to occur by chance.
func Reveals(text string, secrets ...sources.Secret) bool {
	return slices.ContainsFunc(secrets, func(s sources.Secret) bool {
		return len(s.Reveal()) >= minDistinctive && strings.Contains(text, s.Reveal())
	})
}

// Blanked reports whether Known or a Scrubber has taken something out of text.
func Blanked(text string) bool { return strings.Contains(text, Blank) }

// Reply is Known for a server's words, which may also quote keys that the
// request did not hold: any long word with a digit in it is masked too.
func Reply(text string, secrets ...sources.Secret) string {
	return wordPattern.ReplaceAllStringFunc(Known(text, secrets...), func(word string) string {
		if inReply.matches(word) {
			return sources.NewSecret(word).Masked()
		}
		return word
	})
}
