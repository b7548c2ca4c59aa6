package sourcetest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

const (
	defaultSize = 12
	// maxTargets is how many of a reading's calls each fault is tried on.
	maxTargets = 10
	// longRetry is the RetryFor of a source that is to ride out a fault or meets none.
	longRetry = 20 * time.Second
)

// A Gateway describes a live source to the suite.
type Gateway struct {
	// Serve returns a stand-in that holds the fixture and accepts Token.
	// It is called for each reading, and must answer concurrent calls.
	Serve func(Fixture) http.Handler
	// New returns the source for the stand-in at url. It must pass conn on.
	New func(url string, conn sources.Connection) sources.Source
	// Size is a number of keys that the stand-in spreads over several pages. The default is 12.
	Size int
	// IsRead accepts calls other than GET that change nothing.
	IsRead func(*http.Request) bool
	// NameOnlyCalls are parts of the calls that give only names. If one is refused, the
	// source may go on with ids in their place, but must warn and keep every key.
	NameOnlyCalls []string
}

// Test runs the suite.
func (g Gateway) Test(t *testing.T) {
	t.Helper()
	runChecks(t, g.checks())
}

func (g Gateway) checks() []check {
	g.Size = cmp.Or(g.Size, defaultSize)
	return append(commonChecks(g.reader(&proxy{}, longRetry), g.Size),
		check{"paging", g.paging},
		check{"empty gateway", g.empty},
		check{"failure halfway", g.neverShorter(refuse(http.StatusInternalServerError))},
		check{"refusal halfway", g.neverShorter(refuse(http.StatusBadRequest))},
		check{"401 halfway", g.neverShorter(refuse(http.StatusUnauthorized))},
		check{"endless 429", g.neverShorter(refuse(http.StatusTooManyRequests))},
		check{"dropped connection", g.neverShorter(dropConnection)},
		check{"cut-off reply", g.neverShorter(cutOff)},
		check{"empty reply", g.neverShorter(answer(""))},
		check{"login page", g.neverShorter(answer("<!DOCTYPE html><html><body>Sign in</body></html>"))},
		check{"401", g.unauthorized},
		check{"one 429", g.ridesOut(refuse(http.StatusTooManyRequests))},
		check{"one 503", g.ridesOut(refuse(http.StatusServiceUnavailable))},
		check{"one dropped connection", g.ridesOut(dropConnection)},
		check{"cancelled in a call", g.cancelledInCall},
		check{"redirect to another host", g.redirect},
	)
}

// reader returns a reader whose calls pass p. Every reading is held to making
// no write and to giving no secret away.
func (g Gateway) reader(p *proxy, retryFor time.Duration) reader {
	return func(ctx context.Context, f Fixture, sink Sink) (reading, error) {
		var wrote atomic.Pointer[string]
		standIn := g.Serve(f)
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if g.isWrite(req) {
				wrote.Store(new(callOf(req)))
			}
			p.serve(w, req, standIn)
		}))

		var log strings.Builder // the handler locks around its writes
		logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
		source := g.New(server.URL, sources.Connection{Rate: 1e6, RetryFor: retryFor, Logger: logger})
		r := reading{Sink: sink}
		r.err = source.Read(ctx, &r.Sink)
		server.Close()

		if call := wrote.Load(); call != nil {
			return r, fmt.Errorf("the source sent a write: %s", *call)
		}
		return r, r.keptSecrets(log.String())
	}
}

func (g Gateway) isWrite(req *http.Request) bool {
	if req.Method == http.MethodGet {
		return false
	}
	return g.IsRead == nil || !g.IsRead(req)
}

// read reads the usual fixture through p.
func (g Gateway) read(ctx context.Context, p *proxy, retryFor time.Duration) (reading, error) {
	return g.reader(p, retryFor)(ctx, newFixture(g.Size), Sink{})
}

func (g Gateway) paging() error {
	p := &proxy{}
	r, err := g.read(context.Background(), p, longRetry)
	if p.mostKeysInReply >= g.Size {
		return errors.New("one reply held every key; give the stand-in smaller pages, or raise Size")
	}
	return errors.Join(err, r.holds(newFixture(g.Size).Keys, 0))
}

func (g Gateway) empty() error {
	r, err := g.reader(&proxy{}, longRetry)(context.Background(), Fixture{}, Sink{})
	return errors.Join(err, r.holds(nil, 0))
}

// eachCall reads once with no fault, then runs try for a spread of the calls that it took.
func (g Gateway) eachCall(try func(call string, whole reading) error) error {
	p := &proxy{}
	whole, err := g.read(context.Background(), p, longRetry)
	if err := errors.Join(err, whole.err); err != nil {
		return fmt.Errorf("with no fault: %w", err)
	}
	calls := p.targets(maxTargets)
	errs := make([]error, len(calls))
	var wg sync.WaitGroup
	for i, call := range calls {
		wg.Go(func() {
			if err := try(call, whole); err != nil {
				errs[i] = fmt.Errorf("with the fault at %s: %w", call, err)
			}
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}

// neverShorter makes one call fail for good. The source must fail too, unless
// it gets the very same records another way.
func (g Gateway) neverShorter(f fault) func() error {
	return func() error {
		return g.eachCall(func(call string, whole reading) error {
			r, err := g.read(context.Background(), &proxy{fault: f, call: call}, time.Millisecond)
			if r.err != nil {
				return err
			}
			givesOnlyNames := slices.ContainsFunc(g.NameOnlyCalls, func(part string) bool { return strings.Contains(call, part) })
			if givesOnlyNames && !slices.Equal(r.Warnings, whole.Warnings) {
				return errors.Join(err, r.holds(newFixture(g.Size).Keys, 0))
			}
			return errors.Join(err, r.sameAs(whole))
		})
	}
}

// ridesOut makes one call fail once.
func (g Gateway) ridesOut(f fault) func() error {
	return func() error {
		return g.eachCall(func(call string, whole reading) error {
			r, err := g.read(context.Background(), &proxy{fault: f, call: call, once: true}, longRetry)
			return errors.Join(err, r.sameAs(whole))
		})
	}
}

func (g Gateway) unauthorized() error {
	r, err := g.read(context.Background(), &proxy{fault: refuse(http.StatusUnauthorized)}, longRetry)
	if r.err == nil || !strings.Contains(r.err.Error(), "401") {
		return fmt.Errorf("the source returned %q, want an error that names the 401", fmt.Sprint(r.err))
	}
	return err
}

func (g Gateway) cancelledInCall() error {
	return g.eachCall(func(call string, _ reading) error {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		var ignored atomic.Bool
		hang := func(_ http.ResponseWriter, req *http.Request, _ []byte) {
			cancel()
			select {
			case <-req.Context().Done():
			case <-time.After(longRetry / 4):
				ignored.Store(true)
			}
		}
		r, err := g.read(ctx, &proxy{fault: hang, call: call, once: true}, longRetry)
		if ignored.Load() {
			return errors.New("the source went on waiting for the reply")
		}
		return errors.Join(err, r.cancelled())
	})
}

func (g Gateway) redirect() error {
	var visits atomic.Int64
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { visits.Add(1) }))
	defer other.Close()
	toOther := func(w http.ResponseWriter, req *http.Request, _ []byte) {
		http.Redirect(w, req, other.URL+req.URL.RequestURI(), http.StatusTemporaryRedirect)
	}

	run := g.neverShorter(toOther)
	err := run()
	if visits.Load() > 0 {
		return errors.New("the source followed a redirect to another host")
	}
	return err
}
