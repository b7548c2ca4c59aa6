package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/sources"
)

func (c *cli) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Watch a whole migration against the built-in simulator",
		Long: `Demo makes up 300 varied keys and migrates them into a simulated org, with the
same commands as a real job: it plans, applies, is interrupted, resumes and
verifies. It needs no account and leaves nothing behind.`,
		Example: "  keyhaul demo",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return c.demo(cmd.Context()) },
	}
}

func (c *cli) demo(ctx context.Context) error {
	const keys, interruptAfter = 300, 700
	dir, err := os.MkdirTemp("", "keyhaul-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	// The commands that the demo shows are then the very ones that it runs.
	if err := os.Chdir(dir); err != nil {
		return err
	}
	owners := sample.Mixed(1, keys)
	if err := os.WriteFile(filepath.Join(dir, "keys.csv"), []byte(sample.CSV(owners)), 0o600); err != nil {
		return err
	}

	doomed, interrupt := context.WithCancel(ctx)
	defer interrupt()
	allowed, writes, tooOpen := sample.Access(owners), 0, 0
	org := sim.New(sim.Config{Products: sample.Products, AfterWrite: func(w sim.Write) {
		if slices.ContainsFunc(w.Open, func(a sim.Access) bool { return !allowed[a] }) {
			tooOpen++
		}
		if writes++; writes == interruptAfter {
			interrupt()
		}
	}})
	endpoint, stop, err := serveOnLoopback("127.0.0.1:0", org)
	if err != nil {
		return err
	}
	defer stop()
	environment := map[string]string{
		"APIGEE_TOKEN": "demo", "KEYHAUL_ENDPOINT": endpoint, "KEYHAUL_RATE": "500", "KEYHAUL_WORKERS": "16",
		"NO_COLOR": c.getenv("NO_COLOR"), "TERM": c.getenv("TERM"),
	}

	for _, act := range []struct {
		story, command string
		ctx            context.Context
		exit           int
	}{
		{"keys.csv has 300 made-up keys in every mix of statuses. First, the dry run.", "plan keys.csv --org demo", ctx, exitOK},
		{"Now the migration, which is interrupted halfway as if by Ctrl-C.", "apply keys.csv --org demo --yes --out apply.html", doomed, exitInterrupted},
		{"The checkpoint knows where it stood.", "resume --out resume.html", ctx, exitOK},
		{"Every field in the org is compared with the file.", "verify keys.csv --org demo", ctx, exitOK},
	} {
		fmt.Fprintf(c.stdout, "# %s\n$ keyhaul %s\n\n", act.story, act.command)
		inner := &cli{stdin: strings.NewReader(""), stdout: c.stdout, stderr: c.stderr, getenv: func(name string) string { return environment[name] }}
		if exit := inner.run(act.ctx, strings.Fields(act.command)); exit != act.exit || ctx.Err() != nil {
			return fmt.Errorf("the demo's %q exited with %d, not %d", act.command, exit, act.exit)
		}
		fmt.Fprintln(c.stdout)
	}

	fmt.Fprintln(c.stdout, "# Last, what a proxy's key check says to a live key and to a revoked one.")
	for _, status := range []sim.Status{sim.Approved, sim.Revoked} {
		key := goldKey(owners, status)
		opens, why := org.Opens(key, "gold")
		answer := "accepted"
		if !opens {
			answer = "refused: " + string(why)
		}
		fmt.Fprintf(c.stdout, "%s, %s in the source: %s\n", sources.NewSecret(key).Masked(), status, answer)
		if opens != (status == sim.Approved) {
			return errors.New("the simulated proxy gave the wrong answer")
		}
	}
	// Stats takes the simulator's lock, under which the counts were made.
	fmt.Fprintf(c.stdout, "\nThe simulator looked after each of %d writes. %d left a key with more access than the source gives it.\n", org.Stats().Applied, tooOpen)
	if tooOpen > 0 {
		return exitCode(exitProblems)
	}
	return nil
}

// goldKey finds a key that would open gold if it were approved.
func goldKey(owners []sim.Owner, status sim.Status) string {
	for _, owner := range owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				if owner.Status == sim.Active && app.Status == sim.Approved && key.Status == status &&
					slices.Contains(key.Products, sim.Grant{Product: "gold", Status: sim.Approved}) {
					return key.Key
				}
			}
		}
	}
	return ""
}
