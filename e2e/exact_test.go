package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyhaul/keyhaul/internal/clitest"
	"github.com/keyhaul/keyhaul/internal/sample"
	"github.com/keyhaul/keyhaul/internal/sim"
)

func TestMixedKeysArriveExactly(t *testing.T) {
	w := clitest.New(t, sim.Config{})
	owners := sample.Mixed(1, 1500)
	w.File("keys.csv", sample.CSV(owners))
	w.Guard(owners)

	plan := w.Run("plan", "keys.csv", "--format", "json").Expect(0).Report().Summary
	if writes := w.Org.Stats().Writes; writes != 0 {
		t.Fatalf("plan made %d writes", writes)
	}
	done := w.Run("apply", "keys.csv", "--yes", "--format", "json").Expect(0).Report().Summary
	w.ExpectOrg(owners)
	stats := w.Org.Stats()
	if done.Create != 1500 || stats.Writes != plan.Writes || stats.Overlaps != 0 {
		t.Errorf("created %d keys with %d writes, %d overlapping; the plan said %d writes", done.Create, stats.Writes, stats.Overlaps, plan.Writes)
	}
	plan.Calls, plan.Seconds = done.Calls, done.Seconds
	if plan != done {
		t.Errorf("the plan said %+v, and apply %+v", plan, done)
	}
	w.Run("verify", "keys.csv").Expect(0, "1,500 matching")

	w.Org.ResetStats()
	w.Run("apply", "keys.csv", "--yes").Expect(0)
	if err := os.Remove(filepath.Join(w.Dir, "keyhaul.db")); err != nil {
		t.Fatal(err)
	}
	w.Run("apply", "keys.csv", "--yes").Expect(0)
	if writes := w.Org.Stats().Writes; writes != 0 {
		t.Errorf("applying again made %d writes", writes)
	}
}
