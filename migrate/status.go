package migrate

import (
	"fmt"
	"io/fs"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/sources"
)

// Status reports the job in a checkpoint, also while it runs, and calls no one.
func Status(path string) (*Report, checkpoint.Job, error) {
	var saved checkpoint.Job
	report, err := run(Options{}, func(j *job) (_ *Report, err error) {
		if j.store, err = checkpoint.Open(path, checkpoint.Read); err != nil {
			return nil, err
		}
		running := j.store.InUse()
		if saved, err = j.store.Job(); err != nil {
			return nil, err
		}
		if saved.State == "" {
			return nil, fmt.Errorf("checkpoint %s: %w", path, fs.ErrNotExist)
		}
		if saved.State == checkpoint.Running && !running {
			saved.State = checkpoint.Interrupted
		}
		// The items are copied, so that the totals and the list show the same moment.
		l, err := newLedger(j.staging, 0)
		if err != nil {
			return nil, err
		}
		for i, err := range j.store.Items() {
			if err != nil {
				return nil, err
			}
			l.slots = append(l.slots, slot{})
			if err := l.add(len(l.slots)-1, Item{
				Origin: sources.Origin{File: i.File, Line: i.Line, ID: i.SourceID},
				Key:    i.MaskedKey, Owner: i.Owner, OwnerKind: sources.OwnerKind(i.OwnerKind), App: i.App, Outcome: Outcome(i.Outcome),
				Problem: sources.Problem{Reason: sources.Reason(i.Reason), Field: i.Field, Message: i.Message},
			}, i.Repeat); err != nil {
				return nil, err
			}
		}
		if !running {
			if err := j.warnOfHolds(); err != nil {
				return nil, err
			}
		}
		return l.report(j.warnings), nil
	})
	return report, saved, err
}
