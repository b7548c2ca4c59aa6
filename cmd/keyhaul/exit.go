package main

import (
	"fmt"

	"github.com/keyhaul/keyhaul/internal/result"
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

// exitFor turns a finished report into the command's result.
func exitFor(summary result.Summary) error {
	switch {
	case hasMismatches(summary):
		return exitCode(exitDifferent)
	case hasProblems(summary):
		return exitCode(exitProblems)
	}
	return nil
}

func hasMismatches(summary result.Summary) bool { return result.CountMismatches(summary) > 0 }

func hasProblems(summary result.Summary) bool { return result.CountProblems(summary) > 0 }
