package checkpoint

import (
	"database/sql"
	"iter"
)

// maxQueuedResults bounds the memory that results take, and the work that a crash loses.
const maxQueuedResults = 1000

// An Item is one row of the source and what has become of it.
type Item struct {
	// Position counts from 0 in the order of owner and app.
	Position int
	// Fingerprint is a salted hash of the key, and Digest one of the whole record.
	Fingerprint, Digest []byte
	// Repeat marks the second and later rows of one key.
	Repeat bool
	// Found is how much of the key's place the org had at planning: 0 not even
	// the owner, 1 the owner, 2 the app too.
	Found int

	File                  string
	Line                  int
	SourceID, MaskedKey   string
	OwnerKind, Owner, App string
	Result
}

// A Result is a key's outcome and its reason, as in a report.
type Result struct {
	Outcome, Reason, Field, Message string
}

// ReplaceItems stores a run's items in place of the last run's, durably and all
// or nothing. No other write may run meanwhile.
func (s *Store) ReplaceItems(items iter.Seq2[Item, error]) error {
	// Queued results belong to the old items, and must not land on the new ones at the same positions.
	if err := s.Flush(); err != nil {
		return err
	}

	var readErr error
	err := inTransaction(s.db, func(tx *sql.Tx) error {
		if _, err := tx.Exec(`DELETE FROM items`); err != nil {
			return err
		}
		insert, err := tx.Prepare(`INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`)
		if err != nil {
			return err
		}
		defer insert.Close()

		for item, err := range items {
			if err != nil {
				readErr = err
				return err
			}
			if err := insertItem(insert, &item); err != nil {
				return err
			}
		}
		return nil
	})
	if readErr != nil {
		return readErr // the caller's own, and no fault of the file
	}
	return s.wrap(writeError(err))
}

func insertItem(insert *sql.Stmt, item *Item) error {
	_, err := insert.Exec(
		item.Position, item.Fingerprint, item.Digest, item.Repeat, item.Found,
		item.File, item.Line, item.SourceID, item.MaskedKey,
		item.OwnerKind, item.Owner, item.App,
		item.Outcome, item.Reason, item.Field, item.Message,
	)
	return err
}

// SetResult queues an item's result for the next commit. One that a crash loses
// only makes the job look at that key again.
func (s *Store) SetResult(position int, r Result) error {
	queued := s.writer.enqueue(`UPDATE items SET outcome = ?, reason = ?, field = ?, message = ? WHERE position = ?`,
		r.Outcome, r.Reason, r.Field, r.Message, position)
	if queued < maxQueuedResults {
		return nil
	}
	return s.Flush()
}

// Flush commits the queued results.
func (s *Store) Flush() error { return s.wrap(s.writer.flush()) }

// Items yields the items in order, as they stood at one moment.
func (s *Store) Items() iter.Seq2[Item, error] {
	const query = `SELECT position, fingerprint, digest, is_repeat, found, file, line, source_id, masked_key,
		owner_kind, owner, app, outcome, reason, field, message FROM items ORDER BY position`
	return queryRows(s, scanItem, query)
}

func scanItem(row *sql.Rows, item *Item) error {
	return row.Scan(
		&item.Position, &item.Fingerprint, &item.Digest, &item.Repeat, &item.Found,
		&item.File, &item.Line, &item.SourceID, &item.MaskedKey,
		&item.OwnerKind, &item.Owner, &item.App,
		&item.Outcome, &item.Reason, &item.Field, &item.Message,
	)
}
