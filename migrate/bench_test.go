package migrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/migrate"
)

// BenchmarkPlan is for profiling. `make bench` measures the binary.
func BenchmarkPlan(b *testing.B) {
	const keys = 100_000
	for _, full := range []bool{false, true} {
		org := sim.New(sim.Config{Products: sample.Products})
		var rows strings.Builder
		for i := range keys {
			owner := sample.Plain(i * 7919 % keys)
			fmt.Fprintf(&rows, "%s,app,%s,%s,gold\n", owner.Name, owner.Apps[0].Keys[0].Key, owner.Apps[0].Keys[0].Secret)
			if full && org.Seed(owner) != nil {
				b.Fatal("cannot seed the org")
			}
		}
		b.Run(fmt.Sprint("full=", full), func(b *testing.B) {
			opts := optionsFor(b, org)
			opts.Target.Rate = 100
			for b.Loop() {
				opts.Source = fromCSV("developer,app,key,secret,products\n" + rows.String())
				report, err := migrate.Plan(b.Context(), opts)
				if err != nil {
					b.Fatal(err)
				}
				report.Close()
			}
		})
	}
}

// BenchmarkApply is for profiling too. The simulator's time is part of it.
func BenchmarkApply(b *testing.B) {
	var rows strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&rows, "d%d@example.com,app,key%d,gold\n", i, i)
	}
	for b.Loop() {
		opts := optionsFor(b, sim.New(sim.Config{Products: sample.Products}))
		opts.Target.Rate = 1e6
		opts.Source = fromCSV("developer,app,key,products\n" + rows.String())
		report, err := migrate.Apply(b.Context(), opts)
		if err != nil {
			b.Fatal(err)
		}
		report.Close()
	}
}
