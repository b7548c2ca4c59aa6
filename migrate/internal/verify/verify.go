// Package verify reads the org afresh and compares it with the source, by the same
// planner that decides the writes: a key matches if nothing is left to plan for it.
// Org gives that verdict on every key. Written checks a job's own work, and has what differs done again.
package verify

import (
	"context"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/compare"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Org finds each key Unchanged, Missing or Different, unless it is invalid or expired.
func Org(ctx context.Context, comparer *compare.Comparer) (*ledger.Ledger, error) {
	items, err := ledger.New(comparer.File, comparer.Stage.Size)
	if err != nil {
		return nil, err
	}
	visit := func(app compare.Comparison) error {
		for i, planned := range app.Items() {
			key := app.Want.Keys[i]
			extra := model.RedactChanges(app.Scrubber, app.Plan.Keys[i].Extra)
			if err := items.Add(key.Position, verdict(planned, extra), app.IsUncounted(i)); err != nil {
				return err
			}
		}
		return nil
	}
	_, err = comparer.Run(ctx, compare.Pass{Phase: model.Verifying, ConfirmsDifferences: true, Visit: visit})
	return items, err
}

// verdict restates a planned item as a difference. extra is the access that a plan would leave in the org.
func verdict(item result.Item, extra []result.Change) result.Item {
	switch {
	case item.Outcome == result.Create:
		item.Outcome = result.Missing
		item.Changes = nil
	case item.Outcome == result.Conflict, item.Reason == reason.OnHold:
		item.Outcome = result.Different
	case item.Outcome == result.Update:
		item.Outcome = result.Different
		message := "The org differs from the source in " + fieldsOf(item.Changes) + ". Run apply."
		item.Problem = sources.Problem{Reason: reason.Differs, Message: message}
	case len(extra) > 0:
		// What a plan only warns of is a difference here.
		isExtraAccess := func(warning sources.Problem) bool { return warning.Reason == reason.ExtraAccess }
		item.Outcome = result.Different
		item.Problem = item.Warnings[slices.IndexFunc(item.Warnings, isExtraAccess)]
		item.Warnings = slices.DeleteFunc(item.Warnings, isExtraAccess)
	}
	if item.Outcome == result.Different && item.Reason != reason.KeyElsewhere {
		item.Changes = model.Union(item.Changes, extra)
	}
	return item
}

func fieldsOf(changes []result.Change) string {
	fields := make([]string, len(changes))
	for i, change := range changes {
		fields[i] = "the " + string(change.On) + "'s " + change.Field
	}
	return strings.Join(fields, ", ")
}
