package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/result"
)

func TestEveryOutcomeHasAPresentation(t *testing.T) {
	for _, outcome := range result.Outcomes {
		shown := presentations[outcome]
		if slices.Contains([]string{shown.will, shown.did, shown.meaning}, "") {
			t.Errorf("%s lacks a label or its meaning", outcome)
		}
		if !strings.Contains(pageCSS, "--"+string(shown.color)+":") {
			t.Errorf("%s has the color %q, which page.css does not define", outcome, shown.color)
		}
	}
	for outcome := range presentations {
		if !slices.Contains(result.Outcomes, outcome) {
			t.Errorf("%s is not among result.Outcomes", outcome)
		}
	}
}

func TestPresentationsAgreeWithWhatOutcomesMean(t *testing.T) {
	for outcome, shown := range presentations {
		standsOut := isProblem(outcome) && shown.mark == flagged
		if result.NeedsAttention(outcome) && !standsOut {
			t.Errorf("%s fails the command, but is not flagged among the problems", outcome)
		}
		if result.IsSuccess(outcome) && !makesChanges(outcome) {
			t.Errorf("%s is a success, but its changes are not shown as made", outcome)
		}
		if isProblem(outcome) && makesChanges(outcome) {
			t.Errorf("%s is a problem, but its changes are shown as made", outcome)
		}
	}
}

// The first problem sets the title of them all, so a harmless one must not outrank one that needs attention.
func TestProblemsThatNeedAttentionRankFirst(t *testing.T) {
	for urgent, first := range presentations {
		for other, second := range presentations {
			harmless := isProblem(other) && !result.NeedsAttention(other)
			if result.NeedsAttention(urgent) && harmless && first.problemRank >= second.problemRank {
				t.Errorf("%s does not rank before %s", urgent, other)
			}
		}
	}
}
