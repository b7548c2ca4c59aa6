package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/keyhaul/keyhaul/internal/output/progress"
	"github.com/keyhaul/keyhaul/migrate"
)

// A cli is one run's surroundings. Results go to stdout and all else to stderr.
type cli struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	getenv         func(string) string

	quiet, verbose bool
	logFormat      string

	// mu guards these against the signal handler.
	mu      sync.Mutex
	display *progress.Display
	log     *slog.Logger
	// continueWith is the command that goes on with the job under way, if any.
	continueWith string
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// hasPipedInput waits for stdin's first byte, unless stdin is a terminal.
func (c *cli) hasPipedInput() bool {
	if isTerminal(c.stdin) {
		return false
	}
	buffered := bufio.NewReader(c.stdin)
	c.stdin = buffered
	_, err := buffered.Peek(1)
	return err == nil
}

func (c *cli) canRedraw(w io.Writer) bool { return isTerminal(w) && c.getenv("TERM") != "dumb" }
func (c *cli) hasColor(w io.Writer) bool  { return c.canRedraw(w) && c.getenv("NO_COLOR") == "" }

func (c *cli) setUpLogging() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	level := &slog.HandlerOptions{Level: slog.LevelInfo}
	if c.verbose {
		level.Level = slog.LevelDebug
	}
	switch c.logFormat {
	case "json":
		c.log = slog.New(slog.NewJSONHandler(c.stderr, level))
		c.display = progress.New(c.stderr, progress.Options{Logger: c.log})
	case "text":
		c.display = progress.New(c.stderr, progress.Options{Terminal: c.canRedraw(c.stderr), Color: c.hasColor(c.stderr)})
		c.log = slog.New(slog.NewTextHandler(c.display, level))
	default:
		return fmt.Errorf("--log-format must be text or json, not %q", c.logFormat)
	}
	return nil
}

func (c *cli) showProgress(p migrate.Progress) {
	if !c.quiet {
		c.display.Update(p)
	}
}

func (c *cli) stopProgress() {
	if c.display != nil {
		c.display.Stop()
	}
}

// say tells the operator something, on stderr.
func (c *cli) say(format string, args ...any) {
	c.tell(slog.LevelInfo, "", fmt.Sprintf(format, args...))
}

func (c *cli) fail(message string) { c.tell(slog.LevelError, "keyhaul: ", message) }

// announceStop interrupts first, so that the message is true once it shows, and ahead of the job's last words.
func (c *cli) announceStop(interrupt func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	interrupt()
	c.tellLocked(slog.LevelInfo, "", "Stopping after the calls in flight. Interrupt again to stop at once.")
}

func (c *cli) tell(level slog.Level, prefix, message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tellLocked(level, prefix, message)
}

func (c *cli) tellLocked(level slog.Level, prefix, message string) {
	switch {
	case c.log == nil:
		fmt.Fprintln(c.stderr, prefix+message)
	case c.logFormat == "json":
		c.log.Log(context.Background(), level, message)
	default:
		fmt.Fprintln(c.display, prefix+message)
	}
}

func (c *cli) setContinuation(command string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.continueWith = command
}

func (c *cli) howToContinue() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.continueWith == "" {
		return ""
	}
	return " To continue, run: " + c.continueWith
}

// confirmer returns nil if the answer is given already.
func (c *cli) confirmer(ctx context.Context, yes bool, question string) (func() (bool, error), error) {
	if yes {
		return nil, nil
	}
	if !isTerminal(c.stdin) {
		return nil, errors.New("this writes to Apigee, and there is no terminal to ask on; pass --yes to go ahead")
	}
	return func() (bool, error) {
		c.stopProgress()
		fmt.Fprintf(c.stderr, "\n%s [y/N] ", question)
		answer := make(chan string, 1)
		go func() {
			line, _ := bufio.NewReader(c.stdin).ReadString('\n')
			answer <- strings.ToLower(strings.TrimSpace(line))
		}()
		select {
		case line := <-answer:
			return line == "y" || line == "yes", nil
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}, nil
}
