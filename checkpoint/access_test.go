package checkpoint

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestReadingAnOlderFormatLeavesItUntouched(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keyhaul.db")
	contentAfter := func(mode Mode) []byte {
		t.Helper()
		store, err := Open(path, mode)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := store.Job(); err != nil {
			t.Fatal(err)
		}
		if err := store.Close(); err != nil {
			t.Fatal(err)
		}
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	older := contentAfter(Create)

	released := migrations
	t.Cleanup(func() { migrations = released })
	migrations = append(slices.Clone(released), "CREATE INDEX items_by_line ON items (line)")

	if !bytes.Equal(contentAfter(Read), older) {
		t.Error("reading changed the file")
	}
	if bytes.Equal(contentAfter(Write), older) {
		t.Error("writing did not migrate the file")
	}
}
