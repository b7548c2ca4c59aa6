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

// BenchmarkPlanOneApp shows that the time for a key does not grow with the size of its app.
func BenchmarkPlanOneApp(b *testing.B) {
	for _, full := range []bool{false, true} {
		for _, keys := range []int{2000, 4000, 8000} {
			b.Run(fmt.Sprintf("full=%t/keys=%d", full, keys), func(b *testing.B) {
				org, csv := oneApp(b, keys, full)
				opts := optionsFor(b, org)
				for b.Loop() {
					opts.Source = fromCSV(csv)
					report, err := migrate.Plan(b.Context(), opts)
					if err != nil || report.Summary.Create+report.Summary.Update != keys {
						b.Fatal(report, err)
					}
					report.Close()
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*keys), "µs/key")
			})
		}
	}
}

// oneApp returns an org and a source with one app. If the org is full, it has each key, with another attribute.
func oneApp(b *testing.B, keys int, full bool) (*sim.Server, string) {
	var csv strings.Builder
	csv.WriteString("appgroup,app,key,secret,status,products,attr.tier,app_attr.team\n")
	app := sim.App{Name: "app"}
	for i := range keys {
		key := sample.Plain(i).Apps[0].Keys[0]
		key.Products = []sim.Grant{{Product: "gold"}}
		key.Attributes = map[string]string{"tier": "the earlier tier"}
		// The org's list shows revoked keys in a view of their own, which must be merged with the first.
		key.Status = []sim.Status{sim.Approved, sim.Revoked}[i%2]
		app.Keys = append(app.Keys, key)
		fmt.Fprintf(&csv, "team,app,%s,%s,%s,gold,the later tier,payments\n", key.Key, key.Secret, key.Status)
	}
	org := sim.New(sim.Config{Products: sample.Products, Quirks: sim.Quirks{ListHidesRevokedKeys: true}})
	if full {
		if err := org.Seed(sim.Owner{Kind: sim.AppGroup, Name: "team", Apps: []sim.App{app}}); err != nil {
			b.Fatal(err)
		}
	}
	return org, csv.String()
}
