package clitest

import (
	"maps"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
)

// maxShown is the most bytes of an output or a diff that a failure prints.
const maxShown = 6000

// Guard fails the test if, after any write from now on, a key opens a product
// that it opens in none of these states.
func (w *World) Guard(states ...[]sim.Owner) {
	allowed := map[sim.Access]bool{}
	for _, owners := range states {
		maps.Copy(allowed, sample.Access(owners))
	}
	w.allowedAccess.Store(&allowed)
}

func (w *World) checkAccess(write sim.Write) {
	allowed := w.allowedAccess.Load()
	if allowed == nil {
		return
	}
	for _, access := range write.Open {
		if !(*allowed)[access] {
			w.T.Errorf("after %s %s, the key %s opens %s", write.Method, write.Path, access.Key, access.Product)
			w.allowedAccess.Store(nil) // one report is enough
			return
		}
	}
}

// ExpectOrg fails the test unless the org holds exactly these owners, in any
// order. Expiries may be off by the seconds that a call takes.
func (w *World) ExpectOrg(owners []sim.Owner, options ...cmp.Option) {
	w.T.Helper()
	// A snapshot of an org seeded with them is sorted and has every default filled in.
	reference := sim.New(sim.Config{AnyProduct: true})
	if err := reference.Seed(owners...); err != nil {
		w.T.Fatal(err)
	}

	options = append(options, cmpopts.EquateApproxTime(30*time.Second))
	if diff := cmp.Diff(reference.Snapshot().Owners, w.Org.Snapshot().Owners, options...); diff != "" {
		w.T.Fatalf("the org differs (-want +got):\n%s", diff[:min(len(diff), maxShown)])
	}
}

// ExpectNoWrites fails the test if the org is sent a write while do runs.
func (w *World) ExpectNoWrites(do func()) {
	w.T.Helper()
	before := w.Org.Stats().Writes
	do()
	if writes := w.Org.Stats().Writes - before; writes != 0 {
		w.T.Fatalf("the org was sent %d writes, want none", writes)
	}
}
