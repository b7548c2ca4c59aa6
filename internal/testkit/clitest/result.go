package clitest

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A Result is a finished run. Exit is -1 if a signal killed it.
type Result struct {
	t              testing.TB
	args           []string
	Exit           int
	Stdout, Stderr string
}

// Expect fails the test unless the run had this exit code and printed each text, on either stream.
func (r Result) Expect(exit int, texts ...string) Result {
	r.t.Helper()
	output := r.Stdout + r.Stderr
	shown := output
	if len(shown) > maxShown {
		shown = shown[:maxShown/2] + "\n[...]\n" + shown[len(shown)-maxShown/2:]
	}

	if r.Exit != exit {
		r.t.Fatalf("keyhaul %q exited with %d, want %d:\n%s", r.args, r.Exit, exit, shown)
	}
	for _, text := range texts {
		if !strings.Contains(output, text) {
			r.t.Fatalf("keyhaul %q did not print %q:\n%s", r.args, text, shown)
		}
	}
	return r
}

// A Report is what --format json prints.
type Report struct {
	Schema    int
	Command   string
	DryRun    bool `json:"dry_run"`
	State     string
	Summary   migrate.Summary
	Warnings  []sources.Problem
	Inventory *migrate.Inventory
	Items     []migrate.Item
}

// Report decodes stdout.
func (r Result) Report() (report Report) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.Stdout), &report); err != nil {
		r.t.Fatalf("keyhaul %q printed no JSON report: %v\n%s", r.args, err, r.Stderr)
	}
	return report
}

// ExpectKey fails the test unless the key that Owners makes of name has this outcome and reason.
func (r Result) ExpectKey(name string, outcome migrate.Outcome, reason sources.Reason) migrate.Item {
	r.t.Helper()
	masked := sources.NewSecret(Key(name)).Masked()
	for _, item := range r.Report().Items {
		if item.Key != masked {
			continue
		}
		if item.Outcome != outcome || item.Reason != reason {
			r.t.Fatalf("keyhaul %q reported the key %s as %s (%s), want %s (%s): %s",
				r.args, name, item.Outcome, item.Reason, outcome, reason, item.Message)
		}
		return item
	}
	r.t.Fatalf("keyhaul %q did not report the key %s:\n%s", r.args, name, r.Stdout)
	return migrate.Item{}
}
