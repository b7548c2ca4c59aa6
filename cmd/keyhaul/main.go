// Keyhaul moves API keys in bulk from files and other gateways into Apigee X or hybrid.
//
// This package turns arguments, the environment and a job file into a call of
// package migrate, keys or doctor, and the result into a report and an exit code.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	tuneGC(os.Getenv)
	c := &cli{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv}
	ctx := c.handleSignals()
	os.Exit(c.run(ctx, os.Args[1:]))
}

// handleSignals returns a context that the first stop signal cancels. The second ends the process.
func (c *cli) handleSignals() context.Context {
	// Otherwise a closed stdout or stderr would kill a job halfway.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	stops := make(chan os.Signal, 2)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	// Under nohup, the job is meant to outlive its terminal.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(stops, syscall.SIGHUP)
	}

	ctx, interrupt := context.WithCancel(context.Background())
	go func() {
		<-stops
		c.announceStop(interrupt)
		<-stops
		c.say("Stopped at once.%s", c.howToContinue())
		os.Exit(exitInterrupted)
	}()
	return ctx
}
