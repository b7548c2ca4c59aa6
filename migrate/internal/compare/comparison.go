package compare

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A Comparison is the plan for one app, and what it was made from.
type Comparison struct {
	plan.Input
	Plan  plan.AppPlan
	Found model.Presence
	// Scrubber knows the source's keys and secrets, and the org's in this app.
	Scrubber scrub.Scrubber
	// IsUnfinished is set if the journal has work under way in the app.
	IsUnfinished bool
	// So that the calls for an owner count once, IsFirstOfOwner is set on one of
	// its apps that are due, and ClaimsOwner on one of those that need its plan.
	IsFirstOfOwner, ClaimsOwner bool
	// HasWork is the plan's answer, which takes a look at every key.
	HasWork bool
}

// IsDue reports whether the app needs a worker. One with work under way does
// even with no steps, so that the journal is told that the work has ended.
func (c Comparison) IsDue() bool { return c.IsUnfinished || c.HasWork }

// IsUncounted reports whether the item with this index is no further key in a summary: a repeated
// row, or one that is not the source's and stands for an app's leftovers or needs nothing.
func (c Comparison) IsUncounted(i int) bool {
	key, outcome := c.Want.Keys[i], c.Plan.Keys[i].Outcome
	if key.Listing == model.Listed {
		return key.Repeat
	}
	isForLeftovers := key.Fingerprint == model.Fingerprint{} && c.History.AppHold == nil
	return isForLeftovers || outcome == result.Unchanged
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
	parentChanges := model.RedactChanges(c.Scrubber, slices.Concat(ownerChanges, c.Plan.App.Changes))

	items := make([]result.Item, len(c.Want.Keys))
	for i, key := range c.Want.Keys {
		keyPlan := c.Plan.Keys[i]
		item := model.NewItem(c.Scrubber, key.Record, keyPlan.Outcome, keyPlan.Problem, keyPlan.Warnings...)
		if key.Listing != model.Listed {
			item.Key = key.MaskedKey
		}
		wantsRevocation := key.Problem != nil && key.MustNotWork()
		if wantsRevocation && !keyPlan.Has(plan.RevokeKey) {
			item.Warnings = append(item.Warnings, invalidRowCannotRevoke)
		}
		if showsChanges(keyPlan.Outcome) {
			item.Changes = slices.Concat(parentChanges, model.RedactChanges(c.Scrubber, keyPlan.Changes))
		}
		items[i] = item
	}
	return items
}

func showsChanges(outcome result.Outcome) bool {
	return outcome != result.Invalid && outcome != result.Expired && outcome != result.Unchanged
}
