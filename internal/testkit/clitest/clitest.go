// Package clitest runs the built keyhaul binary against a simulated org on loopback.
// Files and a command line go in; the output, the exit code and the state of the org come out.
//
//	w := clitest.New(t, sim.Config{})
//	w.File("keys.csv", sample.CSV(owners))
//	w.Run("apply", "keys.csv", "--yes").Expect(0)
//	w.ExpectOrg(owners)
//
// The org, its address, its token and a high rate reach the binary through the
// environment, which holds nothing of the caller's but PATH.
package clitest

import (
	"net/http"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
)

// Token is the one that a World's org accepts.
const Token = "ya29.made-up-token-for-tests-0123456789"

// A World is a working folder and an org.
type World struct {
	T   testing.TB
	Org *sim.Server
	URL string
	// Dir is the working folder, and TempDir the binary's TMPDIR.
	Dir, TempDir string
	// Env is the binary's whole environment.
	Env map[string]string

	handler       atomic.Pointer[http.HandlerFunc]    // set by Intercept
	allowedAccess atomic.Pointer[map[sim.Access]bool] // set by Guard; nil allows all
}

// New starts an org. Unless cfg says otherwise, it has sample.Products and takes Token.
// Under go test -short, it skips the test.
func New(t testing.TB, cfg sim.Config) *World {
	if testing.Short() {
		t.Skip("this test needs the binary")
	}
	w := &World{T: t, Dir: t.TempDir(), TempDir: t.TempDir()}

	cfg = withDefaults(cfg)
	callersHook := cfg.AfterWrite
	cfg.AfterWrite = func(write sim.Write) {
		w.checkAccess(write)
		if callersHook != nil {
			callersHook(write)
		}
	}
	w.Org = sim.New(cfg)

	w.Intercept(nil)
	server := NewServer(http.HandlerFunc(w.serve))
	t.Cleanup(server.Close)
	w.URL = server.URL

	w.Env = map[string]string{
		"PATH":   os.Getenv("PATH"),
		"HOME":   t.TempDir(),
		"TMPDIR": w.TempDir,
		"GORACE": "halt_on_error=1 atexit_sleep_ms=0",

		"KEYHAUL_ORG":      cfg.Org,
		"KEYHAUL_ENDPOINT": w.URL,
		"KEYHAUL_RATE":     "5000",
		"APIGEE_TOKEN":     cfg.Token,

		// Should a test drop its credentials, the search for others ends here and not at a metadata service.
		"GOOGLE_APPLICATION_CREDENTIALS": filepath.Join(w.Dir, "no-credentials.json"),
		"AWS_EC2_METADATA_DISABLED":      "true",
		"AZURE_TOKEN_CREDENTIALS":        "EnvironmentCredential",
	}
	return w
}

func withDefaults(cfg sim.Config) sim.Config {
	if cfg.Products == nil && !cfg.AnyProduct {
		cfg.Products = sample.Products
	}
	if cfg.Token == "" {
		cfg.Token = Token
	}
	if cfg.Org == "" {
		cfg.Org = sim.DefaultOrg
	}
	return cfg
}

func (w *World) serve(rw http.ResponseWriter, r *http.Request) {
	handler := *w.handler.Load()
	handler(rw, r)
}

// Intercept puts a handler in front of the org; it passes a call on with w.Org.ServeHTTP. Nil takes it away.
func (w *World) Intercept(handler http.HandlerFunc) {
	if handler == nil {
		handler = w.Org.ServeHTTP
	}
	w.handler.Store(&handler)
}

// Seed puts owners into the org.
func (w *World) Seed(owners ...sim.Owner) {
	w.T.Helper()
	if err := w.Org.Seed(owners...); err != nil {
		w.T.Fatal(err)
	}
}

// Path is the full path of a file in the working folder.
func (w *World) Path(name string) string { return filepath.Join(w.Dir, name) }

// File writes a file in the working folder and returns its name.
func (w *World) File(name, content string) string {
	w.T.Helper()
	path := w.Path(name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		w.T.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		w.T.Fatal(err)
	}
	return name
}

// Read returns a file of the working folder.
func (w *World) Read(name string) string {
	w.T.Helper()
	content, err := os.ReadFile(w.Path(name))
	if err != nil {
		w.T.Fatal(err)
	}
	return string(content)
}
