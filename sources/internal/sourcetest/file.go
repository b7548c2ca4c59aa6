package sourcetest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
)

// A File describes a file format to the suite.
type File struct {
	// Name is the file's name, such as "keys.json".
	Name string
	// Text returns a file that holds the fixture.
	Text func(Fixture) string
	// New returns the source for the file at path.
	New func(path string) sources.Source
	// NoEndMark is for a syntax in which a file that was cut inside a key can
	// look whole, as YAML can.
	NoEndMark bool
}

// Test runs the suite.
func (f File) Test(t *testing.T) {
	t.Helper()
	runChecks(t, f.checks(t.TempDir()))
}

func (f File) checks(dir string) []check {
	path := filepath.Join(dir, f.Name)
	read := f.reader(path, f.Text)
	checks := append(commonChecks(read, defaultSize), check{"no keys", func() error {
		r, err := read(context.Background(), Fixture{}, Sink{})
		if len(r.Records) > 0 || r.err == nil && len(r.Warnings) == 0 {
			return fmt.Errorf("got %d records, want none, and an error or a warning that says why", len(r.Records))
		}
		return err
	}})
	if f.NoEndMark {
		return checks
	}
	return append(checks, check{"cut-off file", func() error {
		inKey := func(fixture Fixture) string {
			text, key := f.Text(fixture), fixture.Keys[len(fixture.Keys)/2]
			return text[:strings.Index(text, key)+len(key)-1]
		}
		r, err := f.reader(path, inKey)(context.Background(), newFixture(defaultSize), Sink{})
		if r.err == nil {
			return errors.New("a file that ends inside a key was read with no error")
		}
		return err
	}})
}

func (f File) reader(path string, text func(Fixture) string) reader {
	return func(ctx context.Context, fixture Fixture, sink Sink) (reading, error) {
		r := reading{Sink: sink}
		if err := os.WriteFile(path, []byte(text(fixture)), 0o600); err != nil {
			return r, err
		}
		r.err = f.New(path).Read(ctx, &r.Sink)
		return r, r.keptSecrets("")
	}
}

// WriteFile saves text in a temporary folder and returns its path.
func WriteFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
