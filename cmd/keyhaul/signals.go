package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

const stoppingMessage = "Stopping after the calls in flight."

// handleSignals returns a context that a hang-up or the first interrupt cancels. The second
// interrupt ends the process. A hang-up never does: closing a terminal sends several.
func (c *cli) handleSignals() context.Context {
	// Otherwise a closed stdout or stderr would kill a job halfway.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	interrupts := make(chan os.Signal, 2)
	signal.Notify(interrupts, os.Interrupt, syscall.SIGTERM)
	hangUps := make(chan os.Signal, 1)
	// Under nohup, the job is meant to outlive its terminal.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(hangUps, syscall.SIGHUP)
	}

	ctx, stop := context.WithCancel(context.Background())
	go func() {
		<-hangUps
		c.announceStop(stop, stoppingMessage)
	}()
	go func() {
		<-interrupts
		c.announceStop(stop, stoppingMessage+" Interrupt again to stop at once.")
		<-interrupts
		c.say("Stopped at once.%s", c.howToContinue())
		os.Exit(exitInterrupted)
	}()
	return ctx
}
