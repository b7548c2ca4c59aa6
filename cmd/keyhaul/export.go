package main

import (
	"cmp"
	"errors"
	"io"
	"iter"

	"github.com/spf13/cobra"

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
	flags := c.addJobFlags(cmd, sourceSettings, strictSettings, credentialSettings)
	path := cmd.Flags().String("out", "", "write to `FILE`, or to stdout for -")
	formatName := cmd.Flags().String("format", "", "write this `FORMAT`: csv, json or jsonl (default: by --out's extension; csv for stdout)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		format, err := exportFormat(*formatName, *path)
		if err = cmp.Or(err, checkOutFile(*path, job)); err != nil {
			return err
		}
		opts, err := c.options(job, true)
		if err != nil {
			return err
		}
		result, err := migrate.Export(cmd.Context(), opts, func(records iter.Seq2[sources.Record, error]) error {
			c.stopProgress()
			return c.writeOut(*path, func(w io.Writer) error { return export.Write(w, format, records) })
		})
		if err != nil {
			return err
		}
		defer result.Close()
		c.stopProgress()
		s := result.Summary
		result.Inventory = nil
		if c.logFormat == "json" {
			c.log.Info("summary", "command", "export", "summary", s, "warnings", result.Warnings)
		} else if s.Invalid > 0 || !c.quiet {
			if err := report.Write(c.stderr, report.Text, result, report.Context{Command: "check", Sources: job.Source.Inputs}); err != nil {
				return err
			}
		}
		if job.Strict && s.Invalid > 0 {
			c.say("Nothing was written, because --strict is set.")
		} else if !c.quiet && *path != "-" {
			c.say("Wrote %s to %s. The file holds secrets.", display.Count(s.Valid+s.Expired, "key"), display.Line(*path))
		}
		return exitFor(s)
	}
	return cmd
}

func exportFormat(name, path string) (export.Format, error) {
	if path == "" {
		return "", errors.New("export writes keys and secrets in full, so it needs --out FILE, or --out - for stdout")
	}
	switch format := export.Format(cmp.Or(name, extension(path), when(path == "-", "csv"))); format {
	case export.CSV, export.JSON, export.JSONL:
		return format, nil
	case "ndjson":
		return export.JSONL, nil
	}
	return "", errors.New("export writes csv, json or jsonl; pass one as --format, or give --out such an extension")
}
