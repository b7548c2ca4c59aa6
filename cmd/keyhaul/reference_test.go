package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var updateReference = flag.Bool("update", false, "rewrite docs/commands.md")

func TestCommandReference(t *testing.T) {
	const path = "../../docs/commands.md"
	want := commandReference(everyCommand())
	if *updateReference {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	have, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := gocmp.Diff(string(have), want); diff != "" {
		t.Errorf("docs/commands.md is stale; run make docs (-file +commands):\n%s", diff)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range everyCommand() {
		if !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no Example that runs it", cmd.CommandPath())
		}
	}
}

// everyCommand lists the root and all below it, in the order of the help.
func everyCommand() (all []*cobra.Command) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		all = append(all, cmd)
		for _, sub := range cmd.Commands() {
			if sub.IsAvailableCommand() {
				visit(sub)
			}
		}
	}
	visit((&cli{stdout: io.Discard, stderr: io.Discard, getenv: func(string) string { return "" }}).rootCommand())
	return all
}

// A flagHelp is what the help says of a flag. Two commands share a flag if it is equal.
type flagHelp struct{ name, synopsis, usage string }

func describeFlags(flags *pflag.FlagSet) (all []flagHelp) {
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		value, usage := pflag.UnquoteUsage(f)
		synopsis := strings.TrimSpace("--" + f.Name + " " + value)
		if f.Shorthand != "" {
			synopsis = "-" + f.Shorthand + ", " + synopsis
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		all = append(all, flagHelp{f.Name, synopsis, usage})
	})
	return all
}

// A flagGroup holds the flags that exactly these commands share.
type flagGroup struct {
	commands []*cobra.Command
	flags    []flagHelp
}

// title is empty for a group that is not worth a section.
func (g flagGroup) title() string {
	titles := map[string]string{
		"config": "Job file", "from": "Source and mapping", "credentials": "Credentials and network", "org": "Target",
		"checkpoint": "Checkpoint", "prune": "Conflicts", "all": "Report", "format": "Output", "key-file": "One key",
	}
	for _, f := range slices.Backward(g.flags) {
		if title := titles[f.name]; title != "" && len(g.commands) > 1 {
			return title
		}
	}
	return ""
}

// sharedFlags finds the flags that are better listed once than under each command.
func sharedFlags(commands []*cobra.Command) (groups []flagGroup) {
	var order []flagHelp
	takenBy := map[flagHelp][]*cobra.Command{}
	for _, cmd := range commands {
		for _, f := range describeFlags(cmd.LocalFlags()) {
			if takenBy[f] == nil {
				order = append(order, f)
			}
			takenBy[f] = append(takenBy[f], cmd)
		}
	}
	for _, f := range order {
		i := slices.IndexFunc(groups, func(g flagGroup) bool { return slices.Equal(g.commands, takenBy[f]) })
		if i < 0 {
			i, groups = len(groups), append(groups, flagGroup{commands: takenBy[f]})
		}
		groups[i].flags = append(groups[i].flags, f)
	}
	return slices.DeleteFunc(groups, func(g flagGroup) bool { return g.title() == "" })
}

func commandReference(commands []*cobra.Command) string {
	var page strings.Builder
	root, below, groups := commands[0], commands[1:], sharedFlags(commands)
	fmt.Fprintf(&page, "# Commands\n\n<!-- Generated from the commands in cmd/keyhaul by make docs. -->\n\n%s\n\n%s\n\n", asMarkdown(root.Long), asMarkdown(sourceHelp))
	page.WriteString("| command | does |\n|---|---|\n")
	for _, cmd := range root.Commands() {
		fmt.Fprintf(&page, "| %s | %s |\n", linkTo(cmd.Name()), asMarkdown(cmd.Short))
	}
	page.WriteString("| `completion` | Print the completion script for bash, zsh, fish or powershell |\n\nEvery command takes `--help` and these:\n")
	writeFlagTable(&page, describeFlags(root.LocalFlags()))

	said, firstToShare := map[string]bool{sourceHelp: true}, map[string]string{}
	for _, cmd := range below {
		name := strings.TrimPrefix(cmd.CommandPath(), "keyhaul ")
		fmt.Fprintf(&page, "\n## %s\n\n", name)
		if usageLine(cmd) != cmd.CommandPath() {
			fmt.Fprintf(&page, "`%s`\n\n", usageLine(cmd))
		}
		for paragraph := range strings.SplitSeq(description(cmd), "\n\n") {
			if !said[paragraph] {
				said[paragraph] = true
				fmt.Fprintf(&page, "%s\n\n", asMarkdown(paragraph))
			}
		}
		fmt.Fprintf(&page, "```sh\n%s\n```\n", examples(cmd))

		own, links := describeFlags(cmd.LocalFlags()), []string(nil)
		for _, g := range groups {
			if slices.Contains(g.commands, cmd) {
				own = slices.DeleteFunc(own, func(f flagHelp) bool { return slices.Contains(g.flags, f) })
				links = append(links, linkTo(g.title()))
			}
		}
		writeFlagTable(&page, own)
		if shared := strings.Join(links, ", "); firstToShare[shared] != "" {
			fmt.Fprintf(&page, "\nShared flags: as for %s.\n", linkTo(firstToShare[shared]))
		} else if shared != "" {
			firstToShare[shared] = name
			fmt.Fprintf(&page, "\nShared flags: %s.\n", shared)
		}
	}

	page.WriteString("\n## Shared flags\n\nA [job file](job-file.md) or the environment can set most of these.\n")
	for _, g := range groups {
		fmt.Fprintf(&page, "\n### %s\n", g.title())
		writeFlagTable(&page, g.flags)
	}
	return page.String()
}

func writeFlagTable(page io.Writer, flags []flagHelp) {
	if len(flags) > 0 {
		fmt.Fprint(page, "\n| flag | meaning |\n|---|---|\n")
	}
	for _, f := range flags {
		fmt.Fprintf(page, "| `%s` | %s |\n", strings.ReplaceAll(f.synopsis, "|", `\|`), asMarkdown(f.usage))
	}
}

func description(cmd *cobra.Command) string { return cmp.Or(cmd.Long, cmd.Short+".") }

func usageLine(cmd *cobra.Command) string {
	if cmd.HasAvailableSubCommands() {
		return cmd.CommandPath() + " COMMAND"
	}
	return strings.TrimSuffix(cmd.UseLine(), " [flags]")
}

func examples(cmd *cobra.Command) string {
	return strings.TrimPrefix(strings.ReplaceAll(cmd.Example, "\n  ", "\n"), "  ")
}

var (
	markup      = regexp.MustCompile("[\\\\`*\\[<|]")
	notInAnchor = regexp.MustCompile(`[^a-z0-9 -]`)
)

func asMarkdown(text string) string { return markup.ReplaceAllString(text, `\$0`) }

func linkTo(heading string) string {
	return fmt.Sprintf("[%s](#%s)", heading, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-"))
}
