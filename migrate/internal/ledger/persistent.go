package ledger

import (
	"context"
	"iter"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
)

// A Persistent ledger is one that a checkpoint holds too. Each outcome that it is given goes to both.
type Persistent struct {
	*Ledger
	store    *checkpoint.Store
	scrubber scrub.Scrubber
}

// Save puts the items in the place of the checkpoint's. staged is the source that they were made from.
func (l *Ledger) Save(ctx context.Context, store *checkpoint.Store, staged *stage.Stage) (*Persistent, error) {
	if err := store.ReplaceItems(l.checkpointItems(ctx, staged.Identities())); err != nil {
		return nil, err
	}
	return &Persistent{Ledger: l, store: store, scrubber: staged.Scrubber}, nil
}

func (l *Ledger) checkpointItems(ctx context.Context, identities iter.Seq2[stage.Identity, error]) iter.Seq2[checkpoint.Item, error] {
	return func(yield func(checkpoint.Item, error) bool) {
		nextIdentity, stop := iter.Pull2(identities)
		defer stop()
		position := 0
		for item, err := range l.Items() {
			var identity stage.Identity
			if err == nil {
				identity, err, _ = nextIdentity()
			}
			if err == nil {
				err = ctx.Err()
			}
			if !yield(l.checkpointItem(position, item, identity), err) || err != nil {
				return
			}
			position++
		}
	}
}

func (l *Ledger) checkpointItem(position int, item result.Item, identity stage.Identity) checkpoint.Item {
	return checkpoint.Item{
		Position:    position,
		Fingerprint: identity.Fingerprint,
		Digest:      identity.Digest,
		Repeat:      l.slots[position].uncounted,
		Found:       int(l.slots[position].found),
		File:        item.File,
		Line:        item.Line,
		SourceID:    item.ID,
		MaskedKey:   item.Key,
		OwnerKind:   string(item.OwnerKind),
		Owner:       item.Owner,
		App:         item.App,
		Result:      checkpointResult(item.Outcome, item.Problem),
	}
}

func checkpointResult(outcome result.Outcome, problem sources.Problem) checkpoint.Result {
	return checkpoint.Result{Outcome: string(outcome), Reason: string(problem.Reason), Field: problem.Field, Message: problem.Message}
}

// Load copies a checkpoint's items, so that the summary and the list show the same moment of a running job.
func Load(file *scratch.File, store *checkpoint.Store) (*Ledger, error) {
	l, err := New(file, 0)
	if err != nil {
		return nil, err
	}
	for saved, err := range store.Items() {
		if err != nil {
			return nil, err
		}
		item := result.Item{
			Origin:    sources.Origin{File: saved.File, Line: saved.Line, ID: saved.SourceID},
			Key:       saved.MaskedKey,
			Owner:     saved.Owner,
			OwnerKind: sources.OwnerKind(saved.OwnerKind),
			App:       saved.App,
			Outcome:   result.Outcome(saved.Outcome),
			Problem:   sources.Problem{Reason: sources.Reason(saved.Reason), Field: saved.Field, Message: saved.Message},
		}
		l.slots = append(l.slots, slot{})
		if err := l.Add(len(l.slots)-1, item, saved.Repeat); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Conclude gives a key its outcome. The problem is nil if the outcome's standard words will do.
func (s *Persistent) Conclude(key model.WantedKey, outcome result.Outcome, problem *sources.Problem) error {
	s.slots[key.Position].current = codeOf(outcome)
	if problem == nil {
		return s.store.SetResult(key.Position, checkpointResult(outcome, standardProblem(outcome, true)))
	}

	redacted := s.scrubber.Problem(*problem)
	sealed := scratch.Seal(s.file, &redacted, scratch.Problem)
	if err := s.file.Exec(`UPDATE ledger SET problem = ? WHERE position = ?`, sealed, int64(key.Position)); err != nil {
		return err
	}
	return s.store.SetResult(key.Position, checkpointResult(outcome, redacted))
}

// Succeed concludes a key that has arrived. It keeps the outcome that the operator saw in the
// plan, whichever try it took. Only if the plan foresaw no write does it get the actual one.
func (s *Persistent) Succeed(key model.WantedKey, actual result.Outcome) error {
	planned := s.slots[key.Position].planned.outcome()
	if planned == result.Create || planned == result.Update {
		return s.Conclude(key, planned, nil)
	}
	return s.Conclude(key, actual, nil)
}

// Flush commits the outcomes that are still queued.
func (s *Persistent) Flush() error { return s.store.Flush() }
