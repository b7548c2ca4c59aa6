package main

import (
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
)

// commandLine is a command to offer the operator, with the same job as this one.
// It leaves out the token command, which may hold a secret.
func (f *jobFlags) commandLine(command string, inputs []string, extraFlags ...string) string {
	words := append([]string{"keyhaul", command}, inputs...)
	if f.config != "" {
		words = append(words, "--config", f.config)
	}
	for _, s := range f.settings {
		for _, value := range f.given[s.flag].values {
			switch {
			case s.flag == "token-command":
				words = append(words, "--token-command", "COMMAND")
			case s.isSwitch:
				words = append(words, strings.TrimSuffix("--"+s.flag+"="+value, "=true"))
			default:
				words = append(words, "--"+s.flag, value)
			}
		}
	}
	words = append(words, extraFlags...)

	for i, word := range words {
		words[i] = shellQuote(word)
	}
	return strings.Join(words, " ")
}

// checkpointCommandLine is a command that needs nothing but the job's checkpoint.
func checkpointCommandLine(command, checkpointPath string) string {
	if checkpointPath == defaultCheckpoint {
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
