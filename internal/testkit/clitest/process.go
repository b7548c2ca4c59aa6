package clitest

import (
	"context"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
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
	p.Dir = w.Dir
	p.Stdout = &p.stdout
	p.Stderr = &p.stderr
	for name, value := range w.Env {
		p.Env = append(p.Env, name+"="+value)
	}
	return p
}

// Start starts the process.
func (p *Process) Start() *Process {
	p.t.Helper()
	syncForRaceDetector()
	if err := p.Cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	go func() {
		_ = p.Cmd.Wait() // Wait reads the exit code from ProcessState
		syncForRaceDetector()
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
	ended := false // the streams get one more look after the end
	for !slices.ContainsFunc(streams, printed) {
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
	return Result{
		t:      p.t,
		args:   p.Args[1:],
		Exit:   p.ProcessState.ExitCode(),
		Stdout: p.stdout.String(),
		Stderr: p.stderr.String(),
	}
}

// Run runs the binary to its end.
func (w *World) Run(args ...string) Result { return w.RunWith(nil, args...) }

// RunWith is Run with a stdin.
func (w *World) RunWith(stdin io.Reader, args ...string) Result {
	p := w.Command(args...)
	p.Stdin = stdin
	return p.Start().Wait()
}
