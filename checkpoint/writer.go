package checkpoint

import (
	"database/sql"
	"fmt"
	"sync"
)

// A writer shares commits among workers. Statements queue up, and whoever needs
// theirs on disk commits the whole queue, so one fsync serves many.
type writer struct {
	db *sql.DB

	// queueMu is never held during a commit, so that workers can fill the next batch meanwhile.
	queueMu  sync.Mutex
	queue    []statement
	enqueued int // statements ever put in the queue

	commitMu  sync.Mutex
	committed int // statements ever taken from the queue; they are on disk unless failure is set
	// failure is never cleared. After a lost write, a later one that succeeded would
	// let the job go on with a gap in its journal.
	failure error
}

type statement struct {
	query string
	args  []any
}

// enqueue adds a statement to the next commit, and returns the length of the queue.
func (w *writer) enqueue(query string, args ...any) int {
	w.queueMu.Lock()
	defer w.queueMu.Unlock()
	w.queue = append(w.queue, statement{query, args})
	w.enqueued++
	return len(w.queue)
}

// flush returns once all that was enqueued before the call is durable.
func (w *writer) flush() error {
	w.queueMu.Lock()
	needed := w.enqueued
	w.queueMu.Unlock()

	w.commitMu.Lock()
	defer w.commitMu.Unlock()
	if w.failure != nil {
		return w.failure
	}
	if w.committed >= needed {
		return nil // another worker's commit took them along
	}

	batch := w.takeQueue()
	w.committed += len(batch)
	w.failure = writeError(w.commit(batch))
	return w.failure
}

func (w *writer) takeQueue() []statement {
	w.queueMu.Lock()
	defer w.queueMu.Unlock()
	batch := w.queue
	w.queue = nil
	return batch
}

func (w *writer) commit(batch []statement) error {
	return inTransaction(w.db, func(tx *sql.Tx) error {
		for _, s := range batch {
			if _, err := tx.Exec(s.query, s.args...); err != nil {
				return err
			}
		}
		return nil
	})
}

func inTransaction(db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		_ = tx.Rollback()
		return err
	}
	return tx.Commit()
}

// writeError adds advice to the error of a write. Nil stays nil.
func writeError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write to it; if its disk is full, free some space: %w", err)
}
