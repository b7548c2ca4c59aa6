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
	// idle ones mostly wait for the quota, so they run side by side.
	idle bool
}

var benchmarks = []benchmark{
	{"quota", paced(plainJob(700), 100*time.Millisecond, "97%; calls 1.02"), true},
	{"far", paced(plainJob(5000), 500*time.Millisecond, "95%"), true},
	{"group", paced(groupJob(2000), 500*time.Millisecond, "95%"), true},
	{"tight", tightQuota, true},
	{"spent", spentMinute, true},
	{"few", fewIntoMany, false},
	{"flat-out", flatOut, false},
	{"finished", finishedJob, false},
	{"million", million, false},
}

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
	var idle errgroup.Group
	for _, b := range benchmarks {
		if len(names) > 0 && !slices.Contains(names, b.name) {
			continue
		}
		if b.idle {
			idle.Go(func() error { return b.measure(binary) })
			// Their start-ups would otherwise compete for the cores.
			time.Sleep(2 * time.Second)
		} else if err := idle.Wait(); err != nil {
			return err
		} else if err := b.measure(binary); err != nil {
			return err
		}
	}
	return idle.Wait()
}

func (b benchmark) measure(binary string) error {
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
		fmt.Printf("%-9s %s\n", b.name, line)
	}
	return nil
}
