package main

import (
	"context"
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
	var flags doctorFlags
	cmd.Flags().BoolVar(&flags.write, "write", false, "also try how the org behaves, on throwaway owners")
	cmd.Flags().BoolVarP(&flags.yes, "yes", "y", false, "do not ask")
	flags.format = addPlainFormatFlag(cmd)
	cmd.Flags().StringVar(&flags.outPath, "out", "", "write the result to `FILE`")
	flags.job = c.addJobFlags(cmd, targetSettings, credentialSettings)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return c.runDoctor(cmd.Context(), flags) }
	return cmd
}

type doctorFlags struct {
	write, yes bool
	format     *plainFormat
	outPath    string
	job        *jobFlags
}

func (c *cli) runDoctor(ctx context.Context, flags doctorFlags) error {
	if err := flags.format.check(); err != nil {
		return err
	}
	client, job, err := c.connect(flags.job)
	if err != nil {
		return err
	}
	defer client.Close()
	if err := c.checkOutFile(flags.outPath, reportContent(flags.format.name)); err != nil {
		return err
	}
	question := fmt.Sprintf("Create and then delete a throwaway developer and AppGroup in the org %q?", job.Target.Org)
	ask, err := c.newPrompt(ctx, flags.yes || !flags.write, question)
	if err != nil {
		return err
	}

	result := doctor.Check(ctx, client, c.credentials(job).Describe())
	switch {
	case flags.write && result.Failed():
		c.note("Nothing was written, since a check failed.")
	case flags.write && ctx.Err() == nil:
		if err := ask.requireYes(); err != nil {
			return err
		}
		c.note("Trying the org's behaviour on throwaway owners, with about 200 calls.")
		// If this run is cut short, another deletes the throwaway owners.
		c.setContinuation(flags.job.commandLine("doctor", nil, "--write"))
		result.Probe(ctx, client)
		c.setContinuation("")
	}
	result.Interrupted = ctx.Err() != nil

	err = c.writeOut(flags.outPath, func(w io.Writer) error { return flags.format.write(w, result) })
	switch {
	case err != nil:
		return err
	case result.Interrupted:
		return exitCode(exitInterrupted)
	case result.Failed():
		return exitCode(exitCannotRun)
	}
	return nil
}
