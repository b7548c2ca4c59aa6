// Keyhaul moves API keys in bulk from files and other gateways into Apigee X or hybrid.
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime"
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
	// So little is live that the collector would otherwise run hundreds of times a
	// second. Pages that are never touched take no memory.
	ballast := make([]byte, 8<<20)
	exit := c.run(ctx, os.Args[1:])
	runtime.KeepAlive(ballast)
	os.Exit(exit)
}
