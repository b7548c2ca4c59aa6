package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/keys"
)

const keyInputHelp = `The key is the first line of stdin or of --key-file; on a terminal it is asked
for, and not shown. It is never a flag or an argument.`

const keyExample = "--org acme --developer ada@example.com --app mobile < key.txt"

func (c *cli) keysCommand() *cobra.Command {
	product := &cobra.Command{
		Use:     "product",
		Short:   "Add, approve, revoke or remove a key's products",
		Example: "  keyhaul keys product add --product gold " + keyExample,
		Args:    cobra.ArbitraryArgs,
		RunE:    helpOrNoSuchCommand,
	}
	for _, action := range productActions {
		product.AddCommand(c.keyProductCommand(action))
	}

	cmd := &cobra.Command{
		Use:   "keys",
		Short: "Read or change one key by hand",
		Long:  "These commands work on one key in an app that exists.\n\n" + keyInputHelp,
		Example: `  keyhaul keys get ` + keyExample + `
  keyhaul keys revoke --org acme --appgroup billing --app invoices --key-file key.txt`,
		Args: cobra.ArbitraryArgs,
		RunE: helpOrNoSuchCommand,
	}
	cmd.AddCommand(
		c.keyGetCommand(),
		c.keyCreateCommand(),
		c.keyUpdateCommand(),
		c.keyScopesCommand(),
		c.keyStatusCommand("approve", "Approve a key", false),
		c.keyStatusCommand("revoke", "Revoke a key", true),
		c.keyDeleteCommand(),
		product,
	)
	cmd.SetFlagErrorFunc(flagErrorWithoutKey)
	return cmd
}

// helpOrNoSuchCommand runs a command that only has subcommands. Unlike cobra,
// it does not repeat an unknown word, which may be a key.
func helpOrNoSuchCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return cmd.Help()
	}
	return fmt.Errorf("there is no such command; see %s --help", cmd.CommandPath())
}

// refuseArguments is cobra.NoArgs without repeating the argument, which may be a key.
func refuseArguments(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	return errors.New("this command takes no arguments: a key there would show in the process list " +
		"and the shell's history. Put the key on stdin or in --key-file, and names in flags")
}

// harmlessFlagError matches the errors whose flag is too short and plain to be a key.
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
	check       func() error
	run         func(context.Context, *keys.Editor) (keys.Report, error)
	takesSecret bool

	// These hold the flags that all subcommands share.
	developer, appGroup, app string
	keyFile                  string
	showSecrets, yes         bool
	format                   *plainFormat
	job                      *jobFlags
}

// keyHelp is the help of a keyCommand.
type keyHelp struct {
	// path is the words after "keyhaul keys".
	path        string
	short, long string
	// exampleFlags are those that the example needs besides the shared ones.
	exampleFlags string
}

func newKeyCommand(help keyHelp) *keyCommand {
	example := strings.Fields("keyhaul keys " + help.path + " " + help.exampleFlags + " " + keyExample)
	return &keyCommand{
		Command: &cobra.Command{
			Use:     last(strings.Fields(help.path)),
			Short:   help.short,
			Long:    help.long + "\n\n" + keyInputHelp,
			Example: "  " + strings.Join(example, " "),
			Args:    refuseArguments,
		},
		check: func() error { return nil },
	}
}

// finishKeyCommand adds the shared flags, which the help lists after the command's own, and makes it runnable.
func (c *cli) finishKeyCommand(cmd *keyCommand) *cobra.Command {
	flags := cmd.Flags()
	flags.StringVar(&cmd.developer, "developer", "", "the `E-MAIL` of the developer who owns the app")
	flags.StringVar(&cmd.appGroup, "appgroup", "", "the `NAME` of the AppGroup that owns the app")
	flags.StringVar(&cmd.app, "app", "", "the app's `NAME`")
	flags.StringVar(&cmd.keyFile, "key-file", "", "read the key from the first line of `FILE`")
	flags.BoolVar(&cmd.showSecrets, "show-secrets", false, "print the whole key and its secret")
	cmd.format = addPlainFormatFlag(cmd.Command)
	if cmd.Name() != "get" {
		flags.BoolVarP(&cmd.yes, "yes", "y", false, "do not ask (only delete does)")
	}
	cmd.job = c.addJobFlags(cmd.Command, targetSettings, credentialSettings)

	cmd.RunE = func(*cobra.Command, []string) error { return c.runKeyCommand(cmd.Context(), cmd) }
	return cmd.Command
}

func (c *cli) runKeyCommand(ctx context.Context, cmd *keyCommand) error {
	// The operator hears of all wrong flags at once.
	app, appErr := keys.ParseApp(cmd.developer, cmd.appGroup, cmd.app)
	formatErr := cmd.format.check()
	ownFlagsErr := cmd.check()
	if err := errors.Join(appErr, formatErr, ownFlagsErr); err != nil {
		return err
	}
	client, _, err := c.connect(cmd.job)
	if err != nil {
		return err
	}
	defer client.Close()

	credential, err := c.readKey(ctx, cmd.keyFile, cmd.takesSecret)
	if errors.Is(err, context.Canceled) {
		return exitCode(exitInterrupted)
	}
	if err != nil {
		return err
	}
	result, err := cmd.run(ctx, keys.NewEditor(client, app, credential, c.note))
	if err != nil {
		return err
	}

	result.Command = strings.TrimPrefix(cmd.CommandPath(), "keyhaul ")
	result.ShowSecrets = cmd.showSecrets
	if err := cmd.format.write(c.stdout, result); err != nil {
		return err
	}
	if result.Outcome == keys.Failed {
		return exitCode(exitProblems)
	}
	return nil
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
