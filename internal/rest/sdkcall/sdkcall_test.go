package sdkcall

import (
	"context"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/sources"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// get plays an SDK that asks for address, when the source is at base.
func get(t *testing.T, base, address string, retryFor time.Duration) (attempts int, err error) {
	t.Helper()
	caller, err := New(sources.Connection{RetryFor: retryFor}, base, 1e6)
	if err != nil {
		t.Fatal(err)
	}
	defer caller.Close()
	err = caller.Call(t.Context(), func(ctx context.Context) error {
		attempts++
		req, _ := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
		resp, err := caller.Do(req)
		if err != nil {
			return err
		}
		return resp.Body.Close()
	})
	return attempts, err
}

func TestCallsThatAreNotWorthRepeating(t *testing.T) {
	throttling := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	}))
	defer throttling.Close()
	untrusted := httptest.NewUnstartedServer(nil)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()

	for want, c := range map[string]struct{ base, address string }{
		"stays spent":                  {throttling.URL, throttling.URL},
		"--ca-file":                    {untrusted.URL, untrusted.URL},
		"refusing to send credentials": {untrusted.URL, throttling.URL},
	} {
		if attempts, err := get(t, c.base, c.address, time.Minute); attempts != 1 || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v after %d attempts, want %q after one", err, attempts, want)
		}
	}
}

func TestRetryAfterMayBeADate(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat))
		w.WriteHeader(http.StatusServiceUnavailable)
	}))
	defer server.Close()
	attempts, err := get(t, server.URL, server.URL, time.Second)
	if attempts != 1 || err == nil || !strings.Contains(err.Error(), "keeps failing") {
		t.Errorf("got %v after %d attempts, want to give up after one", err, attempts)
	}
}

func TestAServerThatNeverAnswersIsCalledUnreachable(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer server.Close()
	if _, err := get(t, server.URL, server.URL, time.Millisecond); err == nil || !strings.Contains(err.Error(), "cannot reach") {
		t.Errorf("got %v", err)
	}
}
