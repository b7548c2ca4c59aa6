package history

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A Log is one worker's part of the journal: the entries of the app or owner that it works on.
type Log struct {
	// Entries follows each change.
	Entries Entries

	journal *Journal
	place   apigee.AppRef
	// stored is nil until storedPlace is called.
	stored *apigee.AppRef
}

// NoKey is the key of an entry on an app or an owner.
var NoKey sources.Secret

// Record adds an entry, durably.
func (l *Log) Record(action Action, key sources.Secret, detail Detail) (Entry, error) {
	entry := Entry{Action: action, MaskedKey: key.Masked(), Detail: detail}
	if !key.IsZero() {
		entry.OnKey = true
		entry.Key = l.journal.redactor.Hasher.Key(key)
	}
	return l.add(entry)
}

// RecordAndWrite makes a write once its entry is safe on disk. If the write surely
// did nothing, the entry goes again, or a rollback could take someone else's work for the job's.
func (l *Log) RecordAndWrite(action Action, key sources.Secret, detail Detail, write func() error) error {
	entry, err := l.Record(action, key, detail)
	if err != nil {
		return err
	}
	writeErr := write()
	if writeErr == nil && isWorthConfirming(entry, l.journal.now()) {
		i := slices.IndexFunc(l.Entries, func(e Entry) bool { return e.ID == entry.ID })
		return l.amend(i, func(d *Detail) { d.ConfirmedAt = l.journal.now() })
	}
	if apigee.NotApplied(writeErr) {
		if err := l.ForgetEntry(entry); err != nil {
			return err
		}
	}
	return writeErr
}

// isWorthConfirming is false for work under way, which is soon forgotten, and for the creation
// of an owner or app, which a rollback knows by its time, unless the call took long.
func isWorthConfirming(entry Entry, now time.Time) bool {
	if entry.Action == Create {
		return entry.OnKey || now.Sub(entry.At) > time.Minute
	}
	return entry.Action == Change
}

// UnconfirmLastChange is for a write to a key that was acknowledged, but did not end as its entry says.
func (l *Log) UnconfirmLastChange(key sources.Secret) error {
	fingerprint := l.journal.redactor.Hasher.Key(key)
	for i, entry := range slices.Backward(l.Entries) {
		if entry.Action == Change && entry.Key == fingerprint {
			return l.amend(i, func(d *Detail) { d.ConfirmedAt = time.Time{} })
		}
	}
	return nil
}

// MakeHoldFinal turns the hold on a key or, with the zero fingerprint, on the app into a
// revocation. That takes no call, but neither a later run nor a rollback will lift it.
func (l *Log) MakeHoldFinal(key model.Fingerprint) error {
	i := slices.IndexFunc(l.Entries, func(e Entry) bool { return e.Action == Hold && e.Key == key })
	if i < 0 {
		return nil
	}
	// It is unconfirmed, since the hold's own call may never have been made.
	revocation := l.Entries[i]
	revocation.Action = Change
	revocation.Detail = Detail{Edits: []model.Edit{model.StatusEdit(model.StatusApproved, model.StatusRevoked)}}
	_, err := l.add(revocation)
	return err
}

// RecordGeneratedKey names the key that came with the app, durably. It comes
// before that key is deleted, after which a later run could take another for it.
func (l *Log) RecordGeneratedKey(key sources.Secret) error {
	fingerprint := l.journal.redactor.Hasher.Key(key)
	return l.amendAppCreation(func(d *Detail) { d.GeneratedKey = fingerprint[:] })
}

// RecordGeneratedKeyGone says, durably, that the app has been seen without the key that came with it.
func (l *Log) RecordGeneratedKeyGone() error {
	return l.amendAppCreation(func(d *Detail) { d.GeneratedKeyGone = true })
}

func (l *Log) amendAppCreation(change func(*Detail)) error {
	for i, entry := range slices.Backward(l.Entries) {
		if entry.Action != Create || entry.OnKey {
			continue
		}
		if err := l.amend(i, change); err != nil {
			return err
		}
		return l.journal.store.Flush()
	}
	return nil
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

func (l *Log) add(entry Entry) (Entry, error) {
	place, err := l.storedPlace()
	if err != nil {
		return entry, err
	}
	entry.At = l.journal.now()
	entry.Place = place
	entry.ShownOwner = l.journal.shownName(l.place.Owner.Name, place.Owner.Name)
	entry.ShownApp = l.journal.shownName(l.place.Name, place.Name)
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

func (l *Log) storedPlace() (apigee.AppRef, error) {
	if l.stored == nil {
		stored, err := l.journal.storedPlace(l.place)
		if err != nil {
			return stored, err
		}
		l.stored = &stored
	}
	return *l.stored, nil
}

// amend goes along with the next commit, so a crash may lose it.
func (l *Log) amend(i int, change func(*Detail)) error {
	entry := &l.Entries[i]
	change(&entry.Detail)
	stored, err := entry.encode()
	if err != nil {
		return err
	}
	l.journal.store.Amend(entry.ID, stored.Detail)
	l.setEntries(l.Entries)
	return nil
}

func (l *Log) setEntries(entries Entries) {
	l.Entries = entries
	l.journal.unfinished.set(l.place, entries.isUnfinished())
}
