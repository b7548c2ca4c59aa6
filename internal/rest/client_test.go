package rest

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/sources"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type countingTokens struct{ n int }

func (c *countingTokens) Token() (*oauth2.Token, error) {
	c.n++
	return &oauth2.Token{AccessToken: fmt.Sprint("token-", c.n)}, nil
}

func serve(t *testing.T, handler http.HandlerFunc) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	client, err := New(Config{Base: server.URL, DefaultRate: 1000, Tokens: &countingTokens{}, Connection: sources.Connection{RetryFor: time.Minute}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

func TestWhatIsRepeated(t *testing.T) {
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprint(w, body)
		}
	}
	for _, c := range []struct {
		name        string
		first       http.HandlerFunc
		read, write string
	}{
		{"429", answer(429, `{}`), "repeated", "repeated"},
		{"quota as 403", answer(403, `{"reason":"RATE_LIMIT_EXCEEDED"}`), "repeated", "repeated"},
		{"locked", answer(400, `{"message":"the resource is locked by another operation"}`), "repeated", "repeated"},
		{"expired token", answer(401, `{}`), "repeated", "repeated"},
		{"503", answer(503, `{}`), "repeated", "unclear"},
		{"a proxy's page", answer(200, `<html>`), "repeated", "unclear"},
		{"cut off", answer(200, `{"a":`), "repeated", "unclear"},
		{"lost", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, "repeated", "unclear"},
		{"missing", answer(404, `{}`), "missing", "missing"},
		{"no such route", answer(404, `<html>`), "refused", "refused"},
		{"redirect", http.RedirectHandler("http://localhost:1/", http.StatusTemporaryRedirect).ServeHTTP, "stop", "stop"},
	} {
		for method, want := range map[string]string{http.MethodGet: c.read, http.MethodPost: c.write} {
			t.Run(c.name+" "+method, func(t *testing.T) {
				t.Parallel()
				var calls atomic.Int32
				_, err := serve(t, func(w http.ResponseWriter, r *http.Request) {
					if calls.Add(1) == 1 {
						c.first(w, r)
					} else {
						fmt.Fprint(w, `{}`)
					}
				}).Call(t.Context(), Request{Method: method})
				got := "refused"
				switch {
				case calls.Load() == 2 && err == nil:
					got = "repeated"
				case calls.Load() != 1 || err == nil:
					got = fmt.Sprint(calls.Load(), " calls")
				case errors.Is(err, ErrUnclear):
					got = "unclear"
				case IsMissing(err):
					got = "missing"
				case IsStop(err):
					got = "stop"
				}
				if got != want {
					t.Errorf("%s (%v), want %s", got, err, want)
				}
			})
		}
	}
}

func TestTokensThatAreAllRefusedStopTheJob(t *testing.T) {
	client := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, fmt.Sprintf(`{"message":"bad %s"}`, r.Header.Get("Authorization")), http.StatusUnauthorized)
	})
	if _, err := client.Call(t.Context(), Request{}); !IsStop(err) || strings.Contains(err.Error(), "token-") {
		t.Errorf("got %v, want a stop that does not show the token", err)
	}
}

func TestErrorsShowNoSecret(t *testing.T) {
	key := sources.NewSecret("abcdefghijklmnop")
	for _, handler := range []http.HandlerFunc{
		func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, fmt.Sprintf(`{"error":{"message":"no %s"}}`, r.URL), http.StatusBadRequest)
		},
		func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		_, err := serve(t, handler).Call(t.Context(), Request{Method: http.MethodDelete, Path: Path("keys", key.Reveal()), Hide: []sources.Secret{key}})
		if err == nil || strings.Contains(fmt.Sprintf("%+v", err), key.Reveal()) || !strings.Contains(err.Error(), key.Masked()) {
			t.Errorf("got %v, want an error with the key masked", err)
		}
	}
}

func TestParseBase(t *testing.T) {
	for address, ok := range map[string]bool{
		"https://example.com/prefix/": true, "http://127.0.0.1:8080": true, "http://localhost": true, "http://[::1]:1": true,
		"http://example.com": false, "https://user:hunter2@example.com": false, "https://example.com?token=hunter2": false, "example.com": false, "ftp://example.com": false,
	} {
		if _, err := ParseBase(address, false); (err == nil) != ok || err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", address, err)
		}
	}
}
