package auth_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee/auth"
	"github.com/keyhaul/keyhaul/internal/rest"
)

func TestCancellationEndsATokenCommand(t *testing.T) {
	started := filepath.Join(t.TempDir(), "started")
	if err := syscall.Mkfifo(started, 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = os.ReadFile(started)
		cancel()
	}()

	// Left to run, the command would succeed.
	command := fmt.Sprintf("echo token; echo > %q; exec sleep 20", started)
	if _, err := rest.FetchToken(ctx, auth.Credentials{Command: command}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestCancellationEndsACallToTheTokenService(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	finished := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		cancel()
		<-finished
	}))
	defer server.Close()
	defer close(finished)

	file := filepath.Join(t.TempDir(), "credentials.json")
	user := fmt.Appendf(nil, `{"type":"authorized_user","client_id":"c","refresh_token":"r","token_uri":%q}`, server.URL)
	if err := os.WriteFile(file, user, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := rest.FetchToken(ctx, auth.Credentials{File: file}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
