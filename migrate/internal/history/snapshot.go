package history

import (
	"context"
	"encoding/json"
	"time"

	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// A Snapshot is a copy of the journal that stands still, while the real one
// shrinks with each thing undone or, under a dry run, grows with a running job.
type Snapshot struct {
	// Entries and Keys count the entries, and the keys that they are on.
	Entries, Keys int
	// Latest is the time of the newest entry.
	Latest time.Time
	// UpdateApproves is as in Scan.
	UpdateApproves []sources.OwnerKind
	// Names is for all the places.
	Names *Names

	file *scratch.File
}

// Snapshot copies the journal into the staging file.
func (j *Journal) Snapshot(file *scratch.File) (*Snapshot, error) {
	if err := file.Script(`CREATE TABLE journal_copy (entries BLOB)`); err != nil {
		return nil, err
	}
	snapshot := &Snapshot{Names: newNames(j.redactor.Hasher), file: file}
	for entries, err := range scratch.Group(decodeAll(j.store.Journal()), inSamePlace) {
		if err != nil {
			return nil, err
		}
		if entries[0].Action == UpdateApproves {
			snapshot.UpdateApproves = append(snapshot.UpdateApproves, entries[0].Place.Owner.Kind)
			continue
		}
		if err := snapshot.add(entries); err != nil {
			return nil, err
		}
	}
	return snapshot, nil
}

func (s *Snapshot) add(entries Entries) error {
	for i, entry := range entries {
		entries[i].Rank = s.Entries + i
		if entry.At.After(s.Latest) {
			s.Latest = entry.At
		}
	}
	s.Names.add(entries[0].Place)
	_, byKey := entries.Split()
	s.Entries += len(entries)
	s.Keys += len(byKey)

	// The journal holds no secret, so its copy needs no seal.
	data, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	return s.file.Exec(`INSERT INTO journal_copy VALUES (?)`, data)
}

// ForEach calls do with the entries of each app and each owner, concurrently.
func (s *Snapshot) ForEach(ctx context.Context, workers int, do func(context.Context, Entries) error) error {
	var data []byte
	places := scratch.Values(s.file, `SELECT entries FROM journal_copy ORDER BY rowid`, []any{&data}, func() (Entries, error) {
		var entries Entries
		err := json.Unmarshal(data, &entries)
		return entries, err
	})
	return scratch.ForEach(ctx, workers, places, do)
}
