package clitest

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// A Process is one run of the binary.
type Process struct {
	*exec.Cmd
	t              testing.TB
	stdout, stderr output
	ended          chan struct{}
}

// An output may be read while the process writes to it.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Command prepares a run, which may be adjusted before Start.
func (w *World) Command(args ...string) *Process {
	binary, err := buildOnce()
	if err != nil {
		w.T.Fatal(err)
	}
	// A process that hangs fails its own test, not the whole suite.
	ctx, cancel := context.WithTimeout(w.T.Context(), 5*time.Minute)
	w.T.Cleanup(cancel)
	p := &Process{Cmd: exec.CommandContext(ctx, binary, args...), t: w.T, ended: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr = w.Dir, &p.stdout, &p.stderr
	for name, value := range w.Env {
		p.Env = append(p.Env, name+"="+value)
	}
	return p
}

// Start starts the process.
func (p *Process) Start() *Process {
	p.t.Helper()
	order.Add(1)
	if err := p.Cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	go func() {
		_ = p.Cmd.Wait() // the exit code tells
		order.Add(1)
		close(p.ended)
	}()
	return p
}

// Await waits until the process has printed text, on either stream.
func (p *Process) Await(text string) {
	p.t.Helper()
	p.await(text, &p.stdout, &p.stderr)
}

// AwaitLine waits for the first line on stdout, and returns it.
func (p *Process) AwaitLine() string {
	p.t.Helper()
	p.await("\n", &p.stdout)
	line, _, _ := strings.Cut(p.stdout.String(), "\n")
	return line
}

func (p *Process) await(text string, streams ...*output) {
	p.t.Helper()
	printed := func(o *output) bool { return strings.Contains(o.String(), text) }
	for ended := false; !slices.ContainsFunc(streams, printed); {
		if ended {
			p.t.Fatalf("keyhaul %q ended without printing %q:\n%s%s", p.Args[1:], text, &p.stdout, &p.stderr)
		}
		select {
		case <-p.ended:
			ended = true
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Signal sends a signal to the process.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

// Wait waits for the process to end.
func (p *Process) Wait() Result {
	<-p.ended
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
	for _, item := range r.Report().Items {
		if item.Key != sources.NewSecret(Key(name)).Masked() {
			continue
		}
		if item.Outcome != outcome || item.Reason != reason {
			r.t.Fatalf("keyhaul %q reported the key %s as %s (%s), want %s (%s): %s", r.args, name, item.Outcome, item.Reason, outcome, reason, item.Message)
		}
		return item
	}
	r.t.Fatalf("keyhaul %q did not report the key %s:\n%s", r.args, name, r.Stdout)
	return migrate.Item{}
}
