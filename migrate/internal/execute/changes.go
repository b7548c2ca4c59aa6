package execute

import (
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// recordAppChanges tells a later rollback what an app that the job did not create had before.
func (r *appRun) recordAppChanges(task plan.Task) error {
	isNew := r.createdApp || task.Has(plan.CreateApp)
	if isNew || !task.Has(plan.RevokeApp, plan.UpdateApp) {
		return nil
	}
	return r.recordChangesOnce(history.NoKey, model.Fingerprint{}, task.Changes)
}

// recordKeyChanges is recordAppChanges for a key.
func (r *appRun) recordKeyChanges(key model.WantedKey, keyPlan plan.KeyPlan) error {
	switch {
	case keyPlan.Outcome == result.Create, keyPlan.Outcome == result.Failed:
		return nil
	case keyPlan.Succeeds():
		return r.recordChangesOnce(key.Key, key.Fingerprint, keyPlan.Changes)
	}
	// The changes of a blocked key show all that differs, but only its revocations are made.
	var revocations []result.Change
	for _, step := range keyPlan.Steps {
		switch step.Verb {
		case plan.RevokeKey:
			revocations = append(revocations, revocation(result.OnKey, result.FieldStatus))
		case plan.RevokeProduct:
			revocations = append(revocations, revocation(result.OnKey, result.FieldProduct+step.Products[0]))
		}
	}
	return r.recordChangesOnce(key.Key, key.Fingerprint, revocations)
}

// recordChangesOnce records only the first plan's changes. A later plan starts from what the job has half done.
func (r *appRun) recordChangesOnce(key sources.Secret, fingerprint model.Fingerprint, changes []result.Change) error {
	if r.changesRecorded[fingerprint] {
		return nil
	}
	r.changesRecorded[fingerprint] = true
	hide := model.SecretsOf(r.want.Keys, r.observed.App)
	return r.recordChanges(key, model.RedactChanges(changes, hide)...)
}

// recordRevokedHolds records that the source has since revoked what an earlier run put on hold.
// That takes no call, but without the entry a rollback would take it for a mere hold, and lift it.
func (r *appRun) recordRevokedHolds() error {
	past := r.log.History(r.want.Keys)
	for _, key := range r.want.Keys {
		_, isOnHold := past.Holds[key.Fingerprint]
		if !isOnHold || !isRevokedInSource(key) {
			continue
		}
		if err := r.recordChanges(key.Key, revocation(result.OnKey, result.FieldStatus)); err != nil {
			return err
		}
	}
	if past.AppOnHold && r.want.App.Revoked {
		return r.recordChanges(history.NoKey, revocation(result.OnApp, result.FieldStatus))
	}
	return nil
}

func (r *appRun) recordChanges(key sources.Secret, changes ...result.Change) error {
	_, err := r.log.Record(history.Change, key, history.Detail{Changes: changes})
	return err
}

func revocation(on result.Level, field string) result.Change {
	return result.Change{On: on, Field: field, From: model.StatusApproved, To: model.StatusRevoked}
}

func isRevokedInSource(key model.WantedKey) bool { return key.IsValid() && key.Revoked }
