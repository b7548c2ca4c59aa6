package keys_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/keys"
)

func TestReadTakesAKeyAndASecret(t *testing.T) {
	for input, want := range map[string][2]string{
		"k":                        {"k", ""},
		"k\ns\n":                   {"k", "s"},
		"\ufeff k \r\n s\r\n\r":    {"k", "s"},
		"\xff\xfek\x00\n\x00s\x00": {"k", "s"}, // UTF-16
	} {
		given, err := keys.Read(t.Context(), strings.NewReader(input))
		if got := [2]string{given.Key.Reveal(), given.Secret.Reveal()}; err != nil || got != want {
			t.Errorf("%q is read as %q (%v), want %q", input, got, err, want)
		}
	}
	for _, input := range []string{"", "\nsecret", "a\nb\nc", strings.Repeat("k", 1<<20)} {
		if _, err := keys.Read(t.Context(), strings.NewReader(input)); err == nil {
			t.Errorf("%.20q is accepted", input)
		}
	}
}

func TestReadEndsOnAnInterrupt(t *testing.T) {
	silent, writer := io.Pipe()
	defer writer.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	if _, err := keys.Read(ctx, silent); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestParseAppNeedsOneOwnerAndAnApp(t *testing.T) {
	app, err := keys.ParseApp(" Ada@Example.com", "", "Mobile")
	if err != nil || app.Owner.Name != "ada@example.com" || app.Name != "Mobile" {
		t.Errorf("got %+v and %v", app, err)
	}
	for _, flags := range [][3]string{
		{"", "", "mobile"},
		{"ada@example.com", "billing", "mobile"},
		{"billing", "", "mobile"},
		{"", "..", "mobile"},
		{"", "billing", "."},
	} {
		if _, err := keys.ParseApp(flags[0], flags[1], flags[2]); err == nil {
			t.Errorf("%q is accepted", flags)
		}
	}
}

func TestParseLifetime(t *testing.T) {
	const invalid = 0
	for text, want := range map[string]time.Duration{
		"90d": 90 * 24 * time.Hour, "12h": 12 * time.Hour, "1s": time.Second,
		"0d": invalid, "-1d": invalid, "1.5d": invalid, "999999d": invalid, "500ms": invalid, "90": invalid,
	} {
		if got, err := keys.ParseLifetime(text); got != want || (err != nil) != (want == invalid) {
			t.Errorf("%q is read as %s (%v), want %s", text, got, err, want)
		}
	}
}
