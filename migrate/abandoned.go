package migrate

import (
	"context"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
)

// tidyAbandoned finishes with what an earlier run left half done and the source
// no longer lists, so that no plan would come to it: it deletes a generated key,
// and lifts the hold on a key that worked before the job. What it cannot mend
// stays in the journal, and is warned of.
func (j *job) tidyAbandoned(ctx context.Context) error {
	if _, err := j.copyJournal(); err != nil {
		return err
	}
	return inParallel(ctx, j.workers(), runs(j.notes(), samePlace), func(ctx context.Context, notes []placedNote) error {
		ref := refOf(notes[0].Place)
		past := j.journal.memoryOf(plain(notes), wantedApp{})
		if keyless := past.createdApp && len(past.created) == 0; ref.Name == "" || !keyless && !past.tried && len(past.holds) == 0 {
			return nil
		}
		if err := j.tidyApp(ctx, ref, past, notes); !isAboutOneThing(err) {
			return err
		}
		return nil
	})
}

func (j *job) tidyApp(ctx context.Context, ref apigee.AppRef, past memory, notes []placedNote) error {
	app, err := j.client.App(ctx, ref)
	if app == nil {
		return err
	}
	for _, key := range app.Keys {
		sum := j.hasher.key(key.Key)
		listed, err := j.staging.count(`SELECT count(*) FROM records WHERE fingerprint = ?`, sum[:])
		attaching, held := past.holds[sum]
		switch {
		case err != nil || listed > 0:
		case past.leftBehind(key, *app):
			err = j.client.DeleteKey(ctx, ref, key)
		case held && !past.created[sum] && !slices.ContainsFunc(notes, func(n placedNote) bool { return n.Action == actionReplace }):
			if err = j.liftHold(ctx, ref, key, attaching); err == nil {
				err = j.store.Forget(noteIDs(notes, func(n placedNote) bool { return n.Action == actionHold && n.onKey() && n.key() == sum })...)
			}
		}
		if err != nil {
			return err
		}
	}
	return j.store.Forget(noteIDs(notes, func(n placedNote) bool { return n.Action == actionTrial })...)
}

// liftHold first takes off what went on under the hold.
func (j *job) liftHold(ctx context.Context, app apigee.AppRef, key apigee.Key, attached []string) error {
	if !key.Revoked() {
		return nil
	}
	for _, product := range attached {
		if key.Grant(product) != "" {
			if err := j.client.DeleteGrant(ctx, app, key, product); err != nil {
				return err
			}
		}
	}
	return j.client.SetKeyRevoked(ctx, app, key, false)
}

func noteIDs(notes []placedNote, which func(placedNote) bool) (ids []int64) {
	for _, n := range notes {
		if which(n) {
			ids = append(ids, n.ID)
		}
	}
	return ids
}
