package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/migrate"
)

type operation func(context.Context, migrate.Options) (*migrate.Report, error)

// inspect runs an operation that writes nothing, and reports it. next names the command to run after it.
func (r *reporter) inspect(ctx context.Context, command string, job jobfile.Job, operate operation, next func(migrate.Summary) string) (migrate.Summary, error) {
	if err := r.prepare(command, job); err != nil {
		return migrate.Summary{}, err
	}
	opts, err := r.options(job, command != "rollback")
	if err != nil {
		return migrate.Summary{}, err
	}
	result, err := operate(ctx, opts)
	defer result.Close()
	if err != nil {
		return migrate.Summary{}, err
	}
	r.context.Next = next(result.Summary)
	if err := r.write(result); err != nil {
		return result.Summary, err
	}
	return result.Summary, exitFor(result.Summary)
}

func when(condition bool, command string) string {
	if condition {
		return command
	}
	return ""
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
	flags := c.addJobFlags(cmd, sourceSettings, strictSettings, credentialSettings)
	out := c.addReportFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		org := []string{"--org", "ORG"}
		if job.Target.Org != "" {
			org, job.Target.Org = nil, ""
		}
		_, err = out.inspect(cmd.Context(), "check", job, migrate.Check, func(s migrate.Summary) string {
			return when(s.Valid > 0, flags.commandLine("plan", args, org...))
		})
		return err
	}
	return cmd
}

// addMigrationFlags gives plan, apply, resume and verify the same flags, so that one command line serves all.
func (c *cli) addMigrationFlags(cmd *cobra.Command) (*jobFlags, *reporter) {
	return c.addJobFlags(cmd, targetSettings, checkpointSettings, strictSettings, planningSettings, credentialSettings, sourceSettings), c.addReportFlags(cmd)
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
		summary, err := plan(cmd.Context(), flags, out, args)
		if err == nil && *detailed && summary.Writes > 0 {
			return exitCode(exitDifferent)
		}
		return err
	}
	return cmd
}

func plan(ctx context.Context, flags *jobFlags, out *reporter, args []string) (migrate.Summary, error) {
	job, err := flags.resolve(args)
	if err != nil {
		return migrate.Summary{}, err
	}
	return out.inspect(ctx, "plan", job, migrate.Plan, func(s migrate.Summary) string {
		return when(s.Writes > 0, flags.commandLine("apply", args))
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
		_, err = out.inspect(cmd.Context(), "verify", job, migrate.Verify, func(s migrate.Summary) string {
			return when(s.Missing+s.Different > 0, flags.commandLine("plan", args))
		})
		return err
	}
	return cmd
}
