package file_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// canary is a key that nothing printable may hold.
const canary = "zQ7canary4Kx9w2M"

type result struct {
	records  []sources.Record
	warnings []string
	err      error
}

func (r *result) Add(record sources.Record) error {
	r.records = append(r.records, record)
	return nil
}

func (r *result) Warn(p sources.Problem) { r.warnings = append(r.warnings, p.Message) }

// readPaths fails the test if the canary shows anywhere but in a key or secret.
func readPaths(t *testing.T, opts file.Options, paths ...string) result {
	t.Helper()
	var r result
	r.err = file.New(paths, opts).Read(t.Context(), &r)
	shown := fmt.Sprint(r.err, r.warnings)
	for _, record := range r.records {
		shown += fmt.Sprint(record, record.Problem)
	}
	if strings.Contains(shown, canary) {
		t.Errorf("the key shows in %s", shown)
	}
	return r
}

func read(t *testing.T, text string, opts file.Options) result {
	t.Helper()
	opts.Stdin = strings.NewReader(text)
	return readPaths(t, opts, "-")
}

func (r result) want(t *testing.T, records ...sources.Record) {
	t.Helper()
	if diff := cmp.Diff(records, r.records, cmpopts.IgnoreTypes(sources.Origin{})); diff != "" || r.err != nil {
		t.Errorf("error: %v\n%s", r.err, diff)
	}
}

func (r result) wantError(t *testing.T, part string) {
	t.Helper()
	if r.err == nil || !strings.Contains(r.err.Error(), part) {
		t.Errorf("got error %v, want one with %q", r.err, part)
	}
}

func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	folder := t.TempDir()
	for name, text := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func keyOnly(key string) sources.Record { return sources.Record{Key: sources.NewSecret(key)} }

func columns(pairs ...string) map[string]string {
	all := map[string]string{}
	for _, pair := range pairs {
		field, header, _ := strings.Cut(pair, "=")
		all[field] = header
	}
	return all
}
