package migrate_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

const oneKey = "appgroup,app,key,products\ng,app,key1,gold\n"

// finishedAndUndone gives a job that has finished, and whose key an admin has stripped of its product since.
func finishedAndUndone(t *testing.T) (*sim.Server, migrate.Options) {
	org := sim.New(sim.Config{AnyProduct: true})
	opts := optionsFor(t, org)
	opts.Source = fromCSV(oneKey)
	warningsOf(t, migrate.Apply, opts)

	owner := org.Snapshot().Owners[0]
	owner.Apps[0].Keys[0].Products = nil
	if err := org.Seed(owner); err != nil {
		t.Fatal(err)
	}
	org.ResetStats()
	opts.Source = fromCSV(oneKey)
	return org, opts
}

func warningsOf(t *testing.T, operate operation, opts migrate.Options) []sources.Problem {
	t.Helper()
	report, err := operate(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	return report.Warnings
}

func hasReason(warnings []sources.Problem, code sources.Reason) bool {
	return slices.ContainsFunc(warnings, func(warning sources.Problem) bool { return warning.Reason == code })
}

func TestAResumeThatShowsItsPlanHasEveryWriteInIt(t *testing.T) {
	org, opts := finishedAndUndone(t)
	var planned int
	opts.Review = func(plan *migrate.Report) error {
		planned = plan.Summary.Writes
		return nil
	}

	warnings := warningsOf(t, migrate.Resume, opts)
	if made := org.Stats().Writes; planned == 0 || made != planned {
		t.Errorf("%d writes were planned and %d made", planned, made)
	}
	if hasReason(warnings, reason.Differs) {
		t.Errorf("the plan had the key, but: %+v", warnings)
	}
}

func TestAResumeWarnsOfAFinishedKeyThatItDoesAgain(t *testing.T) {
	org, opts := finishedAndUndone(t)

	if warnings := warningsOf(t, migrate.Resume, opts); !hasReason(warnings, reason.Differs) {
		t.Errorf("the warnings are %+v", warnings)
	}
	if opens, why := org.Opens("key1", "gold"); !opens {
		t.Errorf("the key is still down: %s", why)
	}
}

func TestPendingKeysThatLeaveTheSourceAreNamed(t *testing.T) {
	for name, operate := range map[string]operation{"Apply": migrate.Apply, "Resume": migrate.Resume} {
		stopped, stop := context.WithCancel(t.Context())
		opts := optionsFor(t, sim.New(sim.Config{AnyProduct: true, AfterWrite: func(sim.Write) { stop() }}))
		opts.Workers = 1
		if _, err := summarize(stopped, migrate.Apply, opts); !errors.Is(err, context.Canceled) {
			t.Fatalf("the stopped job ends with %v", err)
		}

		opts.Source = fromCSV(oneKey)
		if warnings := warningsOf(t, operate, opts); !hasReason(warnings, reason.SourceChanged) {
			t.Errorf("%s on a shortened source warns of %+v", name, warnings)
		}
	}
}
