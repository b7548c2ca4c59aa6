package migrate

import (
	"context"
	"encoding/json"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// PlanRollback reports what Rollback would do.
func PlanRollback(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		if err := j.prepareRollback(ctx, checkpoint.Read); err != nil {
			return nil, err
		}
		return j.previewRollback(ctx)
	})
}

// Rollback deletes the keys that the checkpoint's job created, then the apps and
// owners that it created and in which nothing else lives, and undoes what it
// added to things that were there before. It gives no access back: what the job
// revoked stays revoked, and is listed. It needs no source, and can be run again
// after any stop. Options.Review is called only if there is a Confirm.
func Rollback(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		if err := j.prepareRollback(ctx, checkpoint.Write); err != nil {
			return nil, err
		}
		if j.Confirm != nil {
			plan, err := j.previewRollback(ctx)
			if err == nil {
				err = j.approve(plan)
			}
			if err != nil {
				return nil, err
			}
		}
		if err := j.saveState(checkpoint.RollingBack); err != nil {
			return nil, err
		}
		// The keys' outcomes are about to stop being true.
		if err := j.store.ReplaceItems(func(func(checkpoint.Item, error) bool) {}); err != nil {
			return nil, err
		}
		r, err := j.newRollback(true)
		if err != nil {
			return nil, err
		}
		if err = r.run(ctx, "rolling back"); err == nil && !r.failed.Load() {
			err = j.saveState(checkpoint.RolledBack)
		}
		return j.result(r.ledger), err
	})
}

func (j *job) prepareRollback(ctx context.Context, mode checkpoint.Mode) error {
	if err := j.connect(); err != nil {
		return err
	}
	if err := j.openCheckpoint(mode); err != nil {
		return err
	}
	if _, err := j.client.Org(ctx); err != nil {
		return err
	}
	latest, err := j.copyJournal()
	if err != nil {
		return err
	}
	// A read that lagged behind the job's last write would pass for "nothing to undo".
	return rest.Sleep(ctx, min(j.readLag()-j.client.Now().Sub(latest), j.readLag()))
}

func (j *job) previewRollback(ctx context.Context) (*Report, error) {
	r, err := j.newRollback(false)
	if err != nil {
		return nil, err
	}
	if err := r.run(ctx, "planning"); err != nil {
		return nil, err
	}
	// The rollback will make the same reads again.
	return j.forecast(r.ledger, int(r.writes.Load()), j.meter.calls()), nil
}

// A rollback is one pass over the journal. Unless it is for real, it only reads.
type rollback struct {
	*job
	forReal  bool
	ledger   *ledger
	keys     int
	patience *patience
	updates  updateHabits
	// trials holds the kinds of owner whose trial has been counted.
	trials sync.Map
	writes atomic.Int64
	failed atomic.Bool
}

// A placedNote is a note and its rank in the journal. An item takes that of its first note.
type placedNote struct {
	note
	position int
}

// copyJournal gives the rollback a journal that stands still, while the real one
// shrinks with each thing undone or, under a dry run, grows with a running job.
// It returns the time of the last entry.
func (j *job) copyJournal() (latest time.Time, err error) {
	if err := j.staging.script(`DROP TABLE IF EXISTS notes; CREATE TABLE notes (position INTEGER PRIMARY KEY, entry BLOB)`); err != nil {
		return latest, err
	}
	var position int64
	for e, err := range j.store.Journal() {
		var data []byte
		if err == nil {
			data, err = json.Marshal(e)
		}
		if err == nil {
			err = j.staging.exec(`INSERT INTO notes VALUES (?, ?)`, position, data)
		}
		if err != nil {
			return latest, err
		}
		if position++; e.At.After(latest) {
			latest = e.At
		}
	}
	return latest, nil
}

func (j *job) notes() iter.Seq2[placedNote, error] {
	return func(yield func(placedNote, error) bool) {
		var n placedNote
		var data []byte
		for err := range j.staging.scan(`SELECT position, entry FROM notes ORDER BY position`, &n.position, &data) {
			var e checkpoint.Entry
			if err == nil {
				err = json.Unmarshal(data, &e)
			}
			if err == nil {
				n.note, err = decodeNote(e)
			}
			if !yield(n, err) || err != nil {
				return
			}
		}
	}
}

func samePlace(a, b placedNote) bool { return a.Place == b.Place }

func (j *job) newRollback(forReal bool) (r *rollback, err error) {
	r = &rollback{job: j, forReal: forReal, patience: newPatience(j.Target.RetryFor), updates: newUpdateHabits()}
	size := 0
	for notes, err := range runs(j.notes(), samePlace) {
		if err != nil {
			return nil, err
		}
		_, byKey := splitNotes(notes)
		size, r.keys = size+len(notes), r.keys+len(byKey)
	}
	if r.ledger, err = newLedger(j.staging, size); err != nil {
		return nil, err
	}
	return r, j.staging.script(`DROP TABLE IF EXISTS removed_apps; CREATE TABLE removed_apps (owner, kind, name, PRIMARY KEY (owner, kind, name))`)
}

func (r *rollback) run(ctx context.Context, phase string) error {
	r.meter.begin(phase, r.keys, 0)
	// All apps go first, since an owner can go only once it is empty.
	for _, owners := range []bool{false, true} {
		err := inParallel(ctx, r.workers(), runs(r.notes(), samePlace), func(ctx context.Context, notes []placedNote) error {
			if (notes[0].App == "") != owners {
				return nil
			}
			if owners {
				return r.undoPlace(ctx, notes, r.planOwnerUndo)
			}
			return r.undoPlace(ctx, notes, r.planAppUndo)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// An undo is what to do about one key, app or owner.
type undo struct {
	notes   []placedNote
	outcome Outcome
	problem sources.Problem
	changes []Change
	// left lists what stays of the job's changes.
	left  []sources.Problem
	calls []func(context.Context) error
	// key is the key itself, if the org has it.
	key sources.Secret
	// risksOpening is set if the calls would open a revoked key in an org whose updates approve.
	risksOpening bool
}

// undoPlace reads, plans and writes, and reads and plans again after an unclear reply.
func (r *rollback) undoPlace(ctx context.Context, notes []placedNote, plan func(context.Context, []placedNote) ([]undo, error)) error {
	tries := r.patience.newTries()
	first, err := plan(ctx, notes)
	finished := 0
	for undos := first; err == nil && r.forReal; {
		if finished, err = carryOutUndos(ctx, undos, tries); err == nil {
			break
		}
		if err = tries.again(ctx, attempt{item: finished}, err); err == nil {
			undos, err = plan(ctx, notes)
		}
	}
	if err != nil && !isAboutOneThing(err) {
		return err
	}
	if first == nil {
		own, byKey := splitNotes(notes)
		for _, notes := range append(byKey, own) {
			first = append(first, undo{notes: notes})
		}
	}
	for i, u := range first {
		if err != nil && i >= finished {
			u.outcome, u.problem = Failed, *failure(err, "rollback")
		}
		if err := r.record(u); err != nil {
			return err
		}
	}
	return nil
}

func carryOutUndos(ctx context.Context, undos []undo, tries *tries) (finished int, err error) {
	for i, u := range undos {
		for _, call := range u.calls {
			if err := call(ctx); err != nil {
				return i, err
			}
			tries.succeeded()
		}
	}
	return len(undos), nil
}

func (r *rollback) record(u undo) error {
	if len(u.notes) == 0 {
		return nil
	}
	first := u.notes[0]
	r.writes.Add(int64(len(u.calls)))
	if u.outcome == Failed {
		r.failed.Store(true)
		r.meter.failed.Add(1)
	}
	var err error
	switch {
	case first.onKey():
		r.meter.done.Add(1)
	case u.outcome == Remove && first.App == "":
		r.ledger.owners.Add(1)
	case u.outcome == Remove:
		r.ledger.apps.Add(1)
		err = r.staging.exec(`REPLACE INTO removed_apps VALUES (?, ?, ?)`, first.Owner, first.OwnerKind, first.App)
	}
	if err == nil && r.forReal && u.outcome != Failed {
		// What stays is remembered, so that a later rollback looks at it again. A hold has been dealt with.
		err = r.store.Forget(noteIDs(u.notes, func(n placedNote) bool {
			return n.Action == actionHold || n.Action == actionTrial || u.outcome != Keep && len(u.left) == 0
		})...)
	}
	if err != nil {
		return err
	}
	return r.ledger.add(first.position, Item{
		Key: first.MaskedKey, OwnerKind: sources.OwnerKind(first.OwnerKind), Owner: first.Owner, App: scrub.Known(first.App, scrub.WorthHiding(u.key)...),
		Outcome: u.outcome, Problem: u.problem, Changes: u.changes, Warnings: u.left,
	}, !first.onKey())
}

// splitNotes sorts a place's notes into its own and those of each key.
func splitNotes(notes []placedNote) (own []placedNote, byKey [][]placedNote) {
	index := map[fingerprint]int{}
	for _, n := range notes {
		if !n.onKey() {
			own = append(own, n)
			continue
		}
		i, known := index[n.key()]
		if !known {
			i, index[n.key()], byKey = len(byKey), len(byKey), append(byKey, nil)
		}
		byKey[i] = append(byKey[i], n)
	}
	return own, byKey
}

// keepsApps reports whether the owner has an app that this rollback does not remove.
func (r *rollback) keepsApps(ctx context.Context, owner apigee.OwnerRef) (bool, error) {
	for apps, err := range r.client.AppsOf(ctx, owner) {
		if err != nil {
			return false, err
		}
		for _, app := range apps {
			removed, err := r.staging.count(`SELECT count(*) FROM removed_apps WHERE owner = ? AND kind = ? AND name = ?`, owner.Name, string(owner.Kind), app.Name)
			if err != nil || removed == 0 {
				return true, err
			}
		}
	}
	return false, nil
}
