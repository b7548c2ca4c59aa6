// Keyhaul moves API keys in bulk from files and other gateways into Apigee X or hybrid.
//
// This package turns arguments, the environment and a job file into a call of
// package migrate, keys or doctor, and the result into a report and an exit code.
package main

import "os"

func main() {
	tuneGC(os.Getenv)
	c := &cli{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv}
	ctx := c.handleSignals()
	os.Exit(c.run(ctx, os.Args[1:]))
}
