package rollback

import (
	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Forecast is the cost of Run, given a preview and what that has cost. Run reads all again, and then makes the steps.
func (r *Rollback) Forecast(preview *Result, spent model.Cost, pace model.Pace) (model.Cost, error) {
	apps, owners := model.NewSchedule(r.config.Workers), model.NewSchedule(r.config.Workers)
	reads := spent.Calls

	// An item that is undone takes about one step, and an app's items come together.
	var place apigee.AppRef
	steps := 0
	for item, err := range preview.Ledger.Items() {
		if err != nil {
			return model.Cost{}, err
		}
		if item.Outcome != result.Remove && item.Outcome != result.Restore {
			continue
		}
		if item.App == "" {
			owners.Add(1)
			// Once its apps are gone, the list of them has no second page.
			if item.Outcome == result.Remove && item.OwnerKind == sources.Developer {
				reads--
			}
			continue
		}
		app := apigee.AppRef{Owner: apigee.OwnerRef{Kind: item.OwnerKind, Name: item.Owner}, Name: item.App}
		if app != place {
			apps.Add(steps)
			place, steps = app, 0
		}
		steps++
	}
	apps.Add(steps)

	undoing := apps.Cost(pace).Plus(owners.Cost(pace))
	return spent.Scaled(reads).Plus(undoing.Scaled(preview.Writes + preview.Reads)), nil
}
