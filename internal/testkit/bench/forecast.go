package main

import (
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/bench/shape"
)

// forecasts has a case for each shape of job.
func forecasts() []benchmark {
	var all []benchmark
	for _, s := range shape.All() {
		run := func(r *rig) ([]string, error) { return r.forecast(s) }
		all = append(all, benchmark{name: s.Name, run: run, concurrent: true})
	}
	return all
}

// forecast sets a plan against its apply, and then a rollback's dry run against the rollback, at the default rate.
func (r *rig) forecast(s shape.Shape) ([]string, error) {
	org := sim.New(sim.Config{Products: sample.Products, Faults: realOrg, Quirks: s.Quirks})
	if err := s.Seed(org); err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(r.dir, "keys.csv"), []byte(sample.CSV(s.Source)), 0o600); err != nil {
		return nil, err
	}

	reads := shape.CountReads(org)
	server := httptest.NewServer(reads)
	defer server.Close()

	planned, err := r.dryRun(server, slices.Concat([]string{"plan", "keys.csv"}, s.Flags))
	if err != nil {
		return nil, err
	}
	reads.Reset()
	applied, err := r.realRun(server, org, slices.Concat([]string{"apply", "keys.csv", "--yes"}, s.Flags))
	if err != nil {
		return nil, err
	}
	lines := oneLine("apply: %s; reads of a changed app: %d (target 5%%; 20%%; 1)", planned.against(applied), reads.Most())
	// The flags are apply's.
	if len(s.Flags) > 0 {
		return lines, nil
	}

	// A rollback that follows at once would first wait for the job's last write to show.
	time.Sleep(2 * time.Second)
	planned, err = r.dryRun(server, []string{"rollback", "--dry-run"})
	if err != nil || planned.Calls == 0 {
		return lines, err
	}
	undone, err := r.realRun(server, org, []string{"rollback", "--yes"})
	return append(lines, fmt.Sprintf("rollback: %s (target 5%%; 20%%)", planned.against(undone))), err
}

// A cost is a run's, as forecast or as measured.
type cost struct {
	Calls   int
	Seconds float64
}

func (planned cost) against(made cost) string {
	callsOff := float64(planned.Calls)/float64(made.Calls) - 1
	timeOff := planned.Seconds/made.Seconds - 1
	return fmt.Sprintf("%d calls planned, %d made (%+.1f%%); %.1f s planned, %.1f s taken (%+.0f%%)",
		planned.Calls, made.Calls, 100*callsOff, planned.Seconds, made.Seconds, 100*timeOff)
}

// dryRun returns the cost that the command forecasts.
func (r *rig) dryRun(server *httptest.Server, args []string) (cost, error) {
	const reportName = "forecast.json"
	if _, err := r.keyhaul(server, append(args, "--out", reportName)...); err != nil {
		return cost{}, err
	}

	data, err := os.ReadFile(filepath.Join(r.dir, reportName))
	if err != nil {
		return cost{}, err
	}
	var report struct{ Summary cost }
	err = json.Unmarshal(data, &report)
	return report.Summary, err
}

// realRun returns the command's cost as seen from outside it.
func (r *rig) realRun(server *httptest.Server, org *sim.Server, args []string) (cost, error) {
	org.ResetStats()
	measured, err := r.keyhaul(server, args...)
	return cost{Calls: org.Stats().Calls, Seconds: measured.seconds}, err
}
