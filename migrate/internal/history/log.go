package history

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A Log is one worker's part of the journal: the entries of the app or owner that it works on.
type Log struct {
	// Entries follows each Record and Forget.
	Entries Entries

	journal *Journal
	place   apigee.AppRef
}

// NoKey is the key of an entry on an app or an owner.
var NoKey sources.Secret

// History sums up the entries for the planner.
func (l *Log) History(keys []model.WantedKey) model.History {
	return l.Entries.History(l.journal.hasher, keys)
}

// Record adds an entry, durably.
func (l *Log) Record(action Action, key sources.Secret, detail Detail) (Entry, error) {
	entry := Entry{At: l.journal.now(), Action: action, Place: l.place, MaskedKey: key.Masked(), Detail: detail}
	if !key.IsZero() {
		entry.OnKey = true
		entry.Key = l.journal.hasher.Key(key)
	}
	stored, err := entry.encode()
	if err != nil {
		return entry, err
	}
	l.journal.isEmpty.Store(false)
	entry.ID, err = l.journal.store.Record(stored)
	if err != nil {
		return entry, err
	}
	l.setEntries(append(l.Entries, entry))
	return entry, nil
}

// RecordAndWrite makes a write once its entry is safe on disk. If the write surely
// did nothing, the entry goes again, or a rollback could take someone else's work for the job's.
func (l *Log) RecordAndWrite(action Action, key sources.Secret, detail Detail, write func() error) error {
	entry, err := l.Record(action, key, detail)
	if err != nil {
		return err
	}
	writeErr := write()
	if apigee.NotApplied(writeErr) {
		if err := l.ForgetEntry(entry); err != nil {
			return err
		}
	}
	return writeErr
}

// Forget removes the entries for which match is true, durably.
func (l *Log) Forget(match func(Entry) bool) error {
	if err := l.journal.Forget(l.Entries.Where(match)); err != nil {
		return err
	}
	l.setEntries(slices.DeleteFunc(l.Entries, match))
	return nil
}

// ForgetEntry removes one entry, durably.
func (l *Log) ForgetEntry(entry Entry) error {
	return l.Forget(func(e Entry) bool { return e.ID == entry.ID })
}

func (l *Log) setEntries(entries Entries) {
	l.Entries = entries
	l.journal.unfinished.set(l.place, entries.isUnfinished())
}
