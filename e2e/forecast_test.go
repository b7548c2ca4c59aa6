package e2e

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/bench/shape"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestPlanForecastsTheCallsOfApply(t *testing.T) {
	t.Parallel()
	for _, s := range shape.All() {
		t.Run(s.Name, func(t *testing.T) {
			t.Parallel()
			w := worldOfShape(t, s)
			planned := forecastCalls(w, slices.Concat([]string{"plan", "keys.csv"}, s.Flags)...)

			reads := shape.CountReads(w.Org)
			w.Intercept(reads.ServeHTTP)
			expectCallsNear(w, planned, slices.Concat([]string{"apply", "keys.csv", "--yes"}, s.Flags)...)
			if reads.Most() > 1 {
				t.Errorf("an app was read %d times before it was changed", reads.Most())
			}
		})
	}
}

func TestDryRunForecastsTheCallsOfRollback(t *testing.T) {
	t.Parallel()
	w := worldOfShape(t, shape.Shape{Source: sample.Mixed(1, 60)})
	w.Run("apply", "keys.csv", "--yes").Expect(0)
	expectCallsNear(w, forecastCalls(w, "rollback", "--dry-run"), "rollback", "--yes")
}

func TestApplyAnnouncesOnlyTheCallsStillToCome(t *testing.T) {
	t.Parallel()
	w := worldOfShape(t, shape.Shape{Source: []sim.Owner{sample.Plain(0)}})
	whole := forecastCalls(w, "plan", "keys.csv")
	planning := w.Org.Stats().Calls
	w.Run("apply", "keys.csv", "--yes").Expect(0,
		fmt.Sprintf("This will take %d calls", whole-planning), fmt.Sprintf("Made %d calls", whole))
}

func worldOfShape(t *testing.T, s shape.Shape) *clitest.World {
	w := clitest.New(t, sim.Config{Quirks: s.Quirks})
	if err := s.Seed(w.Org); err != nil {
		t.Fatal(err)
	}
	w.File("keys.csv", sample.CSV(s.Source))
	return w
}

func forecastCalls(w *clitest.World, args ...string) int {
	w.T.Helper()
	return w.Run(append(args, "--format", "json")...).Expect(0).Report().Summary.Calls
}

// expectCallsNear runs the command, and fails unless the planned calls are within 5% of those that the org gets.
func expectCallsNear(w *clitest.World, planned int, args ...string) {
	w.T.Helper()
	w.Org.ResetStats()
	w.Run(args...).Expect(0)
	made := w.Org.Stats().Calls
	if math.Abs(float64(planned-made)) > 0.05*float64(made) {
		w.T.Errorf("%d calls were planned and %d made", planned, made)
	}
}
