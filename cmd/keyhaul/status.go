package main

import (
	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/jobfile"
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
	flags, out := c.addJobFlags(cmd, checkpointSettings), c.addReportFlags(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		job, err := flags.resolve(nil)
		if err != nil {
			return err
		}
		result, saved, err := migrate.Status(job.Checkpoint)
		if err != nil {
			return explainCheckpoint(err, job.Checkpoint)
		}
		defer result.Close()
		described := jobfile.Job{Checkpoint: job.Checkpoint}
		_ = described.Parse([]byte(saved.Settings)) // they only name the sources in the heading
		described.Target.Org = saved.Org
		if err := out.prepare("status", described); err != nil {
			return err
		}
		out.context.State = saved.State
		switch saved.State {
		case checkpoint.Interrupted, checkpoint.Stopped:
			out.context.Next = onCheckpoint("resume", job)
		case checkpoint.Finished:
			out.context.Next = when(result.Summary.Failed+result.Summary.Pending > 0, onCheckpoint("resume", job))
		case checkpoint.RollingBack:
			out.context.Next = onCheckpoint("rollback", job)
		}
		return out.write(result)
	}
	return cmd
}
