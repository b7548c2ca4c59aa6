package checkpoint

import (
	"database/sql"
	"iter"
)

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

// ReplaceItems stores a new plan in place of the last one, durably and all or
// nothing. No other write may run meanwhile.
func (s *Store) ReplaceItems(items iter.Seq2[Item, error]) error {
	if err := s.writer.flush(); err != nil {
		return s.wrap(err)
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
		for i, err := range items {
			if readErr = err; err != nil {
				return err
			}
			if _, err := insert.Exec(i.Position, i.Fingerprint, i.Digest, i.Repeat, i.Found, i.File, i.Line, i.SourceID, i.MaskedKey,
				i.OwnerKind, i.Owner, i.App, i.Outcome, i.Reason, i.Field, i.Message); err != nil {
				return err
			}
		}
		return nil
	})
	if readErr != nil {
		return readErr
	}
	return s.wrap(unwritable(err))
}

// SetResult queues an item's result for the next commit. One that a crash loses
// only makes the job look at that key again.
func (s *Store) SetResult(position int, r Result) error {
	const longestQueue = 1000
	if s.writer.add(`UPDATE items SET outcome = ?, reason = ?, field = ?, message = ? WHERE position = ?`,
		r.Outcome, r.Reason, r.Field, r.Message, position) < longestQueue {
		return nil
	}
	return s.Flush()
}

// Flush commits the queued results.
func (s *Store) Flush() error { return s.wrap(s.writer.flush()) }

// Items yields the items in order, as they stood at one moment.
func (s *Store) Items() iter.Seq2[Item, error] {
	return rows(s, func(row *sql.Rows, i *Item) error {
		return row.Scan(&i.Position, &i.Fingerprint, &i.Digest, &i.Repeat, &i.Found, &i.File, &i.Line, &i.SourceID, &i.MaskedKey,
			&i.OwnerKind, &i.Owner, &i.App, &i.Outcome, &i.Reason, &i.Field, &i.Message)
	}, `SELECT position, fingerprint, digest, is_repeat, found, file, line, source_id, masked_key,
		owner_kind, owner, app, outcome, reason, field, message FROM items ORDER BY position`)
}
