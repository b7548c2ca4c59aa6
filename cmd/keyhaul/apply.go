package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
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
			_, err := plan(cmd.Context(), flags, out, args)
			return err
		}
		job, err := flags.resolve(args)
		if err != nil {
			return err
		}
		confirm, err := c.confirmer(cmd.Context(), *yes, fmt.Sprintf("Write these changes to the org %q?", job.Target.Org))
		if err != nil {
			return err
		}
		return out.migrate(cmd.Context(), "apply", flags.commandLine("apply", args), job, migrate.Apply, confirm)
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
again. Of a job file, resume takes the checkpoint, the target and the limits; for
a changed source or mapping in it, run apply.`,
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
		return out.migrate(cmd.Context(), "resume", onCheckpoint("resume", job), job, migrate.Resume, nil)
	}
	return cmd
}

// migrate runs apply or resume. again is the command to run once problems are mended.
func (r *reporter) migrate(ctx context.Context, command, again string, job jobfile.Job, operate operation, confirm func() (bool, error)) error {
	if err := r.prepare(command, job); err != nil {
		return err
	}
	opts, err := r.options(job, true)
	if err != nil {
		return err
	}
	if opts.Settings, err = settingsToSave(job, &opts.Target); err != nil {
		return err
	}
	resume := onCheckpoint("resume", job)
	approved := confirm == nil
	r.setContinuation(when(approved, resume))
	opts.Review = r.review("plan", confirm != nil)
	if confirm != nil {
		opts.Confirm = func() (_ bool, err error) {
			approved, err = confirm()
			r.setContinuation(when(approved, resume))
			return approved, err
		}
	}
	if command == "resume" {
		opts.Review = nil
	}

	result, err := operate(ctx, opts)
	defer result.Close()
	if _, missing := os.Stat(job.Checkpoint); err == nil || missing != nil || result == nil && ctx.Err() == nil {
		r.setContinuation("")
	}
	if result == nil {
		return err
	}
	r.context.State = stateAfter(ctx, err, checkpoint.Finished)
	if s := result.Summary; err != nil || s.Failed > 0 && approved {
		r.context.Next = resume
	} else if s.Invalid+s.Conflict+s.Failed > 0 {
		r.context.Next = again + "  # once the problems above are mended"
	} else {
		r.context.Next = onCheckpoint("status", job) + " --out report.html"
	}
	return cmp.Or(err, r.write(result), exitFor(result.Summary))
}

// review shows a plan's summary before its job starts.
func (r *reporter) review(command string, asking bool) func(*migrate.Report) error {
	return func(plan *migrate.Report) error {
		if plan.Summary.Writes == 0 {
			return nil
		}
		context := r.context
		context.Command, context.DryRun = report.Command(command), command == "rollback"
		// No one should be asked to approve what they were not shown.
		quiet := r.quiet
		r.quiet = quiet && !asking
		r.summarize(plan, context)
		if r.quiet = quiet; !quiet && !asking && r.logFormat == "text" {
			r.say("")
		}
		return nil
	}
}

func stateAfter(ctx context.Context, err error, done checkpoint.State) checkpoint.State {
	switch {
	case err == nil:
		return done
	case ctx.Err() != nil:
		return checkpoint.Interrupted
	}
	return checkpoint.Stopped
}

// settingsToSave is the job as resume needs it, from any folder and with no secret.
func settingsToSave(job jobfile.Job, target *migrate.Target) (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	job.Anchor(dir)
	job.Checkpoint = ""
	if job.Target.TokenCommand != "" {
		token, err := target.Tokens.Token()
		if err != nil {
			return "", err
		}
		// As in "echo TOKEN".
		if strings.Contains(job.Target.TokenCommand, token.AccessToken) {
			job.Target.TokenCommand = ""
		}
		target.Tokens = &startingWith{first: token, then: target.Tokens}
	}
	return job.String(), nil
}

// startingWith hands out a token that is already at hand before it asks for more.
type startingWith struct {
	first *oauth2.Token
	then  oauth2.TokenSource
}

func (s *startingWith) Token() (*oauth2.Token, error) {
	if first := s.first; first != nil {
		s.first = nil
		return first, nil
	}
	return s.then.Token()
}
