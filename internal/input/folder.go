package input

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// These rules say which of a folder's files are read. Outputs are kept out of the way by the same rules.

var dataExtensions = []string{".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".xlsx", ".xls", ".gz"}

// IsHidden reports whether name is that of a hidden file or folder, or of an editor's lock file.
func IsHidden(name string) bool { return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") }

// HasDataExtension reports whether the file's name says that it is meant to be read.
func HasDataExtension(path string) bool { return slices.Contains(dataExtensions, extension(path)) }

// IsNamedLikeTable reports whether a table in this file is taken for data, and not for part of a text.
func IsNamedLikeTable(path string) bool {
	return HasDataExtension(path) || extension(path) == "" || extension(path) == ".txt"
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// IsOpenDatabase reports, without opening it, whether the file is an SQLite database in use, or part of one.
func IsOpenDatabase(path string) bool {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	database := strings.TrimSuffix(strings.TrimSuffix(path, "-wal"), "-shm")
	_, err := os.Stat(database + "-shm")
	return err == nil
}
