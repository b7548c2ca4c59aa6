package migrate

import (
	"context"

	"github.com/keyhaul/keyhaul/migrate/internal/compare"
	"github.com/keyhaul/keyhaul/migrate/internal/verify"
)

// Plan is the dry run: it reports what Apply would do, and the calls and time that would take.
func Plan(ctx context.Context, opts Options) (*Report, error) {
	return run(opts, func(j *job) (*Report, error) {
		if err := j.prepareDryRun(ctx); err != nil {
			return nil, err
		}
		work, toCome, err := j.planWorkload(ctx, j.newComparer(), compare.Pass{})
		if err != nil {
			return nil, err
		}
		// Apply will first do again all that this has done.
		return j.forecast(work.Ledger, work.Writes, j.spent().Plus(toCome)), nil
	})
}

// Verify compares every field of every key in the org with the source. A key is
// Unchanged, Missing or Different, unless it is invalid or expired.
func Verify(ctx context.Context, opts Options) (*Report, error) {
	opts.Overwrite = false
	opts.Prune = false
	return run(opts, func(j *job) (*Report, error) {
		if err := j.prepareDryRun(ctx); err != nil {
			return nil, err
		}
		items, err := verify.Org(ctx, j.newComparer())
		if err != nil {
			return nil, err
		}
		return j.result(items), nil
	})
}

func (j *job) prepareDryRun(ctx context.Context) error {
	if err := j.connect(); err != nil {
		return err
	}
	j.consultCheckpoint()
	return j.stageWithHistory(ctx)
}
