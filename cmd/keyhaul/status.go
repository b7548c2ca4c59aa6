package main

import (
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/migrate"
)

func (c *cli) statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the job's progress and failures, also while it runs",
		Long: `Status reports the job in the checkpoint: what is done, what is left, and each
key that is invalid, in conflict or failed. It needs no source and no
credentials, and exits 0 whatever the job's state.`,
		Example: `  keyhaul status
  keyhaul status --checkpoint cutover.db --out status.csv`,
		Args: cobra.NoArgs,
	}
	flags := c.addJobFlags(cmd, checkpointSettings)
	out := c.addReportFlags(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		job, err := flags.resolve(nil)
		if err != nil {
			return err
		}
		return out.runStatus(job.Checkpoint)
	}
	return cmd
}

func (r *reporter) runStatus(checkpointPath string) error {
	result, saved, err := migrate.Status(checkpointPath)
	if err != nil {
		return explainCheckpoint(err, checkpointPath)
	}
	defer result.Close()

	job := jobfile.Job{Checkpoint: checkpointPath}
	// The settings only name the job's files, so the report can do without them.
	_ = job.ParseSaved(saved.Settings, filepath.Dir(checkpointPath))
	r.protect(job)
	job.Target.Org = saved.Org
	if err := r.prepare(report.Status, job); err != nil {
		return err
	}

	r.about.State = saved.State
	resume := r.resumeCommandLine(job)
	switch saved.State {
	case checkpoint.Interrupted, checkpoint.Stopped:
		r.about.Next = resume
	case checkpoint.Finished:
		r.about.Next = suggestIf(result.Summary.Failed+result.Summary.Pending > 0, resume)
	case checkpoint.RollingBack:
		r.about.Next = r.checkpointCommandLine("rollback", checkpointPath)
	}
	return r.write(result)
}
