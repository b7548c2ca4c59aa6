package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

const (
	exitOK          = 0
	exitCannotRun   = 1
	exitDifferent   = 2
	exitProblems    = 3
	exitInterrupted = 130
)

// An exitCode ends a command whose report has said all there is to say.
type exitCode int

func (e exitCode) Error() string { return fmt.Sprintf("exit code %d", int(e)) }

// run is the one place where errors are printed and become exit codes.
func (c *cli) run(ctx context.Context, args []string) int {
	root := c.rootCommand()
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	if c.log == nil && c.logFormat == "json" {
		_ = c.setUpLogging() // a usage error came before it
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
	c.fail(display.Lines(err.Error()))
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

	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Migrate:", []*cobra.Command{
			c.checkCommand(), c.planCommand(), c.applyCommand(), c.resumeCommand(),
			c.statusCommand(), c.verifyCommand(), c.rollbackCommand(), c.exportCommand(),
		}},
		{"Operate:", []*cobra.Command{c.doctorCommand(), c.keysCommand()}},
		{"Rehearse:", []*cobra.Command{c.demoCommand(), c.simCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
			if group.title != "Rehearse:" && !command.HasSubCommands() {
				tolerateJobFlags(command)
			}
		}
	}
	root.AddCommand(c.versionCommand())
	return root
}

func init() { cobra.EnableCommandSorting = false }
