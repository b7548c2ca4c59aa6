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
