package migrate

import (
	"context"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/rollback"
)

// PlanRollback reports what Rollback would do.
func PlanRollback(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		undo, err := prepareRollback(ctx, j, checkpoint.Read)
		if err != nil {
			return nil, err
		}
		// Rollback will check the org too, but the wait for the job's last write to show is over.
		return previewRollback(ctx, j, undo, model.Cost{Calls: j.spent().Calls, Time: j.client.Latency()})
	})
}

// Rollback deletes the keys that the checkpoint's job created, then the apps and
// owners that it created and in which nothing else lives, and undoes its net
// change to things that were there before. It gives no access back: what the job
// revoked stays revoked, and is listed. It needs no source, and can be run again
// after any stop. Options.Review is called only if there is a Confirm.
func Rollback(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		undo, err := prepareRollback(ctx, j, checkpoint.Write)
		if err != nil {
			return nil, err
		}
		if opts.Confirm != nil {
			forecast, err := previewRollback(ctx, j, undo, model.Cost{})
			if err != nil {
				return nil, err
			}
			if err := j.approve(forecast); err != nil {
				return nil, err
			}
		}
		return runRollback(ctx, j, undo)
	})
}

func prepareRollback(ctx context.Context, j *job, mode checkpoint.Mode) (*rollback.Rollback, error) {
	if err := j.connect(); err != nil {
		return nil, err
	}
	if err := j.openCheckpoint(mode); err != nil {
		return nil, err
	}
	return rollback.Prepare(ctx, rollback.Config{
		Client:  j.client,
		File:    j.file,
		Hasher:  j.hasher,
		Journal: j.journal,
		Retry:   write.NewRetryPolicy(j.opts.Target.RetryFor),
		Meter:   j.meter,
		Workers: j.opts.workers(),
	})
}

// previewRollback forecasts the rollback, on top of what must come before it.
func previewRollback(ctx context.Context, j *job, undo *rollback.Rollback, first model.Cost) (*Report, error) {
	before := j.spent()
	preview, err := undo.Preview(ctx)
	if err != nil {
		return nil, err
	}
	toCome, err := undo.Forecast(preview, j.spent().Minus(before), j.pace())
	if err != nil {
		return nil, err
	}
	report := j.forecast(preview.Ledger, preview.Writes, first.Plus(toCome))
	report.Summary.MayStillWork = preview.MayStillWork
	return report, nil
}

func runRollback(ctx context.Context, j *job, undo *rollback.Rollback) (*Report, error) {
	if err := j.saveState(checkpoint.RollingBack); err != nil {
		return nil, err
	}
	// The keys' saved outcomes are about to stop being true.
	noItems := func(func(checkpoint.Item, error) bool) {}
	if err := j.checkpoint.store.ReplaceItems(noItems); err != nil {
		return nil, err
	}

	done, err := undo.Run(ctx)
	if done == nil {
		return nil, err
	}
	isComplete := !done.AnyFailed && done.MayStillWork == 0
	if err == nil && isComplete {
		err = j.saveState(checkpoint.RolledBack)
	}
	report := j.result(done.Ledger)
	report.Summary.MayStillWork = done.MayStillWork
	return report, err
}
