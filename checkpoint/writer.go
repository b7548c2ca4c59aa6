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

	queueMu sync.Mutex
	queue   []statement
	queued  int

	commitMu  sync.Mutex
	committed int
	// failure is for good: after a lost write, nothing later may be trusted to be on disk.
	failure error
}

type statement struct {
	query string
	args  []any
}

// add queues a statement and returns the length of the queue.
func (w *writer) add(query string, args ...any) int {
	w.queueMu.Lock()
	defer w.queueMu.Unlock()
	w.queue = append(w.queue, statement{query, args})
	w.queued++
	return len(w.queue)
}

// flush returns once all that was added before the call is durable.
func (w *writer) flush() error {
	w.queueMu.Lock()
	needed := w.queued
	w.queueMu.Unlock()

	w.commitMu.Lock()
	defer w.commitMu.Unlock()
	if w.failure != nil || w.committed >= needed {
		return w.failure
	}
	w.queueMu.Lock()
	batch := w.queue
	w.queue, w.committed = nil, w.queued
	w.queueMu.Unlock()

	w.failure = unwritable(inTransaction(w.db, func(tx *sql.Tx) error {
		for _, s := range batch {
			if _, err := tx.Exec(s.query, s.args...); err != nil {
				return err
			}
		}
		return nil
	}))
	return w.failure
}

func unwritable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write to it; if its disk is full, free some space: %w", err)
}
