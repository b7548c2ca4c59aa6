package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/doctor"
)

func (c *cli) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the credentials, the org and the clock",
		Long: `Doctor checks the credentials, the org, read access and the clock, and says how
to mend each. It exits with 0 if all is sound, and with 1 if not.

With --write it also creates a throwaway developer and AppGroup, tries on them
what Apigee's documentation leaves open, says what that means for a job, and
deletes them, together with any that a killed run has left. No throwaway key
can open a product at any time.`,
		Example: `  keyhaul doctor --org acme
  keyhaul doctor --org acme --write --yes --format json`,
		Args: cobra.NoArgs,
	}
	write := cmd.Flags().Bool("write", false, "also try how the org behaves, on throwaway owners")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	format := addPlainFormatFlag(cmd)
	out := cmd.Flags().String("out", "", "write the result to `FILE`")
	settings := c.addJobFlags(cmd, targetSettings, credentialSettings)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx := cmd.Context()
		if err := format.check(); err != nil {
			return err
		}
		client, job, err := c.connect(settings)
		if err != nil {
			return err
		}
		defer client.Close()
		if err := checkOutFile(*out, job); err != nil {
			return err
		}
		ask, err := c.confirmer(ctx, *yes || !*write, fmt.Sprintf("Create and then delete a throwaway developer and AppGroup in the org %q?", job.Target.Org))
		if err != nil {
			return err
		}
		result := doctor.Check(ctx, client, c.credentials(job).Describe())
		if *write && result.Failed() {
			c.note("Nothing was written, since a check failed.")
		} else if *write && ctx.Err() == nil {
			if ask != nil {
				if err := agreed(ask); err != nil {
					return err
				}
			}
			c.note("Trying the org's behaviour on throwaway owners, with about 200 calls.")
			c.setContinuation(settings.commandLine("doctor", nil, "--write"))
			result.Probe(ctx, client)
			c.setContinuation("")
		}
		result.Interrupted = ctx.Err() != nil
		switch err := c.writeOut(*out, func(w io.Writer) error { return format.write(w, result) }); {
		case err != nil:
			return err
		case result.Interrupted:
			return exitCode(exitInterrupted)
		case result.Failed():
			return exitCode(exitCannotRun)
		}
		return nil
	}
	return cmd
}
