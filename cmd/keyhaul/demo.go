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
		RunE:    func(cmd *cobra.Command, _ []string) error { return c.runDemo(cmd.Context()) },
	}
}

const (
	demoKeys = 300
	// demoInterruptAfter is about half of the writes that those keys take.
	demoInterruptAfter = 700
)

func (c *cli) runDemo(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "keyhaul-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	// With no folder in their paths, the commands that the demo shows are the very ones that it runs.
	if err := os.Chdir(dir); err != nil {
		return err
	}
	owners := sample.Mixed(1, demoKeys)
	if err := os.WriteFile(filepath.Join(dir, "keys.csv"), []byte(sample.CSV(owners)), 0o600); err != nil {
		return err
	}

	applyCtx, interruptApply := context.WithCancel(ctx)
	defer interruptApply()
	watcher := &demoWatcher{allowed: sample.Access(owners), interrupt: interruptApply}
	org := sim.New(sim.Config{Products: sample.Products, AfterWrite: watcher.afterWrite})
	endpoint, stop, err := serveOnLoopback("127.0.0.1:0", org)
	if err != nil {
		return err
	}
	defer stop()

	if err := c.playDemoSteps(ctx, applyCtx, endpoint); err != nil {
		return err
	}
	if err := c.showKeyChecks(org, owners); err != nil {
		return err
	}

	// Stats takes the simulator's lock, under which the watcher counted, so it has to come first.
	writes := org.Stats().Applied
	fmt.Fprintf(c.stdout, "\nThe simulator looked after each of %d writes. "+
		"%d left a key with more access than the source gives it.\n", writes, watcher.tooOpen)
	if watcher.tooOpen > 0 {
		return exitCode(exitProblems)
	}
	return nil
}

// A demoWatcher sees each write to the simulated org, and interrupts the apply halfway.
type demoWatcher struct {
	allowed   map[sim.Access]bool
	interrupt func()

	writes int
	// tooOpen counts the writes after which a key had access that the source does not give.
	tooOpen int
}

func (w *demoWatcher) afterWrite(write sim.Write) {
	isForbidden := func(access sim.Access) bool { return !w.allowed[access] }
	if slices.ContainsFunc(write.Open, isForbidden) {
		w.tooOpen++
	}
	w.writes++
	if w.writes == demoInterruptAfter {
		w.interrupt()
	}
}

// playDemoSteps shows and runs the demo's commands. Apply runs under applyCtx, which is cancelled halfway.
func (c *cli) playDemoSteps(ctx, applyCtx context.Context, endpoint string) error {
	steps := []struct {
		story, command string
		ctx            context.Context
		wantExit       int
	}{
		{
			story:   "keys.csv has 300 made-up keys in every mix of statuses. First, the dry run.",
			command: "plan keys.csv --org demo",
			ctx:     ctx,
		},
		{
			story:    "Now the migration, which is interrupted halfway as if by Ctrl-C.",
			command:  "apply keys.csv --org demo --yes --out apply.html",
			ctx:      applyCtx,
			wantExit: exitInterrupted,
		},
		{
			story:   "The checkpoint knows where it stood.",
			command: "resume --out resume.html",
			ctx:     ctx,
		},
		{
			story:   "Every field in the org is compared with the file.",
			command: "verify keys.csv --org demo",
			ctx:     ctx,
		},
	}
	// The user's own settings and credentials must not reach these commands.
	environment := map[string]string{
		"APIGEE_TOKEN":     "demo",
		"KEYHAUL_ENDPOINT": endpoint,
		"KEYHAUL_RATE":     "500",
		"KEYHAUL_WORKERS":  "16",
		"NO_COLOR":         c.getenv("NO_COLOR"),
		"TERM":             c.getenv("TERM"),
	}
	getenv := func(name string) string { return environment[name] }

	for _, step := range steps {
		fmt.Fprintf(c.stdout, "# %s\n$ keyhaul %s\n\n", step.story, step.command)
		inner := &cli{stdin: strings.NewReader(""), stdout: c.stdout, stderr: c.stderr, getenv: getenv}
		exit := inner.run(step.ctx, strings.Fields(step.command))
		if exit != step.wantExit || ctx.Err() != nil {
			return fmt.Errorf("the demo's %q exited with %d, not %d", step.command, exit, step.wantExit)
		}
		fmt.Fprintln(c.stdout)
	}
	return nil
}

func (c *cli) showKeyChecks(org *sim.Server, owners []sim.Owner) error {
	fmt.Fprintln(c.stdout, "# Last, what a proxy's key check says to a live key and to a revoked one.")
	for _, status := range []sim.Status{sim.Approved, sim.Revoked} {
		key := goldKey(owners, status)
		opens, why := org.Opens(key, "gold")
		answer := "accepted"
		if !opens {
			answer = "refused: " + string(why)
		}
		fmt.Fprintf(c.stdout, "%s, %s in the source: %s\n", sources.NewSecret(key).Masked(), status, answer)

		shouldOpen := status == sim.Approved
		if opens != shouldOpen {
			return errors.New("the simulated proxy gave the wrong answer")
		}
	}
	return nil
}

// goldKey finds a key of this status that would open gold if it were approved.
func goldKey(owners []sim.Owner, status sim.Status) string {
	gold := sim.Grant{Product: "gold", Status: sim.Approved}
	for _, owner := range owners {
		for _, app := range owner.Apps {
			if owner.Status != sim.Active || app.Status != sim.Approved {
				continue
			}
			for _, key := range app.Keys {
				if key.Status == status && slices.Contains(key.Products, gold) {
					return key.Key
				}
			}
		}
	}
	return ""
}
