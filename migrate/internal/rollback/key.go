package rollback

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// planKey takes one key's entries, and the key as the org has it, which is zero if it has none.
func (p appUndoPlanner) planKey(entries history.Entries, key apigee.Key) undo {
	u := p.newUndo(entries)
	sealed, isBeingReplaced := p.past.Replaced[entries[0].Key]
	if key.Key.IsZero() {
		if isBeingReplaced && !entries.Has(history.Create) {
			u.setOutcome(result.Failed, reason.Unconfirmed,
				"This key was deleted to be replaced and is still down. Only the source has its value: run apply to bring it back.")
		} else {
			u.gone()
		}
		return u
	}

	former := sealed.Unseal(p.redactor.Hasher, key.Key)
	switch author := authorOf(p.redactor.Hasher, entries, key); {
	case author == byJob && jobGaveProducts(entries, key):
		u.remove(result.OnKey, plan.Step{Verb: plan.DeleteKey, Key: key})
	case author == byJob:
		u.keep("a product that was added since")
		u.noteIfLive(key, p.now)
	case author == perhapsByJob:
		u.setOutcome(result.Keep, reason.InUse,
			"This job set out to create it, but it came so much later that it may be someone else's, so it stays. "+
				"Delete it in Apigee if it should go.")
		u.noteIfLive(key, p.now)
	case isBeingReplaced && model.IsHalfReplaced(key, former):
		u.setOutcome(result.Failed, reason.Unconfirmed,
			"This key was being replaced and does not have its products back yet. Run apply to finish it, then rollback again.")
	case isBeingReplaced && model.WasNeverDeleted(key, former):
		u.entries = withoutLastDeletion(entries)
		p.restoreKey(&u, key)
	default:
		p.restoreKey(&u, key)
	}
	return u
}

// withoutLastDeletion takes the edits off a deletion that was the last thing that the job set out to do to a key.
func withoutLastDeletion(entries history.Entries) history.Entries {
	entries = slices.Clone(entries)
	if last := &entries[len(entries)-1]; last.IsUnconfirmedDeletion() {
		last.Edits = nil
	}
	return entries
}

// noteIfLive is for a key of the job's that is kept.
func (u *undo) noteIfLive(key apigee.Key, now time.Time) {
	if model.IsLive(key, now) {
		u.mayStillWork = true
		u.problem.Message += " Until then it may still work."
	}
}
