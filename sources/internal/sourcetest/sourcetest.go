// Package sourcetest is the conformance suite that every source passes.
//
// A live adapter supplies a fake gateway and its constructor, and the suite
// puts each fault between the two:
//
//	func TestConformance(t *testing.T) {
//		sourcetest.Gateway{
//			Serve: func(f sourcetest.Fixture) http.Handler { return newFake(f) },
//			New: func(url string, conn sources.Connection) sources.Source {
//				return New(Config{Connection: conn, URL: url, Token: sources.NewSecret(sourcetest.Token)})
//			},
//		}.Test(t)
//	}
//
// A file format supplies its text in the same way; see [File].
package sourcetest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/sources"
)

// Token is the token or password to give the source. It has no digit, so that
// only a source that knows it for a secret keeps it out of an error.
const Token = "the-token-of-the-conformance-suite"

// A Fixture is what a fake gateway or a file holds.
type Fixture struct {
	// Keys are all valid. Nothing else, such as a name or an id, may repeat one.
	Keys []string
	// Malformed is empty or one of Keys. Its entry is to be damaged in a way
	// that concerns no other, such as a field of the wrong type.
	Malformed string
}

// Key returns the key at index i of every Fixture.
func Key(i int) string { return fmt.Sprintf("fixture%07dkey%08x", i, uint32(i+1)*2654435761) }

var anyKey = regexp.MustCompile(`fixture\d{7}key[0-9a-f]{8}`)

func newFixture(size int) Fixture {
	f := Fixture{Keys: make([]string, size)}
	for i := range f.Keys {
		f.Keys[i] = Key(i)
	}
	return f
}

// A check returns what the source got wrong.
type check struct {
	name string
	run  func() error
}

func runChecks(t *testing.T, checks []check) {
	t.Helper()
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) {
			if err := c.run(); err != nil {
				t.Error(err)
			}
		})
	}
}

// A reading is the outcome of one call of Read.
type reading struct {
	Sink
	err error
}

// A reader reads a fresh source that holds the fixture. Its own error is a
// broken promise, such as a secret in a message.
type reader func(ctx context.Context, f Fixture, sink Sink) (reading, error)

// commonChecks are those that need no fault of the transport.
func commonChecks(read reader, size int) []check {
	f := newFixture(size)
	return []check{
		{"every key", func() error {
			r, err := read(context.Background(), f, Sink{})
			return errors.Join(err, r.holds(f.Keys, 0))
		}},
		{"stable order", func() error {
			first, err1 := read(context.Background(), f, Sink{})
			second, err2 := read(context.Background(), f, Sink{})
			return errors.Join(err1, err2, second.sameAs(first))
		}},
		{"malformed record", func() error {
			r, err := read(context.Background(), Fixture{Keys: f.Keys, Malformed: f.Keys[size/2]}, Sink{})
			return errors.Join(err, r.holds(slices.Delete(slices.Clone(f.Keys), size/2, size/2+1), 1))
		}},
		{"sink error", func() error {
			full, offered := errors.New("the sink is full"), 0
			r, err := read(context.Background(), f, Sink{OnAdd: func(sources.Record) error {
				if offered++; offered > size/2 {
					return full
				}
				return nil
			}})
			if !errors.Is(r.err, full) || offered != size/2+1 {
				return fmt.Errorf("the sink refused record %d; it was offered %d, and Read returned %q", size/2+1, offered, fmt.Sprint(r.err))
			}
			return err
		}},
		{"cancelled at the start", func() error {
			ctx, cancel := context.WithCancel(context.Background())
			cancel()
			r, err := read(ctx, f, Sink{})
			return errors.Join(err, r.cancelled())
		}},
	}
}

// holds checks for exactly these keys, and this many records with a Problem.
func (r reading) holds(keys []string, problems int) error {
	if r.err != nil {
		return fmt.Errorf("the source failed: %w", r.err)
	}
	var got []string
	for _, record := range r.Records {
		switch {
		case record.Origin == sources.Origin{}:
			return errors.New("a record has no origin")
		case record.Problem == nil:
			got = append(got, record.Key.Reveal())
		case record.Problem.Reason == "" || record.Problem.Message == "":
			return fmt.Errorf("%s: the problem lacks a reason or a message", record.Origin)
		}
	}
	if n := len(r.Records) - len(got); n != problems {
		return fmt.Errorf("%d records have a problem, want %d", n, problems)
	}
	if slices.Sort(got); !slices.Equal(got, keys) {
		return fmt.Errorf("read %d keys, which are not the %d that the source holds", len(got), len(keys))
	}
	return nil
}

func (r reading) sameAs(want reading) error {
	if r.err != nil {
		return fmt.Errorf("the source failed: %w", r.err)
	}
	if len(r.Records) != len(want.Records) {
		return fmt.Errorf("read %d records with no error, want %d", len(r.Records), len(want.Records))
	}
	for i, record := range r.Records {
		// An expiry that is given as time left moves with the clock.
		record.ExpiresAt = want.Records[i].ExpiresAt
		if !reflect.DeepEqual(want.Records[i], record) {
			return fmt.Errorf("record %d differs (-want +got):\n%s", i, cmp.Diff(want.Records[i], record))
		}
	}
	return nil
}

func (r reading) cancelled() error {
	if !errors.Is(r.err, context.Canceled) {
		return fmt.Errorf("the source returned %q, want context.Canceled", fmt.Sprint(r.err))
	}
	return nil
}

// keptSecrets searches all that the source said, the chain of its error included.
func (r reading) keptSecrets(log string) error {
	records, err := json.Marshal([]any{r.Records, r.Warnings})
	if err != nil {
		return err
	}
	var chain strings.Builder
	for cause := r.err; cause != nil; cause = errors.Unwrap(cause) {
		fmt.Fprintln(&chain, cause)
	}
	for place, text := range map[string]string{"error": chain.String(), "log": log, "records or warnings": string(records)} {
		if anyKey.MatchString(text) || strings.Contains(text, Token) {
			return fmt.Errorf("a key or the token is in the %s: %.400s", place, text)
		}
	}
	return nil
}
