// Bench runs the built binary against the simulator and prints each figure
// beside its target. Arguments choose cases by name. docs/performance.md
// explains them. It needs Linux, for a process's peak memory.
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

// A benchmark returns its lines of figures.
type benchmark struct {
	name string
	run  func(*rig) ([]string, error)
	// concurrent ones mostly wait for the quota, so they run side by side.
	concurrent bool
}

var benchmarks = append([]benchmark{
	{name: "quota", run: paced(plainJob(700), 100*time.Millisecond, "97%; calls 1.02"), concurrent: true},
	{name: "far", run: paced(plainJob(5000), 500*time.Millisecond, "95%"), concurrent: true},
	{name: "group", run: paced(groupJob(2000), 500*time.Millisecond, "95%"), concurrent: true},
	{name: "tight", run: tightQuota, concurrent: true},
	{name: "spent", run: spentMinute, concurrent: true},
	{name: "few", run: fewIntoMany},
	{name: "flat-out", run: flatOut},
	{name: "finished", run: finishedJob},
	{name: "million", run: million},
}, forecasts()...)

func main() {
	binary := flag.String("binary", "bin/keyhaul", "the binary to measure")
	flag.Parse()
	if err := run(*binary, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(binary string, names []string) error {
	binary, err := filepath.Abs(binary)
	if err != nil {
		return err
	}
	for _, name := range names {
		if !slices.ContainsFunc(benchmarks, func(b benchmark) bool { return b.name == name }) {
			return fmt.Errorf("there is no case %q", name)
		}
	}
	fmt.Printf("%s %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())

	var background errgroup.Group
	for _, b := range benchmarks {
		if len(names) > 0 && !slices.Contains(names, b.name) {
			continue
		}
		if b.concurrent {
			background.Go(func() error { return b.runAndPrint(binary) })
			// Their start-ups would otherwise compete for the cores.
			time.Sleep(2 * time.Second)
			continue
		}
		if err := background.Wait(); err != nil {
			return err
		}
		if err := b.runAndPrint(binary); err != nil {
			return err
		}
	}
	return background.Wait()
}

func (b benchmark) runAndPrint(binary string) error {
	dir, err := os.MkdirTemp("", "keyhaul-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	lines, err := b.run(&rig{binary: binary, dir: dir})
	if err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	for _, line := range lines {
		fmt.Printf("%-17s %s\n", b.name, line)
	}
	return nil
}
