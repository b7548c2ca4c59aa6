package rollback

import (
	"fmt"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// An undo is the plan for one key, app or owner.
type undo struct {
	plan.Task
	entries history.Entries
	// place is where the steps go. It is the entries' place by its real names, unless their developer has changed e-mail.
	place    apigee.AppRef
	redactor model.Redactor

	outcome result.Outcome
	problem sources.Problem
	// left lists what stays of the job's changes.
	left []sources.Problem

	// needsUpdateTest is set if the steps would open a revoked key in an org whose updates approve.
	needsUpdateTest bool
	// mayStillWork is set for a key that the job created, or may have, and that stays and is live.
	mayStillWork bool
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
func (u *undo) warnStaysRevoked(on result.Level, field string) {
	u.warn(reason.RevocationKept, field, fmt.Sprintf(
		"This job took access away (the %s's %s), and a rollback gives none back. Restore it by hand if that is right.", on, field))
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

// restoreText returns a field's value from before the job, if it still has the job's value and the journal has the earlier one.
func (u *undo) restoreText(net netEdit, change result.Change, current string) (value string, restored bool) {
	if u.is(net.before, current) || !u.holdsJobsValue(net, current) {
		return current, false
	}
	before := net.before.single()
	if before.Blanked {
		u.warn(reason.NotUndone, change.Field, "Its value held a key or secret, which the checkpoint does not keep. Set it back by hand.")
		return current, false
	}
	u.AddChange(change.On, change.Field, u.shown(net, current), before.Shown)
	return before.Shown, true
}

// restoreAttributes is restoreText for each attribute that the job changed.
func (u *undo) restoreAttributes(on result.Level, current apigee.Attributes) (attributes apigee.Attributes, changed bool) {
	attributes = apigee.Attributes{}
	maps.Copy(attributes, current)
	for _, net := range netEdits(u.entries, model.Attribute) {
		name := u.attributeNamed(net.name, current)
		value, restored := u.restoreText(net, result.Change{On: on, Field: result.FieldAttr + net.name.Shown}, current[name])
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

// attributeNamed finds the attribute that a name stands for, even if that held a key.
func (u *undo) attributeNamed(name model.Text, attributes apigee.Attributes) string {
	for candidate := range attributes {
		if name.Blanked && u.redactor.Matches(name, candidate) {
			return candidate
		}
	}
	return name.Shown
}

// warnIfSwitchedOff reports an owner or app that the job switched off, and that still is.
func (u *undo) warnIfSwitchedOff(on result.Level, isOff bool) {
	if isOff && len(netEdits(u.entries, model.Status)) > 0 {
		u.warnStaysRevoked(on, result.FieldStatus)
	}
}
