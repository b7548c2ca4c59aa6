package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/report"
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
	flags := c.addJobFlags(cmd, checkpointSettings, targetSettings, credentialSettings)
	out := c.addReportFlags(cmd)
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	dryRun := cmd.Flags().Bool("dry-run", false, "only show what would be removed")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		job, err := flags.resolveSaved(nil)
		if err != nil {
			return err
		}
		// A rollback saves no settings, so the next one needs the same flags.
		next := flags.commandLine("rollback", nil)
		if *dryRun {
			return out.previewRollback(cmd.Context(), job, next)
		}
		return out.runRollback(cmd.Context(), job, *yes, next)
	}
	return cmd
}

func (r *reporter) previewRollback(ctx context.Context, job jobfile.Job, rollback string) error {
	r.about.DryRun = true
	_, err := r.runInspection(ctx, inspection{
		command: report.Rollback,
		operate: migrate.PlanRollback,
		job:     job,
		next: func(summary migrate.Summary) string {
			return suggestIf(summary.Writes > 0, rollback)
		},
	})
	return err
}

func (r *reporter) runRollback(ctx context.Context, job jobfile.Job, yes bool, rerun string) error {
	if err := r.prepare(report.Rollback, job); err != nil {
		return err
	}
	confirm, err := r.newPrompt(ctx, yes, fmt.Sprintf("Remove these from the org %q?", job.Target.Org))
	if err != nil {
		return err
	}
	opts := r.optionsWithoutSource(job)
	opts.Confirm = confirm
	opts.Review = r.reviewer(report.Rollback, !yes)

	r.setContinuation(rerun)
	result, runErr := migrate.Rollback(ctx, opts)
	if !stoppedMidway(ctx, result, runErr) {
		r.setContinuation("")
	}
	if result == nil {
		return runErr
	}
	defer result.Close()

	itemsErr := exitForItems(result)
	unfinished := cmp.Or(runErr, itemsErr)
	r.about.State = stateAfter(ctx, unfinished, checkpoint.RolledBack)
	r.about.Next = suggestIf(unfinished != nil, rerun)

	// A rollback that stopped still gets its report.
	writeErr := r.write(result)
	switch {
	case runErr != nil:
		return runErr
	case writeErr != nil:
		return writeErr
	}
	return itemsErr
}

// exitForItems is exitFor for a rollback, whose summary counts keys alone though an app or owner can fail too.
func exitForItems(result *migrate.Report) error {
	var exit error
	if result.Summary.MayStillWork > 0 {
		exit = exitCode(exitProblems)
	}
	for item, err := range result.Items {
		if err != nil {
			return err
		}
		if item.Outcome == migrate.Failed {
			exit = exitCode(exitProblems)
		}
	}
	return exit
}
