package execute

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
)

// FinishAbandoned ends what an earlier run left half done and the source no longer
// lists, so that no plan would come to it. It deletes a generated or throwaway key, and
// lifts the hold on a key that worked before the job. What it cannot mend stays in the journal.
func (e *Executor) FinishAbandoned(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(e.Workers)
	for _, app := range e.Journal.UnfinishedApps() {
		group.Go(func() error {
			err := e.finishAbandonedIn(ctx, app)
			if apigee.IsItemError(err) {
				return nil
			}
			return err
		})
	}
	return group.Wait()
}

func (e *Executor) finishAbandonedIn(ctx context.Context, ref apigee.AppRef) error {
	log, err := e.Journal.App(ref)
	if err != nil {
		return err
	}
	past := log.History(nil)
	createdEmpty := past.CreatedApp && len(past.Created) == 0
	mayHaveLeftover := createdEmpty || past.MadeThrowawayKey
	if !mayHaveLeftover && len(past.Holds) == 0 {
		return nil
	}
	app, err := e.Client.App(ctx, ref)
	if app == nil {
		return err
	}

	for _, key := range app.Keys {
		fingerprint := e.Hasher.Key(key.Key)
		isListed, err := e.Stage.HasKey(fingerprint)
		if err != nil {
			return err
		}
		switch {
		case isListed:
		case past.IsLeftover(key, *app):
			_, err = Send(ctx, e.Client, ref, plan.Step{Verb: plan.DeleteGeneratedKey, Key: key})
		case workedBeforeItsHold(fingerprint, past, log.Entries):
			err = e.liftHold(ctx, ref, log, key, past.Holds[fingerprint])
		}
		if err != nil {
			return err
		}
	}
	return log.Forget(func(entry history.Entry) bool { return entry.Action == history.ThrowawayKey })
}

// workedBeforeItsHold is false for a key that the job may have made, new or as a replacement: that has never been open.
func workedBeforeItsHold(key model.Fingerprint, past model.History, entries history.Entries) bool {
	_, isOnHold := past.Holds[key]
	mayBeJobsOwn := past.Created[key] || entries.Has(history.Replace)
	return isOnHold && !mayBeJobsOwn
}

// liftHold takes off the products that were attached under the hold, and approves the key.
func (e *Executor) liftHold(ctx context.Context, app apigee.AppRef, log *history.Log, key apigee.Key, attached []string) error {
	draft := plan.KeyDraft{Key: key}
	if key.Revoked() {
		draft.LiftHold(attached...)
	}
	for _, step := range draft.Steps {
		if _, err := Send(ctx, e.Client, app, step); err != nil {
			return err
		}
	}
	fingerprint := e.Hasher.Key(key.Key)
	return log.Forget(func(entry history.Entry) bool { return entry.Action == history.Hold && entry.Key == fingerprint })
}
