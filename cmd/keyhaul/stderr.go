package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/output/progress"
	"github.com/keyhaul/keyhaul/migrate"
)

func (c *cli) setUpLogging() error {
	c.mu.Lock()
	defer c.mu.Unlock()

	options := &slog.HandlerOptions{Level: slog.LevelInfo}
	if c.verbose {
		options.Level = slog.LevelDebug
	}
	switch c.logFormat {
	case "json":
		c.log = slog.New(slog.NewJSONHandler(c.stderr, options))
		c.progress = progress.New(c.stderr, progress.Options{Logger: c.log})
	case "text":
		c.progress = progress.New(c.stderr, progress.Options{Terminal: c.canRedraw(c.stderr), Color: c.hasColor(c.stderr)})
		// Log lines go through the display, which keeps them above its bar.
		c.log = slog.New(slog.NewTextHandler(c.progress, options))
	default:
		return fmt.Errorf("--log-format must be text or json, not %q", c.logFormat)
	}
	return nil
}

func (c *cli) showProgress(p migrate.Progress) {
	if !c.quiet {
		c.progress.Update(p)
	}
}

func (c *cli) stopProgress() {
	if c.progress != nil {
		c.progress.Stop()
	}
}

// say tells the operator something, on stderr.
func (c *cli) say(format string, args ...any) {
	c.print(slog.LevelInfo, "", fmt.Sprintf(format, args...))
}

// note is say for what --quiet leaves out. It escapes the text.
func (c *cli) note(text string) {
	if !c.quiet {
		c.say("%s", display.Line(text))
	}
}

func (c *cli) sayError(message string) { c.print(slog.LevelError, "keyhaul: ", message) }

// announceStop interrupts first, so that the message is true once it shows. It
// keeps the lock meanwhile, so that the job's last messages come after it.
func (c *cli) announceStop(interrupt func(), message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	interrupt()
	c.printLocked(slog.LevelInfo, "", message)
}

func (c *cli) print(level slog.Level, prefix, message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.printLocked(level, prefix, message)
}

func (c *cli) printLocked(level slog.Level, prefix, message string) {
	switch {
	case c.log == nil:
		fmt.Fprintln(c.stderr, prefix+message)
	case c.logFormat == "json":
		c.log.Log(context.Background(), level, message)
	default:
		fmt.Fprintln(c.progress, prefix+message)
	}
}

// setContinuation records the command to offer if the run stops now. An empty one offers none.
func (c *cli) setContinuation(command string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.continueWith = command
}

// howToContinue is a sentence to append to a message, or empty.
func (c *cli) howToContinue() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.continueWith == "" {
		return ""
	}
	return " To continue, run: " + c.continueWith
}
