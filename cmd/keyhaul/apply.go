package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

func (c *cli) applyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply SOURCE...",
		Short: "Migrate the keys, then verify them",
		Long: `Apply shows the plan's summary, asks, migrates and verifies. It keeps a
checkpoint, so that resume can finish it after any stop and rollback can undo
it. Run again, it writes only what has changed in the source.

` + sourceHelp,
		Example: `  keyhaul apply keys.csv --org acme
  keyhaul apply kong:https://kong.example.com:8444 --org acme --owner-domain example.com --yes`,
	}
	flags, out := c.addMigrationFlags(cmd)
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	dryRun := cmd.Flags().Bool("dry-run", false, "do as plan does")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *dryRun {
			_, err := runPlan(cmd.Context(), flags, out, args)
			return err
		}
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		question := fmt.Sprintf("Write these changes to the org %q?", job.Target.Org)
		ask, err := c.newPrompt(cmd.Context(), *yes, question)
		if err != nil {
			return err
		}
		return out.runMigration(cmd.Context(), migration{
			command: report.Apply,
			operate: migrate.Apply,
			job:     job,
			ask:     ask,
			rerun:   flags.commandLine("apply", args),
		})
	}
	return cmd
}

func (c *cli) resumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resume [SOURCE...]",
		Short: "Continue the checkpoint's job",
		Long: `Resume continues the job in the checkpoint with its saved settings, which flags
override. It reads the source again, skips what is done and unchanged, and plans
the rest from the org. The job was approved when it began, so resume does not ask.

Name the SOURCE only if it has moved. One that came from stdin must be piped in
again. Of a job file, resume takes the checkpoint, the target, the limits and the
source's token command; it warns of a changed source or mapping in it, for which
you run apply.`,
		Example: `  keyhaul resume
  keyhaul resume --checkpoint cutover.db --rate 40`,
	}
	flags, out := c.addMigrationFlags(cmd)
	cmd.Flags().BoolP("yes", "y", false, "accepted for scripts; resume never asks")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := flags.resolveSaved(args)
		if err != nil {
			return err
		}
		if slices.Contains(job.Source.Inputs, "-") && !c.hasPipedInput() {
			return errors.New("this job read its keys from stdin; pipe them in again, or name a file that holds them")
		}

		m := migration{command: report.Resume, operate: migrate.Resume, job: job, rerun: c.resumeCommandLine(job)}
		ignored := flags.ignoredChanges(job, args)
		if len(ignored) > 0 {
			m.ignored = new(ignoredWarning(flags.file.File, ignored))
		}
		// A problem may be mended in the job file, which only apply reads anew.
		if flags.file.File != "" {
			m.rerun = flags.applyCommandLine(job, ignored)
		}
		return out.runMigration(cmd.Context(), m)
	}
	return cmd
}

// A migration is one run of apply or resume.
type migration struct {
	command report.Command
	operate operation
	job     jobfile.Job
	// ask is nil if the job is approved already.
	ask prompt
	// rerun is the command line to offer for when the report's problems are mended.
	rerun string
	// ignored is the warning about changes in the job file that this run does not take, or nil.
	ignored *sources.Problem
}

func (r *reporter) runMigration(ctx context.Context, m migration) error {
	if err := r.prepare(m.command, m.job); err != nil {
		return err
	}
	tokens := tokensOf(m.job)
	opts, err := r.optionsWithTokens(m.job, tokens)
	if err != nil {
		return err
	}
	opts.Settings, err = settingsToSave(ctx, m.job, tokens)
	if err != nil {
		return err
	}
	if m.command == report.Apply {
		opts.Review = r.reviewer(report.Plan, m.ask != nil)
	}
	if m.ignored != nil {
		r.note(m.ignored.Message)
	}

	// Resume does not ask, so it is offered only once the job is approved.
	resume := r.resumeCommandLine(m.job)
	approved := m.ask == nil
	r.setContinuation(suggestIf(approved, resume))
	if m.ask != nil {
		opts.Confirm = func() (bool, error) {
			yes, err := m.ask()
			approved = yes
			r.setContinuation(suggestIf(approved, resume))
			return yes, err
		}
	}

	result, runErr := m.operate(ctx, opts)
	defer result.Close()
	if !stoppedMidway(ctx, result, runErr) || !fileExists(m.job.Checkpoint) {
		r.setContinuation("")
	}
	if result == nil {
		return runErr
	}

	r.about.State = stateAfter(ctx, runErr, checkpoint.Finished)
	canRetryFailures := approved && result.Summary.Failed > 0
	switch {
	case m.ignored != nil:
		result.Warnings = append(result.Warnings, *m.ignored)
		r.about.Next = m.rerun
	case runErr != nil || canRetryFailures:
		r.about.Next = resume
	case hasProblems(result.Summary):
		r.about.Next = m.rerun + "  # once the problems above are mended"
	default:
		r.about.Next = r.checkpointCommandLine("status", m.job.Checkpoint) + " --out report.html"
	}

	// A job that stopped still gets its report.
	writeErr := r.write(result)
	switch {
	case runErr != nil:
		return runErr
	case writeErr != nil:
		return writeErr
	}
	return exitFor(result.Summary)
}

// stoppedMidway reports whether an operation left work to go on with. An error
// with no result and no interrupt means that it could not start.
func stoppedMidway(ctx context.Context, result *migrate.Report, err error) bool {
	if err == nil {
		return false
	}
	return result != nil || ctx.Err() != nil
}

// stateAfter is the state of a job whose operation returned err.
func stateAfter(ctx context.Context, err error, onSuccess checkpoint.State) checkpoint.State {
	switch {
	case err == nil:
		return onSuccess
	case ctx.Err() != nil:
		return checkpoint.Interrupted
	}
	return checkpoint.Stopped
}
