package rollback

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// An undo is the plan for one key, app or owner.
type undo struct {
	plan.Task
	entries history.Entries
	outcome result.Outcome
	problem sources.Problem
	// left lists what stays of the job's changes.
	left []sources.Problem

	// key is the key itself, if the org has it.
	key sources.Secret
	// needsUpdateTest is set if the steps would open a revoked key in an org whose updates approve.
	needsUpdateTest bool
}

func (u *undo) setOutcome(outcome result.Outcome, code sources.Reason, message string) {
	u.outcome = outcome
	u.problem = sources.Problem{Reason: code, Message: message}
}

func (u *undo) gone() {
	u.setOutcome(result.Unchanged, reason.NotInOrg, "It is not in the org; there is nothing to undo.")
}

// remove deletes something that the job created.
func (u *undo) remove(on result.Level, step plan.Step) {
	u.setOutcome(result.Remove, reason.CreatedByJob, "This job created it.")
	u.AddChange(on, result.FieldExists, "yes", "")
	u.AddStep(step)
}

// keep leaves something that the job created, because of what it holds.
func (u *undo) keep(holds string) {
	u.setOutcome(result.Keep, reason.InUse, "This job created it, but it holds "+holds+", so it stays. Delete it in Apigee if it should go.")
}

// concludeRestored gives the outcome for something that was there before the job, once its steps are planned.
func (u *undo) concludeRestored() {
	switch {
	case len(u.Steps) > 0:
		u.setOutcome(result.Restore, reason.ChangedByJob, "It was there before this job, whose changes to it are undone.")
	case len(u.left) > 0:
		u.outcome = result.Keep
		u.problem = u.left[0]
		u.left = u.left[1:]
	default:
		u.setOutcome(result.Unchanged, reason.Equal, "It has nothing of this job's making.")
	}
}

// warn reports a field that stays as the job made it.
func (u *undo) warn(code sources.Reason, field, message string) {
	warning := sources.Problem{Reason: code, Field: field, Message: message}
	if !slices.Contains(u.left, warning) {
		u.left = append(u.left, warning)
	}
}

// warnStaysRevoked reports a change that took access away.
func (u *undo) warnStaysRevoked(change result.Change) {
	u.warn(reason.RevocationKept, change.Field, fmt.Sprintf(
		"This job took access away (the %s's %s), and a rollback gives none back. Restore it by hand if that is right.",
		change.On, change.Field))
}

// spentEntries are those that the journal can forget once the steps have run. If anything stays,
// the entries on it stay too, so that a later rollback looks at it again. A hold's entry
// goes in any case: it would let that rollback approve what someone has revoked since.
func (u *undo) spentEntries() history.Entries {
	if u.outcome != result.Keep && len(u.left) == 0 {
		return u.entries
	}
	return u.entries.Where(func(e history.Entry) bool { return e.Action == history.Hold || e.Action == history.ThrowawayKey })
}

// restoreText returns a field's value from before the job's change, if it still has the job's value.
// The journal holds values with their keys and secrets blanked, so current is blanked alike to compare.
func (u *undo) restoreText(change result.Change, current string, hide []sources.Secret) (value string, restored bool) {
	blanked := scrub.Known(current, hide...)
	hasJobsValue := blanked == change.To
	earlierValueIsLost := hasJobsValue && scrub.Blanked(change.From)
	hasThirdValue := !hasJobsValue && blanked != change.From
	mayHaveJobsValue := hasThirdValue && scrub.Blanked(change.To)

	if earlierValueIsLost || mayHaveJobsValue {
		u.warn(reason.NotUndone, change.Field, "Its value held a key or secret, which the checkpoint does not keep. Set it back by hand.")
		return current, false
	}
	if !hasJobsValue {
		return current, false
	}
	u.AddChange(change.On, change.Field, change.To, change.From)
	return change.From, true
}

// restoreAttributes is restoreText for each attribute that the job changed.
func (u *undo) restoreAttributes(current apigee.Attributes, hide []sources.Secret) (attributes apigee.Attributes, changed bool) {
	attributes = apigee.Attributes{}
	maps.Copy(attributes, current)
	for _, change := range latestChangesFirst(u.entries) {
		name, isAttribute := strings.CutPrefix(change.Field, result.FieldAttr)
		if !isAttribute {
			continue
		}
		value, restored := u.restoreText(change, attributes[name], hide)
		if !restored {
			continue
		}
		changed = true
		if value == "" {
			delete(attributes, name)
		} else {
			attributes[name] = value
		}
	}
	return attributes, changed
}
