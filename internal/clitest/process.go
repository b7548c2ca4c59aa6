package clitest

import (
	"bytes"
	"encoding/json"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A Process is one run of the binary.
type Process struct {
	*exec.Cmd
	t              testing.TB
	stdout, stderr bytes.Buffer
}

// Command prepares a run, which may be adjusted before Start.
func (w *World) Command(args ...string) *Process {
	p := &Process{Cmd: exec.CommandContext(w.T.Context(), Binary, args...), t: w.T}
	p.Dir, p.Stdout, p.Stderr = w.Dir, &p.stdout, &p.stderr
	for name, value := range w.Env {
		p.Env = append(p.Env, name+"="+value)
	}
	return p
}

// Start starts the process.
func (p *Process) Start() *Process {
	p.t.Helper()
	if err := p.Cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// Wait waits for the process to end.
func (p *Process) Wait() Result {
	_ = p.Cmd.Wait() // the exit code tells
	return Result{t: p.t, args: p.Args[1:], Exit: p.ProcessState.ExitCode(), Stdout: p.stdout.String(), Stderr: p.stderr.String()}
}

// Run runs the binary to its end.
func (w *World) Run(args ...string) Result { return w.RunWith(nil, args...) }

// RunWith is Run with a stdin.
func (w *World) RunWith(stdin io.Reader, args ...string) Result {
	p := w.Command(args...)
	p.Stdin = stdin
	return p.Start().Wait()
}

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
	if len(shown) > 6000 {
		shown = shown[:3000] + "\n[...]\n" + shown[len(shown)-3000:]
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
