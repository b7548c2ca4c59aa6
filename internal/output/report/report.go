// Package report takes the migrate.Report of an operation, and writes it as text,
// JSON, CSV or HTML. Every format streams: memory does not grow with the number
// of keys.
package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/migrate"
)

// A Format is a way to write a report.
type Format string

// The formats.
const (
	Text Format = "text"
	JSON Format = "json"
	CSV  Format = "csv"
	HTML Format = "html"
)

// ParseFormat reads a format's name, in any case.
func ParseFormat(name string) (Format, error) {
	format := Format(strings.ToLower(name))
	if renderers[format] == nil {
		return "", unknownFormat(name)
	}
	return format, nil
}

func unknownFormat(name string) error {
	return fmt.Errorf("unknown report format %q: use text, json, csv or html", name)
}

// A Command is the operation that a report is about.
type Command string

// The commands.
const (
	Check    Command = "check"
	Plan     Command = "plan"
	Apply    Command = "apply"
	Resume   Command = "resume"
	Verify   Command = "verify"
	Status   Command = "status"
	Rollback Command = "rollback"
)

// Context is what a report says beyond the result itself.
type Context struct {
	Command Command
	// DryRun marks the preview of a rollback.
	DryRun  bool
	Org     string
	Sources []string
	Time    time.Time
	Version string
	// Rate is the limit in calls a second.
	Rate float64
	// All lifts the caps on the text's lists.
	All   bool
	Color bool
	// State is empty for a command that runs no job.
	State checkpoint.State
	// Next is the command to run next, if there is one.
	Next string
}

// A document is a report with its context.
type document struct {
	*migrate.Report
	Context
}

// A renderer need not check each write: the buffer keeps the first error for Flush.
type renderer func(*bufio.Writer, document) error

var renderers = map[Format]renderer{Text: writeText, JSON: writeJSON, CSV: writeCSV, HTML: writeHTML}

// Write writes the whole report. After an error, what it wrote is incomplete.
func Write(w io.Writer, format Format, r *migrate.Report, c Context) error {
	render := renderers[format]
	if render == nil {
		return unknownFormat(string(format))
	}
	return writeBuffered(w, render, document{r, c})
}

// WriteSummary writes the short text summary: the totals, the number of problems
// and warnings of each cause, the calls, and the next command.
func WriteSummary(w io.Writer, r *migrate.Report, c Context) error {
	return writeBuffered(w, writeSummary, document{r, c})
}

func writeBuffered(w io.Writer, render renderer, d document) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	if err := render(buffered, d); err != nil {
		return err
	}
	return buffered.Flush()
}
