package main

import (
	"cmp"
	"fmt"
	"io"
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
	// formatName and outPath are the flags as given. prepare works out format from them.
	formatName, outPath string
	format              report.Format
	// about is what the report says beyond the result.
	about report.Context
}

func (c *cli) addReportFlags(cmd *cobra.Command) *reporter {
	r := &reporter{cli: c}
	flags := cmd.Flags()
	flags.StringVar(&r.formatName, "format", "",
		"write the report in this `FORMAT`: text, json, csv or html (default: by --out's extension, else text)")
	flags.StringVar(&r.outPath, "out", "", "write the report to `FILE`")
	flags.BoolVar(&r.about.All, "all", false, "list every key in a text report")
	return r
}

// prepare notes what the report is about, and checks the flags before any work is done.
func (r *reporter) prepare(command report.Command, job jobfile.Job) error {
	r.about.Command = command
	r.about.Org = job.Target.Org
	r.about.Sources = job.Source.Inputs
	r.about.Version = version()
	r.about.Rate = cmp.Or(job.Limits.Rate, apigee.DefaultRate)

	format, err := reportFormat(r.formatName, r.outPath)
	if err != nil {
		return err
	}
	r.format = format
	if command != report.Check {
		if err := r.inputs.refuseCheckpoint(job.Checkpoint); err != nil {
			return err
		}
	}
	return r.checkOutFile(r.outPath, reportContent(string(format)))
}

// reportFormat is the format that is named, else that of the file's extension, else text.
func reportFormat(name, path string) (report.Format, error) {
	if name != "" {
		return report.ParseFormat(name)
	}
	if format, err := report.ParseFormat(extension(path)); err == nil {
		return format, nil
	}
	return report.Text, nil
}

// write writes the report, and its summary to stderr unless the operator has just seen that.
func (r *reporter) write(result *migrate.Report) error {
	r.stopProgress()
	toStdout := isStdout(r.outPath)
	about := r.about
	about.Time = time.Now()
	about.Color = toStdout && r.hasColor(r.stdout)
	err := r.writeOut(r.outPath, func(w io.Writer) error { return report.Write(w, r.format, result, about) })

	summarySeen := err == nil && toStdout && r.format == report.Text
	if !summarySeen && !r.quiet {
		r.summarize(result, r.about)
	}
	if err != nil {
		return fmt.Errorf("the %s ran, but its report could not be written: %w", about.Command, err)
	}
	if !toStdout && !r.quiet {
		r.say("The report is in %s.", display.Line(r.outPath))
	}
	return nil
}

// reviewer returns the function that shows a plan's summary before its job starts. With
// forApproval it does so even under --quiet: no one should approve what they were not shown.
func (r *reporter) reviewer(command report.Command, forApproval bool) func(*migrate.Report) error {
	return func(plan *migrate.Report) error {
		if plan.Summary.Writes == 0 {
			return nil
		}
		if r.quiet && !forApproval {
			return nil
		}

		about := r.about
		about.Command = command
		about.DryRun = command == report.Rollback
		r.summarize(plan, about)
		// A prompt brings an empty line of its own.
		if !forApproval && r.logFormat == "text" {
			r.say("")
		}
		return nil
	}
}

// summarize is for the operator's eyes, so a broken stderr is no reason to stop.
func (r *reporter) summarize(result *migrate.Report, about report.Context) {
	r.stopProgress()
	if r.logFormat == "json" {
		r.log.Info("summary", "command", string(about.Command), "summary", result.Summary)
		return
	}
	about.Color = r.hasColor(r.stderr)
	_ = report.WriteSummary(r.stderr, result, about)
}
