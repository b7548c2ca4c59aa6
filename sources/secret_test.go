package sources_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/keyhaul/keyhaul/sources"
)

func TestSecretCannotPrintItself(t *testing.T) {
	const value = "hunter2hunter2"
	secret := sources.NewSecret(value)
	holder := struct {
		Exported sources.Secret
		hidden   sources.Secret
	}{secret, secret}

	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%q", "%x", "%d"} {
		fmt.Fprintf(&out, verb+verb+verb, secret, holder, &holder)
	}
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "secret", secret, "holder", holder)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "secret", secret, "holder", holder)
	if err := json.NewEncoder(&out).Encode(holder); err != nil {
		t.Fatal(err)
	}
	if err := yaml.NewEncoder(&out).Encode(holder); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Contains(text, value) || strings.Contains(text, fmt.Sprintf("%x", value)) {
		t.Errorf("the value shows in:\n%s", text)
	}
}

func TestMaskedShowsAtMostAQuarter(t *testing.T) {
	for value, want := range map[string]string{
		"": "", "abc": "…", "abcd": "…d", "abcdefgh": "a…h", "äbcdefghijkö": "ä…kö", strings.Repeat("abcde", 20): "abcd…bcde",
	} {
		if got := sources.NewSecret(value).Masked(); got != want {
			t.Errorf("%q is masked as %q, want %q", value, got, want)
		}
	}
}

func TestSecretKeepsEveryDigitOfANumber(t *testing.T) {
	var secrets []sources.Secret
	if err := json.Unmarshal([]byte(`["007", 12345678901234567890123, 1e5, null]`), &secrets); err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"007", "12345678901234567890123", "1e5", ""} {
		if got := secrets[i].Reveal(); got != want {
			t.Errorf("read %q, want %q", got, want)
		}
	}
}
