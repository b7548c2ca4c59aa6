package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
)

// A reporter writes a command's report where its flags say.
type reporter struct {
	*cli
	formatName, out string
	format          report.Format
	context         report.Context
}

func (c *cli) addReportFlags(cmd *cobra.Command) *reporter {
	r := &reporter{cli: c}
	cmd.Flags().StringVar(&r.formatName, "format", "", "write the report in this `FORMAT`: text, json, csv or html (default: by --out's extension, else text)")
	cmd.Flags().StringVar(&r.out, "out", "", "write the report to `FILE`")
	cmd.Flags().BoolVar(&r.context.All, "all", false, "list every key in a text report")
	return r
}

func extension(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// prepare checks the flags before any work is done.
func (r *reporter) prepare(command string, job jobfile.Job) (err error) {
	r.describe(command, job)
	if r.format, err = report.ParseFormat(cmp.Or(r.formatName, extension(r.out))); err != nil {
		if r.formatName != "" {
			return err
		}
		r.format = report.Text
	}
	return checkOutFile(r.out, job)
}

func (r *reporter) describe(command string, job jobfile.Job) {
	c := &r.context
	c.Command, c.Org, c.Sources, c.Version = report.Command(command), job.Target.Org, job.Source.Inputs, version()
	c.Rate = cmp.Or(job.Limits.Rate, apigee.DefaultRate)
}

// write writes the report, and its summary to stderr unless the operator has just seen that.
func (r *reporter) write(result *migrate.Report) error {
	r.stopProgress()
	toStdout := r.out == "" || r.out == "-"
	context := r.context
	context.Time, context.Color = time.Now(), toStdout && r.hasColor(r.stdout)
	err := r.writeOut(r.out, func(w io.Writer) error { return report.Write(w, r.format, result, context) })
	if err != nil || !toStdout || r.format != report.Text {
		r.summarize(result, r.context)
	}
	if err != nil {
		return fmt.Errorf("the %s ran, but its report could not be written: %w", context.Command, err)
	}
	if !toStdout && !r.quiet {
		r.say("The report is in %s.", display.Line(r.out))
	}
	return nil
}

// summarize is for the operator's eyes, so a broken stderr is no reason to stop.
func (r *reporter) summarize(result *migrate.Report, context report.Context) {
	r.stopProgress()
	switch {
	case r.quiet:
	case r.logFormat == "json":
		r.log.Info("summary", "command", context.Command, "summary", result.Summary)
	default:
		context.Color = r.hasColor(r.stderr)
		_ = report.Closing(r.stderr, result, context)
	}
}

// exitFor turns a finished report into the command's result.
func exitFor(s migrate.Summary) error {
	switch {
	case s.Missing+s.Different > 0:
		return exitCode(exitDifferent)
	case s.Invalid+s.Conflict+s.Failed > 0:
		return exitCode(exitProblems)
	}
	return nil
}

var shellSafe = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellQuote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(display.Line(word), "'", `'\''`) + "'"
}

// commandLine is a command to offer the operator, with the same job as this one.
// It leaves out the token command, which may hold a secret.
func (f *jobFlags) commandLine(command string, inputs []string, more ...string) string {
	words := append([]string{"keyhaul", command}, inputs...)
	if f.config != "" {
		words = append(words, "--config", f.config)
	}
	for _, s := range f.settings {
		for _, value := range f.given[s.flag].values {
			switch {
			case s.flag == "token-command":
				words = append(words, "--token-command", "COMMAND")
			case s.isSwitch:
				words = append(words, strings.TrimSuffix("--"+s.flag+"="+value, "=true"))
			default:
				words = append(words, "--"+s.flag, value)
			}
		}
	}
	words = append(words, more...)
	for i, word := range words {
		words[i] = shellQuote(word)
	}
	return strings.Join(words, " ")
}

// onCheckpoint is a command that needs nothing but the job's checkpoint.
func onCheckpoint(command string, job jobfile.Job) string {
	if job.Checkpoint == defaultCheckpoint {
		return "keyhaul " + command
	}
	return "keyhaul " + command + " --checkpoint " + shellQuote(job.Checkpoint)
}
