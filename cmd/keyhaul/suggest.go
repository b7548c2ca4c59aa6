package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/jobfile"
	"github.com/keyhaul/keyhaul/internal/output/display"
)

// commandLine is a command to offer the operator, with the same job as this one.
func (f *jobFlags) commandLine(command string, inputs []string, extraFlags ...string) string {
	words := []string{command}
	for _, input := range inputs {
		if input != "-" && strings.HasPrefix(input, "-") {
			input = "./" + input // or it would be taken for a flag
		}
		words = append(words, input)
	}
	if f.config != "" {
		words = append(words, "--config", f.config)
	}
	for _, s := range f.settings {
		words = append(words, f.flagWords(s.flag, f.given[s.flag].values)...)
	}
	// The next command may have a use for flags that this one ignores.
	for _, name := range toleratedFlags {
		if f.given[name] == nil && f.cmd.Flags().Changed(name) {
			words = append(words, "--"+name, f.cmd.Flag(name).Value.String())
		}
	}
	return f.finishCommandLine(append(words, extraFlags...), inputs)
}

// harmlessTokenCommand matches the commands that have no argument which could be a secret.
var harmlessTokenCommand = regexp.MustCompile(`^([\w./-]*|gcloud auth (application-default )?print-access-token)$`)

// flagWords gives one of the command's flags these values. It hides a token command that may hold a secret.
func (f *jobFlags) flagWords(flag string, values []string) []string {
	isTokenCommand := flag == tokenCommandFlag || flag == sourceTokenCommandFlag
	var words []string
	for _, value := range values {
		switch {
		case isTokenCommand && !harmlessTokenCommand.MatchString(value):
			words = append(words, "--"+flag, "COMMAND")
		case f.given[flag].isSwitch:
			words = append(words, strings.TrimSuffix("--"+flag+"="+value, "=true"))
		default:
			words = append(words, "--"+flag, value)
		}
	}
	return words
}

// finishCommandLine quotes a command and its arguments. It adds --yes where the command would otherwise
// have no way to ask: in a script that passed it to this one, and with the keys on stdin.
func (f *jobFlags) finishCommandLine(words, inputs []string) string {
	asks := slices.Contains([]string{"apply", "rollback", "doctor"}, words[0])
	readsStdin := slices.Contains(inputs, "-")
	hasYes, _ := f.cmd.Flags().GetBool("yes")
	needsYes := hasYes || readsStdin
	if asks && needsYes {
		words = append(words, "--yes")
	}

	line := "keyhaul"
	for _, word := range words {
		line += " " + shellQuote(word)
	}
	return line + suggestIf(readsStdin, stdinReminder)
}

const stdinReminder = "  # with the keys on stdin"

func (c *cli) resumeCommandLine(job jobfile.Job) string {
	readsStdin := slices.Contains(job.Source.Inputs, "-")
	return c.checkpointCommandLine("resume", job.Checkpoint) + suggestIf(readsStdin, stdinReminder)
}

// checkpointCommandLine is a command that needs nothing but the job's checkpoint.
func (c *cli) checkpointCommandLine(command, checkpointPath string) string {
	environmentMayNameOne := c.getenv(variableOf("checkpoint")) != "" || c.getenv(variableOf("config")) != ""
	if checkpointPath == defaultCheckpoint && !environmentMayNameOne {
		return "keyhaul " + command
	}
	return "keyhaul " + command + " --checkpoint " + shellQuote(checkpointPath)
}

// suggestIf returns the command line, or none if the condition does not hold.
func suggestIf(condition bool, commandLine string) string {
	if condition {
		return commandLine
	}
	return ""
}

var shellSafe = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellQuote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(display.Line(word), "'", `'\''`) + "'"
}
