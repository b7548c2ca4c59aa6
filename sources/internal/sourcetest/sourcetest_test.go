package sourcetest

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A flaw is one way to get a source wrong.
type flaw string

type page struct {
	Keys []any
	Next int
}

func entries(f Fixture) (all []any) {
	for _, key := range f.Keys {
		if key == f.Malformed {
			all = append(all, []string{key})
		} else {
			all = append(all, key)
		}
	}
	return all
}

func servePages(f Fixture) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		from, _ := strconv.Atoi(req.FormValue("from"))
		p := page{Keys: entries(f)[from:]}
		if len(p.Keys) > 5 {
			p.Keys, p.Next = p.Keys[:5], from+5
		}
		_ = json.NewEncoder(w).Encode(p)
	})
}

// toy reads pages from a URL, or one page from a path.
type toy struct {
	flaw  flaw
	place string
	conn  sources.Connection
	reads *atomic.Int64
}

func (s toy) Read(ctx context.Context, sink sources.Sink) error {
	if s.flaw == "ignores the context" {
		ctx = context.Background()
	}
	keys, err := s.list(ctx)
	switch {
	case err != nil && s.flaw == "quotes the token":
		return fmt.Errorf("with %s: %w", Token, err)
	case err != nil && s.flaw != "stops quietly":
		return err
	case len(keys) == 0 && s.flaw == "invents a key":
		keys = append(keys, "none")
	case len(keys) == 0 && s.flaw != "explains nothing":
		sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: "There are no keys."})
	case s.flaw == "changes its order" && s.reads.Add(1)%2 == 0:
		slices.Reverse(keys)
	}
	for i, entry := range keys {
		if err := s.add(sink, i, entry); err != nil && s.flaw != "ignores the sink" {
			return err
		}
	}
	return nil
}

func (s toy) add(sink sources.Sink, i int, entry any) error {
	key, ok := entry.(string)
	r := sources.Record{Origin: sources.Origin{ID: strconv.Itoa(i)}, Key: sources.NewSecret(key)}
	switch {
	case !ok && s.flaw == "drops a bad entry":
		return nil
	case !ok:
		r.Problem = &sources.Problem{Reason: reason.MalformedRecord, Message: "The key is not text."}
	case s.flaw == "names a record by its key":
		r.Name = key
	case s.flaw == "logs keys":
		s.conn.Logger.Debug("read", slog.String("key", key))
	}
	return sink.Add(r)
}

func (s toy) list(ctx context.Context) ([]any, error) {
	if s.conn.Rate == 0 {
		text, err := os.ReadFile(s.place)
		var p page
		if err == nil {
			err = json.Unmarshal(text, &p)
		}
		if err == nil {
			err = ctx.Err()
		}
		return p.Keys, err
	}
	if s.flaw == "never retries" {
		s.conn.RetryFor = time.Nanosecond
	}
	client, err := rest.New(rest.Config{Connection: s.conn, Base: s.place, Hide: []sources.Secret{sources.NewSecret(Token)}})
	if err != nil {
		return nil, err
	}
	defer client.Close()
	var keys []any
	for from := 0; ; {
		req := rest.Request{Path: "/keys", Query: url.Values{"from": {strconv.Itoa(from)}}}
		if s.flaw == "writes" {
			req.Method = http.MethodDelete
		}
		if s.flaw == "follows redirects" {
			if resp, err := http.Get(s.place + "/keys?" + req.Query.Encode()); err == nil {
				resp.Body.Close()
			}
		}
		var p page
		if err := client.JSON(ctx, req, &p); err != nil {
			return keys, err
		}
		if keys, from = append(keys, p.Keys...), p.Next; from == 0 || s.flaw == "reads one page" {
			return keys, nil
		}
	}
}

func toyGateway(f flaw) Gateway {
	var reads atomic.Int64
	return Gateway{Serve: servePages, New: func(url string, conn sources.Connection) sources.Source {
		return toy{flaw: f, place: url, conn: conn, reads: &reads}
	}}
}

func toyFile(f flaw) File {
	return File{
		Name: "keys.json",
		Text: func(f Fixture) string {
			text, _ := json.Marshal(page{Keys: entries(f)})
			return string(text)
		},
		New: func(path string) sources.Source { return toy{flaw: f, place: path} },
	}
}

func TestSoundSourcesPass(t *testing.T) {
	t.Parallel()
	t.Run("gateway", toyGateway("").Test)
	t.Run("file", toyFile("").Test)
}

func TestBrokenGatewaySourcesFail(t *testing.T) {
	t.Parallel()
	for f, names := range map[flaw][]string{
		"reads one page":            {"every key", "paging"},
		"changes its order":         {"stable order"},
		"drops a bad entry":         {"malformed record"},
		"invents a key":             {"empty gateway"},
		"ignores the sink":          {"sink error"},
		"ignores the context":       {"cancelled at the start"},
		"never retries":             {"one 429"},
		"writes":                    {"every key"},
		"follows redirects":         {"redirect to another host"},
		"quotes the token":          {"401", "failure halfway"},
		"logs keys":                 {"every key"},
		"names a record by its key": {"every key"},
		"stops quietly": {
			"failure halfway", "refusal halfway", "401 halfway", "401", "endless 429", "dropped connection",
			"cut-off reply", "empty reply", "login page", "cancelled in a call",
		},
	} {
		t.Run(string(f), func(t *testing.T) {
			t.Parallel()
			mustFail(t, toyGateway(f).checks(), names)
		})
	}
}

func TestAFakeWithOnePageFails(t *testing.T) {
	g := toyGateway("")
	g.Size = 5
	mustFail(t, g.checks(), []string{"paging"})
}

func TestBrokenFileSourcesFail(t *testing.T) {
	for f, names := range map[flaw][]string{
		"stops quietly":             {"cut-off file", "cancelled at the start"},
		"explains nothing":          {"no keys"},
		"drops a bad entry":         {"malformed record"},
		"names a record by its key": {"every key"},
	} {
		t.Run(string(f), func(t *testing.T) { mustFail(t, toyFile(f).checks(t.TempDir()), names) })
	}
}

func mustFail(t *testing.T, checks []check, names []string) {
	t.Helper()
	for _, name := range names {
		if checks[slices.IndexFunc(checks, func(c check) bool { return c.name == name })].run() == nil {
			t.Errorf("the check %q let the source pass", name)
		}
	}
}
