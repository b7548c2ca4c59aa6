package migrate

import (
	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
)

// Status reports the job in a checkpoint, also while it runs, and calls no one.
func Status(path string) (*Report, checkpoint.Job, error) {
	var saved checkpoint.Job
	report, err := run(Options{}, func(j *job) (report *Report, err error) {
		report, saved, err = status(j, path)
		return report, err
	})
	return report, saved, err
}

func status(j *job, path string) (*Report, checkpoint.Job, error) {
	var err error
	j.checkpoint, err = openSavedJob(path, checkpoint.Read)
	if err != nil {
		return nil, checkpoint.Job{}, err
	}
	store := j.checkpoint.store

	// The job is read after the lock is tested. Otherwise one that ended in between would seem to have been killed.
	isRunning := store.InUse()
	saved, err := store.Job()
	if err != nil {
		return nil, saved, err
	}
	if saved.State == checkpoint.Running && !isRunning {
		saved.State = checkpoint.Interrupted
	}

	items, err := ledger.Load(j.file, store)
	if err != nil {
		return nil, saved, err
	}
	// A running job always has some holds, and is about to lift them.
	if !isRunning {
		j.journal = history.Open(store, saved, nil)
		if err := j.warnOfDown(); err != nil {
			return nil, saved, err
		}
	}
	return j.newReport(items), saved, nil
}
