package gateway

import (
	"context"
	"errors"
	"testing"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

type readFunc func() error

func (f readFunc) Read(context.Context, sources.Sink) error { return f() }

func TestAFixedTokenIsFetchedForTheRead(t *testing.T) {
	// A token that is empty must not let the gateway fall back on other credentials.
	for printed, want := range map[string]string{"fresh": "fresh", "": "", "Bearer fresh": ""} {
		sent := ""
		live := Live{New: func(s Settings) (sources.Source, error) {
			return readFunc(func() error {
				sent = s.Token.Reveal()
				return nil
			}), nil
		}}
		source, err := live.Open(Settings{Token: sources.NewSecret("outranked"), Tokens: rest.FixedToken(sources.NewSecret(printed))})
		if err != nil {
			t.Fatal(err)
		}
		err = source.Read(t.Context(), nil)
		if sent != want || (err == nil) != (want != "") {
			t.Errorf("for %q the gateway got %q, and the error is %v", printed, sent, err)
		}
	}
}

func TestOpenRefusesSettingsBeforeAnyFetch(t *testing.T) {
	wrong := errors.New("wrong")
	live := Live{New: func(Settings) (sources.Source, error) { return nil, wrong }}
	if _, err := live.Open(Settings{Tokens: rest.FixedToken(sources.NewSecret("fresh"))}); !errors.Is(err, wrong) {
		t.Errorf("got %v", err)
	}
}
