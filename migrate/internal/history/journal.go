package history

import (
	"iter"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A Journal is all the entries of one job. It is safe for concurrent use.
type Journal struct {
	store    *checkpoint.Store
	redactor model.Redactor
	now      func() time.Time

	// isEmpty spares a new job all reading, until its first entry.
	isEmpty    atomic.Bool
	unfinished appSet
	// mayHaveAliases is false if no earlier run has stored one.
	mayHaveAliases bool
}

// Open returns the journal of the job that store has saved. now is the org's
// clock, against which a rollback compares the time when something was created.
func Open(store *checkpoint.Store, job checkpoint.Job, now func() time.Time) *Journal {
	journal := &Journal{store: store, redactor: model.Redactor{Hasher: model.NewHasher(job.Salt)}, now: now}
	journal.mayHaveAliases = job.HasHistory
	journal.isEmpty.Store(!job.HasHistory)
	journal.unfinished.isComplete = !job.HasHistory
	return journal
}

// None is the journal of a dry run with no checkpoint. It is empty, and cannot be written to.
func None() *Journal { return Open(nil, checkpoint.Job{}, nil) }

// App reads the entries of one app.
func (j *Journal) App(app apigee.AppRef) (*Log, error) {
	log := j.NewLog(app)
	if j.isEmpty.Load() {
		return log, nil
	}
	stored, err := log.storedPlace()
	if err != nil {
		return nil, err
	}
	for entry, err := range decodeAll(j.store.JournalAt(encodePlace(stored))) {
		if err != nil {
			return nil, err
		}
		log.Entries = append(log.Entries, entry)
	}
	return log, nil
}

// NewLog returns a Log for new entries on an app or, with no app name, an owner. It does not read the earlier ones.
func (j *Journal) NewLog(place apigee.AppRef) *Log { return &Log{journal: j, place: place} }

// RecordUpdateApproves lets later runs plan for an org that approves a revoked key when it updates it.
func (j *Journal) RecordUpdateApproves(kind sources.OwnerKind) error {
	_, err := j.NewLog(apigee.AppRef{Owner: apigee.OwnerRef{Kind: kind}}).Record(UpdateApproves, NoKey, Detail{})
	return err
}

// HasEntriesOn reports whether the job has set out to create or change the owner itself.
func (j *Journal) HasEntriesOn(owner apigee.OwnerRef) (bool, error) {
	log, err := j.App(apigee.AppRef{Owner: owner})
	if err != nil {
		return false, err
	}
	return len(log.Entries) > 0, nil
}

// Forget removes entries, durably.
func (j *Journal) Forget(entries Entries) error {
	ids := make([]int64, len(entries))
	for i, entry := range entries {
		ids[i] = entry.ID
	}
	return j.store.Forget(ids...)
}

func decodeAll(stored iter.Seq2[checkpoint.Entry, error]) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for row, err := range stored {
			var entry Entry
			if err == nil {
				entry, err = decode(row)
			}
			if !yield(entry, err) || err != nil {
				return
			}
		}
	}
}
