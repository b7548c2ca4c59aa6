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
	checks := commonChecks(f.reader(path, f.Text), defaultSize)
	checks = append(checks, check{"no keys", func() error { return f.noKeys(path) }})
	if !f.NoEndMark {
		checks = append(checks, check{"cut-off file", func() error { return f.cutOff(path) }})
	}
	return checks
}

func (f File) noKeys(path string) error {
	read := f.reader(path, f.Text)
	got, err := read(context.Background(), Fixture{}, Sink{})
	saysWhy := got.err != nil || len(got.Warnings) > 0
	if len(got.Records) > 0 || !saysWhy {
		return fmt.Errorf("got %d records, want none, and an error or a warning that says why", len(got.Records))
	}
	return err
}

func (f File) cutOff(path string) error {
	read := f.reader(path, func(fixture Fixture) string {
		text := f.Text(fixture)
		key := fixture.Keys[len(fixture.Keys)/2]
		endOfKey := strings.Index(text, key) + len(key)
		return text[:endOfKey-1]
	})
	got, err := read(context.Background(), newFixture(defaultSize), Sink{})
	if got.err == nil {
		return errors.New("a file that ends inside a key was read with no error")
	}
	return err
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
