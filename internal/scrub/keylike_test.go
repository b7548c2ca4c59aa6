package scrub

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

// letters is a run of n characters without a digit, and withDigit one with.
func letters(n int) string   { return strings.Repeat("k", n) }
func withDigit(n int) string { return letters(n-1) + "7" }

func TestLooksLikeKey(t *testing.T) {
	for text, want := range map[string]bool{
		"":                             false,
		withDigit(11):                  false,
		withDigit(12):                  true,
		letters(100):                   false,
		"123456789012":                 true,
		"ab+/cd_-ef7=":                 true,
		"my shop in 2024":              false,
		withDigit(12) + "@example.com": false,
	} {
		if got := LooksLikeKey(text); got != want {
			t.Errorf("LooksLikeKey(%q) = %t", text, got)
		}
	}
}

func TestName(t *testing.T) {
	for name, want := range map[string]string{
		"":                             "",
		withDigit(11):                  withDigit(11),
		withDigit(12):                  "k…k7",
		letters(23):                    letters(23),
		letters(24):                    "kkk…kkk",
		"ab-cd_ef-gh7":                 "a…h7",
		withDigit(11) + "@example.com": withDigit(11) + "@example.com",
		withDigit(12) + "@example.com": "k…k7@example.com",
		letters(24) + "@example.com":   "kkk…kkk@example.com",
		"ada.lovelace1815@example.com": "ada.lovelace1815@example.com",
		"my shop in 2024":              "my shop in 2024",
	} {
		if got := Name(name); got != want {
			t.Errorf("Name(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestLooksShifted(t *testing.T) {
	long, short := letters(14), letters(13)
	for _, test := range []struct {
		name, app, key, secret string
		want                   bool
	}{
		{"a short key", withDigit(14), short, long, true},
		{"no key", withDigit(14), "", "", true},
		{"a short secret", withDigit(14), long, short, true},
		{"a long key and secret", withDigit(14), long, long, false},
		{"a long key and no secret", withDigit(14), long, "", false},
		{"an app one character short", withDigit(13), short, short, false},
		{"an app without a digit", letters(100), short, short, false},
		{"an app of short words", withDigit(13) + "-" + short + " " + short, short, short, false},
		{"an app with one long word and a digit elsewhere", "v2-" + long, short, short, true},
	} {
		got := LooksShifted(test.app, sources.NewSecret(test.key), sources.NewSecret(test.secret))
		if got != test.want {
			t.Errorf("%s: got %t", test.name, got)
		}
	}
}

func TestReplyMasksKeysThatItWasNotGiven(t *testing.T) {
	for word, want := range map[string]string{
		withDigit(15):      withDigit(15),
		withDigit(16):      "kk…k7",
		letters(100):       letters(100),
		"ab-cd_ef-gh_ij-7": "ab…-7",
	} {
		if got := Reply("no key (" + word + ") here"); got != "no key ("+want+") here" {
			t.Errorf("%q becomes %q, want the word as %q", word, got, want)
		}
	}
}
