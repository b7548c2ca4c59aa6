package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/keys"
	"github.com/keyhaul/keyhaul/internal/output/display"
)

const keyInputHelp = `The key is the first line of stdin or of --key-file; on a terminal it is asked
for, and not shown. It is never a flag or an argument.`

func (c *cli) keysCommand() *cobra.Command {
	product := commandGroup(&cobra.Command{
		Use:     "product",
		Short:   "Add, approve, revoke or remove a key's products",
		Example: "  keyhaul keys product add --product gold " + keyExample,
	}, c.productCommands()...)
	cmd := commandGroup(&cobra.Command{
		Use:   "keys",
		Short: "Read or change one key by hand",
		Long:  "These commands work on one key in an app that exists.\n\n" + keyInputHelp,
		Example: `  keyhaul keys get ` + keyExample + `
  keyhaul keys revoke --org acme --appgroup billing --app invoices --key-file key.txt`,
	}, c.keyGetCommand(), c.keyCreateCommand(), c.keyUpdateCommand(), c.keyScopesCommand(),
		c.keyStatusCommand("approve", "Approve a key", false), c.keyStatusCommand("revoke", "Revoke a key", true),
		c.keyDeleteCommand(), product)
	cmd.SetFlagErrorFunc(flagErrorWithoutKey)
	return cmd
}

// commandGroup, unlike cobra, does not repeat an unknown word, which may be a key.
func commandGroup(group *cobra.Command, commands ...*cobra.Command) *cobra.Command {
	group.AddCommand(commands...)
	group.Args = cobra.ArbitraryArgs
	group.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return cmd.Help()
		}
		return fmt.Errorf("there is no such command; see %s --help", cmd.CommandPath())
	}
	return group
}

var harmlessFlagError = regexp.MustCompile(`^(unknown flag|flag needs an argument): --[a-z][a-z-]{0,15}$`)

// flagErrorWithoutKey keeps quiet about a word that may be a key, as keys can begin with a dash.
func flagErrorWithoutKey(cmd *cobra.Command, err error) error {
	if !harmlessFlagError.MatchString(err.Error()) {
		err = errors.New("a flag is unknown or has a wrong value (not repeated here, as it may be a key)")
	}
	return fmt.Errorf("%w; the key goes on stdin or in --key-file; see %s --help", err, cmd.CommandPath())
}

// A keyCommand is one subcommand of keys.
type keyCommand struct {
	*cobra.Command
	// check looks at the command's own flags before the key is asked for.
	check func() error
	run   func(context.Context, *keys.Editor) (keys.Report, error)

	takesSecret bool
	yes         bool
}

// newKeyCommand takes the flags that the command's example needs besides those of every keys command.
func newKeyCommand(path, short, long, exampleFlags string) *keyCommand {
	return &keyCommand{check: func() error { return nil }, Command: &cobra.Command{
		Use: last(strings.Fields(path)), Short: short, Long: long + "\n\n" + keyInputHelp,
		Example: "  " + strings.Join(strings.Fields("keyhaul keys "+path+" "+exampleFlags+" "+keyExample), " "),
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("this command takes no arguments: a key there would show in the process list and the shell's history. Put the key on stdin or in --key-file, and names in flags")
			}
			return nil
		},
	}}
}

const keyExample = "--org acme --developer ada@example.com --app mobile < key.txt"

// wire adds what every keys command has.
func (c *cli) wire(k *keyCommand) *cobra.Command {
	flags := k.Flags()
	developer := flags.String("developer", "", "the `E-MAIL` of the developer who owns the app")
	appGroup := flags.String("appgroup", "", "the `NAME` of the AppGroup that owns the app")
	appName := flags.String("app", "", "the app's `NAME`")
	keyFile := flags.String("key-file", "", "read the key from the first line of `FILE`")
	showSecrets := flags.Bool("show-secrets", false, "print the whole key and its secret")
	format := addPlainFormatFlag(k.Command)
	if k.Name() != "get" {
		flags.BoolVarP(&k.yes, "yes", "y", false, "do not ask (only delete does)")
	}
	settings := c.addJobFlags(k.Command, targetSettings, credentialSettings)

	k.RunE = func(cmd *cobra.Command, _ []string) error {
		app, err := keys.Place(*developer, *appGroup, *appName)
		if err := errors.Join(err, format.check(), k.check()); err != nil {
			return err
		}
		client, _, err := c.connect(settings)
		if err != nil {
			return err
		}
		defer client.Close()
		given, err := c.readKey(cmd.Context(), *keyFile, k.takesSecret)
		if errors.Is(err, context.Canceled) {
			return exitCode(exitInterrupted)
		} else if err != nil {
			return err
		}
		result, err := k.run(cmd.Context(), keys.NewEditor(client, app, given, c.note))
		if err != nil {
			return err
		}
		result.Command, result.ShowSecrets = strings.TrimPrefix(cmd.CommandPath(), "keyhaul "), *showSecrets
		if err := format.write(c.stdout, result); err != nil || result.Outcome != keys.Failed {
			return err
		}
		return exitCode(exitProblems)
	}
	return k.Command
}

func (c *cli) readKey(ctx context.Context, path string, withSecret bool) (keys.Credential, error) {
	switch {
	case path != "" && path != "-":
		return keys.ReadFile(ctx, path)
	case isTerminal(c.stdin):
		return keys.Prompt(ctx, c.stdin.(*os.File), c.stderr, withSecret)
	}
	return keys.Read(ctx, c.stdin)
}

func (c *cli) note(text string) {
	if !c.quiet {
		c.say("%s", display.Line(text))
	}
}

// connect gives the client for a command that calls the target without a job.
func (c *cli) connect(settings *jobFlags) (*apigee.Client, jobfile.Job, error) {
	job, err := settings.resolve(nil)
	if err != nil {
		return nil, job, err
	}
	client, err := apigee.New(apigee.Config{
		Connection: c.connection(job, job.Limits.Rate), Org: job.Target.Org, Endpoint: job.Target.Endpoint, Tokens: c.credentials(job),
	})
	return client, job, err
}

// A plainFormat is the --format of a command that writes only text or JSON.
type plainFormat struct{ name string }

type plainReport interface {
	WriteText(io.Writer) error
	WriteJSON(io.Writer) error
}

func addPlainFormatFlag(cmd *cobra.Command) *plainFormat {
	f := &plainFormat{}
	cmd.Flags().StringVar(&f.name, "format", "text", "write the result in this `FORMAT`: text or json")
	return f
}

func (f *plainFormat) check() error {
	if f.name != "text" && f.name != "json" {
		return errors.New("--format must be text or json")
	}
	return nil
}

func (f *plainFormat) write(w io.Writer, result plainReport) error {
	write := result.WriteText
	if f.name == "json" {
		write = result.WriteJSON
	}
	if err := write(w); err != nil {
		return fmt.Errorf("the command ran, but its result could not be written: %w", err)
	}
	return nil
}
