package migrate

import (
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// Check reads and validates the source, and takes stock of its owners and products.
func Check(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) { return check(ctx, j) })
}

// Export is Check, and then hands write the records that are not invalid, mapped
// and grouped by owner and app. They may be ranged over more than once. With
// Options.Strict, write is not called if any record is invalid.
func Export(ctx context.Context, opts Options, write func(iter.Seq2[sources.Record, error]) error) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		report, err := check(ctx, j)
		if err != nil {
			return nil, err
		}
		if opts.Strict && report.Summary.Invalid > 0 {
			return report, nil
		}
		j.meter.stop()
		if err := write(j.stage.ValidRecords(ctx)); err != nil {
			return nil, err
		}
		return report, nil
	})
}

func check(ctx context.Context, j *job) (*Report, error) {
	if err := j.stageSource(ctx); err != nil {
		return nil, err
	}
	items, err := ledger.New(j.file, j.stage.Size)
	if err != nil {
		return nil, err
	}

	counts := inventoryCounter{keysByProduct: map[string]int{}}
	now := time.Now()
	for key, err := range j.stage.Keys(ctx) {
		if err != nil {
			return nil, err
		}
		item := checkedItem(j.scrubber, key, now)
		counts.add(key, item)
		if err := items.Add(key.Position, item, key.Repeat); err != nil {
			return nil, err
		}
	}
	if counts.crowdedApps > 0 {
		j.warn(reason.NearLimit, fmt.Sprintf(
			"%d of the apps would hold more than %d keys, a limit that Apigee documents but may not enforce yet. "+
				"--app-template can spread them.", counts.crowdedApps, documentedKeysPerApp))
	}

	report := j.result(items)
	report.Inventory = counts.inventory(j.scrubber)
	return report, nil
}

func checkedItem(scrubber scrub.Scrubber, key model.WantedKey, now time.Time) Item {
	switch {
	case !key.IsValid():
		return model.NewItem(scrubber, key.Record, Invalid, key.Problem)
	case plan.HasExpired(key.Record, now):
		return model.NewItem(scrubber, key.Record, Expired, plan.ExpiredProblem)
	}
	return model.NewItem(scrubber, key.Record, Valid, nil)
}
