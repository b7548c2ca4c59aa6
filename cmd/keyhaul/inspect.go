package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
)

// An operation is one of package migrate's, such as Plan or Apply.
type operation func(context.Context, migrate.Options) (*migrate.Report, error)

// An inspection is one run of a command that writes nothing to the org.
type inspection struct {
	command report.Command
	operate operation
	job     jobfile.Job
	// next gives the command line to offer after it, if any.
	next func(migrate.Summary) string
}

func (r *reporter) optionsFor(in inspection) (migrate.Options, error) {
	if in.command == report.Rollback {
		return r.optionsWithoutSource(in.job), nil
	}
	return r.options(in.job)
}

func (r *reporter) runInspection(ctx context.Context, in inspection) (migrate.Summary, error) {
	if err := r.prepare(in.command, in.job); err != nil {
		return migrate.Summary{}, err
	}
	opts, err := r.optionsFor(in)
	if err != nil {
		return migrate.Summary{}, err
	}

	result, err := in.operate(ctx, opts)
	defer result.Close()
	if err != nil {
		return migrate.Summary{}, err
	}

	r.about.Next = in.next(result.Summary)
	if err := r.write(result); err != nil {
		return result.Summary, err
	}
	return result.Summary, exitFor(result.Summary)
}

func (c *cli) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check SOURCE...",
		Short: "Read and validate a source; needs no target",
		Long: `Check reads the whole source and reports each key that cannot move, with its
place and what to do. It lists the owners and products found, for writing a
mapping. It calls no target.

` + sourceHelp,
		Example: `  keyhaul check keys.csv
  keyhaul check kong.yaml --owner-domain example.com --format json`,
	}
	flags := c.addJobFlags(cmd, sourceSettings, sourceLoginSettings, strictSettings, credentialSettings)
	out := c.addReportFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		var flagsForPlan []string
		hasOrg := job.Target.Org != "" || cmd.Flags().Changed("org") || c.getenv(variableOf("org")) != ""
		if !hasOrg {
			flagsForPlan = []string{"--org", "ORG"}
		}
		// Check calls no target, so its report must not name one.
		job.Target.Org = ""

		_, err = out.runInspection(cmd.Context(), inspection{
			command: report.Check,
			operate: migrate.Check,
			job:     job,
			next: func(summary migrate.Summary) string {
				return suggestIf(summary.Valid > 0, flags.commandLine("plan", args, flagsForPlan...))
			},
		})
		return err
	}
	return cmd
}

// addMigrationFlags gives plan, apply, resume and verify the same flags, so that one command line serves all.
func (c *cli) addMigrationFlags(cmd *cobra.Command) (*jobFlags, *reporter) {
	flags := c.addJobFlags(cmd,
		targetSettings, checkpointSettings, strictSettings, planningSettings, credentialSettings, sourceSettings, sourceLoginSettings)
	return flags, c.addReportFlags(cmd)
}

func (c *cli) planCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan SOURCE...",
		Short: "Show what apply would change, and how long it would take",
		Long: `Plan is the dry run. It compares the source with the org, field by field, and
counts the calls that apply would make. It writes nothing.

` + sourceHelp,
		Example: `  keyhaul plan keys.csv --org acme
  keyhaul plan --config job.yaml --out plan.html`,
	}
	flags, out := c.addMigrationFlags(cmd)
	detailed := cmd.Flags().Bool("detailed-exitcode", false, "exit 2 if there are changes and no problems")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		summary, err := runPlan(cmd.Context(), flags, out, args)
		if err != nil {
			return err
		}
		if *detailed && summary.Writes > 0 {
			return exitCode(exitDifferent)
		}
		return nil
	}
	return cmd
}

// runPlan serves plan and apply --dry-run.
func runPlan(ctx context.Context, flags *jobFlags, out *reporter, args []string) (migrate.Summary, error) {
	job, err := flags.resolve(args)
	if err != nil {
		return migrate.Summary{}, err
	}
	return out.runInspection(ctx, inspection{
		command: report.Plan,
		operate: migrate.Plan,
		job:     job,
		next: func(summary migrate.Summary) string {
			return suggestIf(summary.Writes > 0, flags.commandLine("apply", args))
		},
	})
}

func (c *cli) verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify SOURCE...",
		Short: "Compare every field in the org with the source",
		Long: `Verify checks that the org has each key of the source with the same secret,
owner, app, expiry, scopes, attributes, products and statuses. It exits 2 if
anything differs. It writes nothing.

` + sourceHelp,
		Example: `  keyhaul verify keys.csv --org acme
  keyhaul verify --config job.yaml --out sign-off.html`,
	}
	flags, out := c.addMigrationFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		_, err = out.runInspection(cmd.Context(), inspection{
			command: report.Verify,
			operate: migrate.Verify,
			job:     job,
			next: func(summary migrate.Summary) string {
				return suggestIf(hasMismatches(summary), flags.commandLine("plan", args))
			},
		})
		return err
	}
	return cmd
}
