package checkpoint_test

import (
	"database/sql"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/sqlite"
)

var (
	noon    = time.Date(2030, time.January, 2, 12, 0, 0, 0, time.UTC)
	adaShop = checkpoint.Place{OwnerKind: "developer", Owner: "ada@example.com", App: "shop"}
)

func newPath(t *testing.T) string { return filepath.Join(t.TempDir(), "keyhaul.db") }

func open(t *testing.T, path string, mode checkpoint.Mode) *checkpoint.Store {
	t.Helper()
	store, err := checkpoint.Open(path, mode)
	must(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return store
}

// create returns a new checkpoint, open for writing, and its path.
func create(t *testing.T) (*checkpoint.Store, string) {
	t.Helper()
	path := newPath(t)
	return open(t, path, checkpoint.Create), path
}

func record(t *testing.T, store *checkpoint.Store, action string, place checkpoint.Place) int64 {
	t.Helper()
	id, err := store.Record(checkpoint.Entry{At: noon, Action: action, Place: place, Detail: "{}"})
	must(t, err)
	return id
}

func savedJob(t *testing.T, store *checkpoint.Store) checkpoint.Job {
	t.Helper()
	job, err := store.Job()
	must(t, err)
	return job
}

func sequence(items ...checkpoint.Item) iter.Seq2[checkpoint.Item, error] {
	return func(yield func(checkpoint.Item, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}

// itemsWith returns one item for each outcome, in that order.
func itemsWith(outcomes ...string) []checkpoint.Item {
	items := make([]checkpoint.Item, len(outcomes))
	for i, outcome := range outcomes {
		items[i] = checkpoint.Item{Position: i, Result: checkpoint.Result{Outcome: outcome}}
	}
	return items
}

func collect[T any](t *testing.T, rows iter.Seq2[T, error]) []T {
	t.Helper()
	var all []T
	for row, err := range rows {
		must(t, err)
		all = append(all, row)
	}
	return all
}

func outcomes(t *testing.T, store *checkpoint.Store) []string {
	t.Helper()
	var all []string
	for _, item := range collect(t, store.Items()) {
		all = append(all, item.Outcome)
	}
	return all
}

func ids(t *testing.T, entries iter.Seq2[checkpoint.Entry, error]) []int64 {
	t.Helper()
	var all []int64
	for _, entry := range collect(t, entries) {
		all = append(all, entry.ID)
	}
	return all
}

// runSQL runs a statement as another program would.
func runSQL(t *testing.T, path, statement string) {
	t.Helper()
	db, err := sqlite.Open(path)
	must(t, err)
	defer db.Close()
	_, err = db.Exec(statement)
	must(t, err)
}

// querySQL returns the column names and then the rows, as sqlite3 -readonly -header prints them.
func querySQL(t *testing.T, path, query string) []string {
	t.Helper()
	db, err := sqlite.Open("file:" + path + "?mode=ro")
	must(t, err)
	defer db.Close()
	rows, err := db.Query(query)
	must(t, err)
	defer rows.Close()

	columns, err := rows.Columns()
	must(t, err)
	lines := []string{strings.Join(columns, "|")}
	for rows.Next() {
		lines = append(lines, scanLine(t, rows, len(columns)))
	}
	must(t, rows.Err())
	return lines
}

func scanLine(t *testing.T, rows *sql.Rows, width int) string {
	t.Helper()
	cells := make([]string, width)
	targets := make([]any, width)
	for i := range cells {
		targets[i] = &cells[i]
	}
	must(t, rows.Scan(targets...))
	return strings.Join(cells, "|")
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

func filesBeside(t *testing.T, path string) []string {
	t.Helper()
	files, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	var names []string
	for _, file := range files {
		names = append(names, file.Name())
	}
	return names
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func expectError(t *testing.T, err error, texts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", texts)
	}
	for _, text := range texts {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("the error lacks %q: %v", text, err)
		}
	}
}
