package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/migrate"
)

func (c *cli) rollbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rollback",
		Short: "Remove what the checkpoint's job created",
		Long: `Rollback deletes the keys that the job created, then the apps and owners that it
created and in which nothing else lives, and undoes what it added to things that
were there before. It never gives access back: it lists the revocations that it
leaves. It needs no source. After any stop, run it again.`,
		Example: `  keyhaul rollback --dry-run
  keyhaul rollback --checkpoint cutover.db --yes`,
		Args: cobra.NoArgs,
	}
	flags, out := c.addJobFlags(cmd, checkpointSettings, targetSettings, credentialSettings), c.addReportFlags(cmd)
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	cmd.Flags().BoolVar(&out.context.DryRun, "dry-run", false, "only show what would be removed")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx := cmd.Context()
		job, err := flags.resolveSaved(nil)
		if err != nil {
			return err
		}
		again := onCheckpoint("rollback", job)
		if out.context.DryRun {
			_, err := out.inspect(ctx, "rollback", job, migrate.PlanRollback, func(s migrate.Summary) string { return when(s.Writes > 0, again) })
			return err
		}
		if err := out.prepare("rollback", job); err != nil {
			return err
		}
		opts, err := c.options(job, false)
		if err != nil {
			return err
		}
		if opts.Confirm, err = c.confirmer(ctx, *yes, fmt.Sprintf("Remove these from the org %q?", job.Target.Org)); err != nil {
			return err
		}
		opts.Review = out.review("rollback", true)
		c.setContinuation(again)
		result, err := migrate.Rollback(ctx, opts)
		if err == nil || result == nil && ctx.Err() == nil {
			c.setContinuation("")
		}
		if result == nil {
			return err
		}
		defer result.Close()
		// The summary counts keys alone, and an app or owner can fail too.
		var failed error
		for item, err := range result.Items {
			if err != nil || item.Outcome == migrate.Failed {
				failed = cmp.Or[error](err, exitCode(exitProblems))
			}
		}
		out.context.State = stateAfter(ctx, cmp.Or(err, failed), checkpoint.RolledBack)
		out.context.Next = when(err != nil || failed != nil, again)
		return cmp.Or(err, out.write(result), failed)
	}
	return cmd
}
