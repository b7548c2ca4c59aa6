package main

import (
	"bufio"
	"io"
	"log/slog"
	"os"
	"sync"

	"golang.org/x/term"

	"github.com/keyhaul/keyhaul/internal/output/progress"
)

// A cli is one run's surroundings. Results go to stdout and all else to stderr.
type cli struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	getenv         func(string) string

	quiet, verbose bool
	// logFormat is "text" or "json".
	logFormat string

	// inputs grow with each job that the run resolves.
	inputs inputs

	// mu guards these against the signal handler.
	mu       sync.Mutex
	progress *progress.Display
	log      *slog.Logger
	// continueWith is the command that goes on with the job under way, if any.
	continueWith string
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// hasPipedInput reports whether stdin is no terminal and is not empty. It waits for the first byte.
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
