package compare

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A Comparison is the plan for one app, and what it was made from.
type Comparison struct {
	plan.Input
	Plan  plan.AppPlan
	Found model.Presence
	// ClaimsOwner is set on one of the apps that need their owner's plan, so that its steps count once.
	ClaimsOwner bool
}

var invalidRowCannotRevoke = sources.Problem{
	Reason:  reason.NotCarried,
	Field:   result.FieldStatus,
	Message: "This row switches its key off, but nothing is written for an invalid row. If the org has the key, it still works.",
}

// Items gives the report's item for each key. The changes to the owner and the app are repeated on each.
func (c Comparison) Items() []result.Item {
	var ownerChanges []result.Change
	if c.Plan.NeedsOwner || c.Owner.Conflict != nil {
		ownerChanges = c.Owner.Changes
	}
	hide := model.SecretsOf(c.Want.Keys, c.Observed.App)
	parentChanges := model.RedactChanges(slices.Concat(ownerChanges, c.Plan.App.Changes), hide)

	items := make([]result.Item, len(c.Want.Keys))
	for i, key := range c.Want.Keys {
		keyPlan := c.Plan.Keys[i]
		item := model.NewItem(key.Record, keyPlan.Outcome, keyPlan.Problem, keyPlan.Warnings...)
		if !key.IsValid() && isSwitchedOff(key.Record) {
			item.Warnings = append(item.Warnings, invalidRowCannotRevoke)
		}
		if showsChanges(keyPlan.Outcome) {
			item.Changes = slices.Concat(parentChanges, model.RedactChanges(keyPlan.Changes, hide))
		}
		items[i] = item
	}
	return items
}

func isSwitchedOff(record sources.Record) bool {
	return record.Revoked || record.App.Revoked || record.Owner.Inactive
}

func showsChanges(outcome result.Outcome) bool {
	return outcome != result.Invalid && outcome != result.Expired && outcome != result.Unchanged
}
