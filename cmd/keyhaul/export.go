package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/output/export"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

func (c *cli) exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export SOURCE... --out FILE",
		Short: "Write a source as keyhaul's own CSV, JSON or JSON Lines",
		Long: `Export writes the source, mapped and validated, in keyhaul's own format. The
file holds every key and secret in full, and only its owner may read it. Invalid
keys are left out and reported on stderr.

` + sourceHelp,
		Example: `  keyhaul export kong.yaml --owner-domain example.com --out keys.csv
  keyhaul export apigee:old-org --out - --format jsonl`,
	}
	flags := c.addJobFlags(cmd, sourceSettings, sourceLoginSettings, strictSettings, credentialSettings)
	path := cmd.Flags().String("out", "", "write to `FILE`, or to stdout for -")
	formatName := cmd.Flags().String("format", "",
		"write this `FORMAT`: csv, json or jsonl (default: by --out's extension; csv for stdout)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		format, err := exportFormat(*formatName, *path)
		if err != nil {
			return err
		}
		return c.runExport(cmd.Context(), job, *path, format)
	}
	return cmd
}

func (c *cli) runExport(ctx context.Context, job jobfile.Job, path string, format export.Format) error {
	written := jsonKeys
	if format == export.CSV {
		written = table
	}
	if err := c.checkOutFile(path, written); err != nil {
		return err
	}
	opts, err := c.options(job)
	if err != nil {
		return err
	}

	result, err := migrate.Export(ctx, opts, func(records iter.Seq2[sources.Record, error]) error {
		c.stopProgress()
		return c.writeOut(path, func(w io.Writer) error { return export.Write(w, format, records) })
	})
	if err != nil {
		return err
	}
	defer result.Close()
	if err := c.reportExport(result, job); err != nil {
		return err
	}

	summary := result.Summary
	switch {
	case job.Strict && summary.Invalid > 0:
		c.say("Nothing was written, because --strict is set.")
	case !c.quiet && !isStdout(path):
		written := display.Count(summary.Valid+summary.Expired, "key")
		c.say("Wrote %s to %s. The file holds secrets.", written, display.Line(path))
	}
	return exitFor(summary)
}

// reportExport writes to stderr, since stdout may carry the keys. Keys that were left out are reported even under --quiet.
func (c *cli) reportExport(result *migrate.Report, job jobfile.Job) error {
	c.stopProgress()
	if c.logFormat == "json" {
		c.log.Info("summary", "command", "export", "summary", result.Summary, "warnings", result.Warnings)
		return nil
	}
	if c.quiet && result.Summary.Invalid == 0 {
		return nil
	}
	result.Inventory = nil
	return report.Write(c.stderr, report.Text, result, report.Context{Command: report.Check, Sources: job.Source.Inputs})
}

func exportFormat(name, path string) (export.Format, error) {
	if path == "" {
		return "", errors.New("export writes keys and secrets in full, so it needs --out FILE, or --out - for stdout")
	}
	format := export.Format(cmp.Or(name, extension(path)))
	if format == "" && isStdout(path) {
		format = export.CSV
	}

	switch format {
	case export.CSV, export.JSON, export.JSONL:
		return format, nil
	case "ndjson":
		return export.JSONL, nil
	}
	return "", errors.New("export writes csv, json or jsonl; pass one as --format, or give --out such an extension")
}
