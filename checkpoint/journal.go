package checkpoint

import (
	"database/sql"
	"iter"
	"time"
)

// An Entry says that the job is about to do something to the org. It is written
// before the call, so after a crash the call may or may not have happened.
type Entry struct {
	ID     int64
	At     time.Time
	Action string
	Place
	// Fingerprint and MaskedKey are empty in an entry on an owner or an app.
	Fingerprint []byte
	MaskedKey   string
	// Detail is JSON whose shape depends on Action.
	Detail string
}

// A Place is an app, or with no App, an owner.
type Place struct {
	OwnerKind, Owner, App string
}

// Record adds an entry to the journal, durably, and returns its ID.
func (s *Store) Record(e Entry) (int64, error) {
	id := s.lastEntryID.Add(1)
	s.writer.enqueue(`INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		id, e.At.UnixMilli(), e.Action, e.OwnerKind, e.Owner, e.App, e.Fingerprint, e.MaskedKey, e.Detail)
	return id, s.Flush()
}

// Amend queues a new Detail for an entry, such as what the org answered, for the next commit. A crash may lose it.
func (s *Store) Amend(id int64, detail string) {
	s.writer.enqueue(`UPDATE journal SET detail = ? WHERE id = ?`, detail, id)
}

// Forget removes entries, durably: a hold that is lifted, a call that was refused, a change that is undone.
func (s *Store) Forget(ids ...int64) error {
	if len(ids) == 0 {
		return nil
	}
	for _, id := range ids {
		s.writer.enqueue(`DELETE FROM journal WHERE id = ?`, id)
	}
	return s.Flush()
}

const selectEntries = `SELECT id, at, action, owner_kind, owner, app, fingerprint, masked_key, detail FROM journal `

// Journal yields all entries by owner and app, each place's oldest first.
func (s *Store) Journal() iter.Seq2[Entry, error] {
	return queryRows(s, scanEntry, selectEntries+`ORDER BY owner, owner_kind, app, id`)
}

// JournalAt yields the entries of one place, oldest first.
func (s *Store) JournalAt(p Place) iter.Seq2[Entry, error] {
	const query = selectEntries + `WHERE owner = ? AND owner_kind = ? AND app = ? ORDER BY id`
	return queryRows(s, scanEntry, query, p.Owner, p.OwnerKind, p.App)
}

// JournalOf yields the entries of one action, oldest first.
func (s *Store) JournalOf(action string) iter.Seq2[Entry, error] {
	return queryRows(s, scanEntry, selectEntries+`WHERE action = ? ORDER BY id`, action)
}

func scanEntry(row *sql.Rows, e *Entry) error {
	var at int64
	err := row.Scan(&e.ID, &at, &e.Action, &e.OwnerKind, &e.Owner, &e.App, &e.Fingerprint, &e.MaskedKey, &e.Detail)
	e.At = time.UnixMilli(at)
	return err
}
