package execute

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// maxRefusedReplacements is how many keys a run deletes and puts back before it takes the fault for a general one.
const maxRefusedReplacements = 3

// replacements keeps a run from deleting working keys that it cannot create again. Until one
// replacement has succeeded, and again after one is refused, only one worker at a time may make any.
type replacements struct {
	isProven  atomic.Bool
	isStopped atomic.Bool
	refusals  atomic.Int32

	// unanswered gives, by fingerprint, the model.Former of each key whose deletion had no clear reply.
	unanswered sync.Map

	init sync.Once
	turn chan struct{}
}

// wait returns when the caller may delete a key. It must call done once it knows how that key has fared.
func (r *replacements) wait(ctx context.Context) (done func(), err error) {
	nothing := func() {}
	if r.isProven.Load() {
		return nothing, nil
	}
	r.init.Do(func() { r.turn = make(chan struct{}, 1) })
	select {
	case r.turn <- struct{}{}:
	case <-ctx.Done():
		return nothing, ctx.Err()
	}

	done = sync.OnceFunc(func() { <-r.turn })
	if r.isProven.Load() {
		done()
	}
	return done, nil
}

func (r *replacements) succeeded() { r.isProven.Store(true) }

// refused is for a new key that Apigee would not take. The old one is put back.
func (r *replacements) refused() {
	r.isProven.Store(false)
	if r.refusals.Add(1) >= maxRefusedReplacements {
		r.isStopped.Store(true)
	}
}

// failed is for a key that is left down.
func (r *replacements) failed() { r.isStopped.Store(true) }

func (r *appRun) isBeingReplaced(key model.WantedKey) bool {
	return slices.ContainsFunc(r.log.Entries, func(e history.Entry) bool {
		return e.Action == history.Replace && e.Key == key.Fingerprint
	})
}

// mayHaveDeleted is true after a replacement has ended, too, if its deletion had no reply: that may land late.
func (r *appRun) mayHaveDeleted(key model.WantedKey) bool {
	return r.isBeingReplaced(key) || slices.ContainsFunc(r.log.Entries, func(e history.Entry) bool {
		return e.Key == key.Fingerprint && e.IsUnconfirmedDeletion()
	})
}

// waitToReplace returns errSurprise if, by the time that it is this worker's turn, the run has stopped replacing.
func (r *appRun) waitToReplace() (err error) {
	r.endTurn()
	r.endTurn, err = r.executor.replacements.wait(r.ctx())
	if err == nil && r.executor.replacements.isStopped.Load() {
		return errSurprise
	}
	return err
}

func (r *appRun) deleteToReplace(step plan.Step, key int) error {
	former, err := model.SealFormer(r.executor.Hasher, step.Key)
	if err != nil {
		return err
	}
	err = r.takeDown(step, history.Replace, history.Detail{Former: former})
	if apigee.NotApplied(err) {
		return err
	}
	r.deleted[key] = true
	if err != nil {
		r.executor.replacements.unanswered.Store(r.want.Keys[key].Fingerprint, former)
	}
	return err
}

// reopenReplacements takes up again each that had ended when a late deletion wiped its key out.
func (r *appRun) reopenReplacements() error {
	for _, key := range r.want.Keys {
		stored, _ := r.executor.replacements.unanswered.Load(key.Fingerprint)
		former, wasUnanswered := stored.(model.Former)
		if !wasUnanswered || r.isBeingReplaced(key) {
			continue
		}
		if r.observed.App.Key(key.Key) != nil {
			continue
		}
		if _, err := r.log.Record(history.Replace, key.Key, history.Detail{Former: former}); err != nil {
			return err
		}
	}
	return nil
}

// createAgain creates a key that was deleted to be replaced. If that was done before, a late deletion has
// wiped out the first try, and a rollback would take the edits of the second for additions.
func (r *appRun) createAgain(step plan.Step, want model.WantedKey) error {
	wipedOut := r.log.Entries.ChangesSinceDeletion(want.Fingerprint)
	if _, err := r.send(step); err != nil {
		return err
	}
	for _, entry := range wipedOut {
		if err := r.log.ForgetEntry(entry); err != nil {
			return err
		}
	}
	return nil
}
