// Keyhaul moves API keys in bulk from files and other gateways into Apigee X or hybrid.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	c := &cli{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv}
	// Otherwise a closed stdout or stderr would kill a job halfway.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	ctx, interrupt := context.WithCancel(context.Background())
	stops := make(chan os.Signal, 2)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(stops, syscall.SIGHUP)
	}
	go func() {
		<-stops
		c.announceStop(interrupt)
		<-stops
		c.say("Stopped at once.%s", c.howToContinue())
		os.Exit(exitInterrupted)
	}()
	os.Exit(c.run(ctx, os.Args[1:]))
}
