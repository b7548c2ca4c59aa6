package sourcetest

import (
	"os"
	"path/filepath"
	"testing"
)

// WriteFile saves text in a temporary folder and returns its path.
func WriteFile(t testing.TB, name, text string) string {
	t.Helper()
	return filepath.Join(WriteFolder(t, map[string]string{name: text}), name)
}

// WriteFolder writes files, by their paths with slashes, into a temporary folder and returns it.
func WriteFolder(t testing.TB, files map[string]string) string {
	t.Helper()
	folder := t.TempDir()
	for name, text := range files {
		path := filepath.Join(folder, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}
