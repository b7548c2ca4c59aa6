package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

// run is the one place where errors are printed and become exit codes.
func (c *cli) run(ctx context.Context, args []string) int {
	root := c.rootCommand()
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	if c.log == nil && c.logFormat == "json" {
		// A usage error came before logging was set up, and has to be JSON too.
		_ = c.setUpLogging()
	}
	c.stopProgress()

	code, reported := errors.AsType[exitCode](err)
	switch {
	case err == nil:
		return exitOK
	case reported:
		return int(code)
	case ctx.Err() != nil:
		c.say("Interrupted.%s", c.howToContinue())
		return exitInterrupted
	}
	c.sayError(display.Lines(err.Error()))
	if next := c.howToContinue(); next != "" {
		c.say("The job has stopped.%s", next)
	}
	return exitCannotRun
}

func (c *cli) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "keyhaul",
		Short: "Move API keys into Apigee X or hybrid, exactly",
		Long: `keyhaul moves API keys in bulk from CSV, JSON and other gateways into Apigee X
or hybrid. Every client keeps its key and exactly the access that it had, and a
job can be stopped anywhere and resumed.

Exit codes: 0 done; 1 could not run; 2 verify found a difference; 3 some keys
are invalid, in conflict or failed; 130 interrupted.`,
		Example: `  keyhaul demo
  keyhaul check keys.csv
  keyhaul plan keys.csv --org acme
  keyhaul apply keys.csv --org acme`,
		Version:           version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return c.setUpLogging() },
	}
	root.SetIn(c.stdin)
	root.SetOut(c.stdout)
	root.SetErr(c.stderr)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})

	flags := root.PersistentFlags()
	flags.BoolVarP(&c.quiet, "quiet", "q", false, "show no progress and no notes, only the result and errors")
	flags.BoolVarP(&c.verbose, "verbose", "v", false, "log one masked line for each call")
	flags.StringVar(&c.logFormat, "log-format", "text", "write stderr in this `FORMAT`: text or json")

	jobCommands := []*cobra.Command{
		c.checkCommand(), c.planCommand(), c.applyCommand(), c.resumeCommand(),
		c.statusCommand(), c.verifyCommand(), c.rollbackCommand(), c.exportCommand(),
	}
	for _, command := range jobCommands {
		tolerateJobFlags(command)
	}
	doctor := c.doctorCommand()
	tolerateJobFlags(doctor)

	addHelpGroup(root, "Migrate:", jobCommands...)
	addHelpGroup(root, "Operate:", doctor, c.keysCommand())
	addHelpGroup(root, "Rehearse:", c.demoCommand(), c.simCommand())
	root.AddCommand(c.versionCommand())
	return root
}

// addHelpGroup adds commands that the help lists under one title.
func addHelpGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

// The help lists commands in the order of a migration, not of the alphabet.
func init() { cobra.EnableCommandSorting = false }
