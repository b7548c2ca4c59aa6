package migrate_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
)

type operation func(context.Context, migrate.Options) (*migrate.Report, error)

const libraryKeys = 6

// summarize runs an operation on a source of libraryKeys keys, each with its own owner.
func summarize(ctx context.Context, operate operation, opts migrate.Options) (migrate.Summary, error) {
	csv := "appgroup,app,key,products\n"
	for i := range libraryKeys {
		csv += fmt.Sprintf("g%d,app,key%d,gold\n", i, i)
	}
	opts.Source = fromCSV(csv)
	report, err := operate(ctx, opts)
	if report == nil {
		return migrate.Summary{}, err
	}
	defer report.Close()
	return report.Summary, err
}

func mustSummarize(t *testing.T, operate operation, opts migrate.Options) migrate.Summary {
	t.Helper()
	summary, err := summarize(t.Context(), operate, opts)
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func expectStatus(t *testing.T, opts migrate.Options, state checkpoint.State, created, pending int) {
	t.Helper()
	report, job, err := migrate.Status(opts.Checkpoint)
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	if job.State != state || report.Summary.Create != created || report.Summary.Pending != pending {
		t.Errorf("the job is %s with %+v, want %s with %d created and %d pending", job.State, report.Summary, state, created, pending)
	}
}

func TestAJobIsStoppedResumedVerifiedAndRolledBack(t *testing.T) {
	// A plain key takes five writes, so this stops the job within its third.
	stopped, stop := context.WithCancel(t.Context())
	defer stop()
	writes := 0
	org := sim.New(sim.Config{AnyProduct: true, AfterWrite: func(sim.Write) {
		writes++
		if writes == 12 {
			stop()
		}
	}})
	opts := optionsFor(t, org)
	opts.Workers = 1
	opts.Target.RetryFor = time.Second

	if summary, err := summarize(stopped, migrate.Apply, opts); !errors.Is(err, context.Canceled) || summary.Pending != 4 {
		t.Fatalf("the stopped job ends with %v and %+v", err, summary)
	}
	expectStatus(t, opts, checkpoint.Interrupted, 2, 4)
	if summary := mustSummarize(t, migrate.Verify, opts); summary.Unchanged != 2 || summary.Missing != 4 {
		t.Errorf("halfway, Verify says %+v", summary)
	}

	if summary := mustSummarize(t, migrate.Resume, opts); summary.Create != libraryKeys {
		t.Errorf("Resume says %+v", summary)
	}
	expectStatus(t, opts, checkpoint.Finished, libraryKeys, 0)
	if summary := mustSummarize(t, migrate.Verify, opts); summary.Unchanged != libraryKeys || summary.Writes != 0 {
		t.Errorf("at the end, Verify says %+v", summary)
	}

	planned := mustSummarize(t, migrate.PlanRollback, opts)
	if summary := mustSummarize(t, migrate.Rollback, opts); summary.Remove != libraryKeys || summary.Writes != planned.Writes {
		t.Errorf("Rollback says %+v, after the plan %+v", summary, planned)
	}
	expectStatus(t, opts, checkpoint.RolledBack, 0, 0)
	if owners := org.Snapshot().Owners; len(owners) > 0 {
		t.Errorf("the org still has %+v", owners)
	}
}

func TestADeclinedJobLeavesNothingToResume(t *testing.T) {
	org := sim.New(sim.Config{AnyProduct: true})
	opts := optionsFor(t, org)
	opts.Confirm = func() (bool, error) { return false, nil }

	if _, err := summarize(t.Context(), migrate.Apply, opts); !errors.Is(err, migrate.ErrDeclined) {
		t.Fatalf("Apply ends with %v", err)
	}
	for name, operate := range map[string]operation{"Resume": migrate.Resume, "Rollback": migrate.Rollback} {
		if _, err := summarize(t.Context(), operate, opts); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s ends with %v", name, err)
		}
	}
	if _, _, err := migrate.Status(opts.Checkpoint); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("Status ends with %v", err)
	}
	if writes := org.Stats().Writes; writes != 0 {
		t.Errorf("%d writes were made", writes)
	}
}
