package checkpoint

import (
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/mattn/go-sqlite3"
)

const insertNumber = `INSERT INTO numbers VALUES (?)`

// newTestWriter returns a writer to a table of distinct numbers. SQLite calls onCommit within each commit.
func newTestWriter(t *testing.T, onCommit func()) *writer {
	t.Helper()
	store, err := Open(filepath.Join(t.TempDir(), "keyhaul.db"), Create)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	store.db.SetMaxOpenConns(1) // the hook belongs to one connection
	if _, err := store.db.Exec(`CREATE TABLE numbers (n INTEGER PRIMARY KEY)`); err != nil {
		t.Fatal(err)
	}

	conn, err := store.db.Conn(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	err = conn.Raw(func(driverConn any) error {
		driverConn.(*sqlite3.SQLiteConn).RegisterCommitHook(func() int {
			onCommit()
			return 0
		})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return store.writer
}

func expectNumbers(t *testing.T, w *writer, want int) {
	t.Helper()
	var got int
	if err := w.db.QueryRow(`SELECT count(*) FROM numbers`).Scan(&got); err != nil {
		t.Fatal(err)
	}
	if got != want {
		t.Errorf("%d numbers are stored, want %d", got, want)
	}
}

func TestWritesThatArriveDuringACommitShareTheNext(t *testing.T) {
	const latecomers = 20
	var commits atomic.Int64
	committing := make(chan struct{})
	finishCommit := make(chan struct{})
	w := newTestWriter(t, func() {
		if commits.Add(1) == 1 {
			close(committing)
			<-finishCommit
		}
	})

	flushed := make(chan error)
	write := func(n int) {
		w.enqueue(insertNumber, n)
		go func() { flushed <- w.flush() }()
	}
	write(0)
	<-committing
	for n := range latecomers {
		write(1 + n)
	}
	close(finishCommit)

	for range 1 + latecomers {
		if err := <-flushed; err != nil {
			t.Error(err)
		}
	}
	expectNumbers(t, w, 1+latecomers)
	if got := commits.Load(); got != 2 {
		t.Errorf("%d commits, want 2", got)
	}
}

func TestAFailedBatchFailsEveryWorkerInIt(t *testing.T) {
	w := newTestWriter(t, func() {})
	batch := []int{1, 2, 2}
	for _, n := range batch {
		w.enqueue(insertNumber, n)
	}

	// The later workers find the queue empty, and must not take that for success.
	for worker := range batch {
		if w.flush() == nil {
			t.Errorf("worker %d was told that its write is on disk", worker)
		}
	}
	expectNumbers(t, w, 0)
}
