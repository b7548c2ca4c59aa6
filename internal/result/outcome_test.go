package result_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/sources"
)

// Scripts look an item's outcome up by name in the JSON summary.
func TestEachOutcomeHasTheCounterOfItsName(t *testing.T) {
	var summary result.Summary
	want := map[string]int{"keys": 0, "owners": 0, "apps": 0, "writes": 0, "calls": 0, "seconds": 0}
	for i, outcome := range result.Outcomes {
		*result.Counter(&summary, outcome) += i + 1
		want[string(outcome)] = i + 1
	}

	text, err := json.Marshal(summary)
	if err != nil {
		t.Fatal(err)
	}
	var got map[string]int
	if err := json.Unmarshal(text, &got); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the table and Summary disagree (-table +Summary):\n%s", diff)
	}
}

// The exit codes rest on these sets.
func TestVerdicts(t *testing.T) {
	countedBy := func(count func(result.Summary) int) func(result.Outcome) bool {
		return func(outcome result.Outcome) bool {
			var summary result.Summary
			*result.Counter(&summary, outcome) = 1
			return count(summary) == 1
		}
	}
	for name, test := range map[string]struct {
		holds func(result.Outcome) bool
		want  []result.Outcome
	}{
		"IsSuccess":       {result.IsSuccess, []result.Outcome{"create", "update", "unchanged"}},
		"CountProblems":   {countedBy(result.CountProblems), []result.Outcome{"conflict", "failed", "invalid"}},
		"CountMismatches": {countedBy(result.CountMismatches), []result.Outcome{"missing", "different"}},
		"NeedsAttention":  {result.NeedsAttention, []result.Outcome{"missing", "different", "conflict", "failed", "invalid"}},
	} {
		for _, outcome := range result.Outcomes {
			if got, want := test.holds(outcome), slices.Contains(test.want, outcome); got != want {
				t.Errorf("%s is %t for %s, want %t", name, got, outcome, want)
			}
		}
	}
}

func TestCountsAddUp(t *testing.T) {
	summary := result.Summary{Create: 1, Conflict: 2, Failed: 4, Invalid: 8, Missing: 16, Different: 32, Expired: 64}
	if got := result.CountProblems(summary); got != 14 {
		t.Errorf("%d problems, want 14", got)
	}
	if got := result.CountMismatches(summary); got != 48 {
		t.Errorf("%d mismatches, want 48", got)
	}
}

func TestNoOutcomeIsNoSuccess(t *testing.T) {
	if result.IsSuccess("") {
		t.Error("a key that has no outcome yet counts as a success")
	}
}

func TestExplain(t *testing.T) {
	for _, test := range []struct {
		outcome result.Outcome
		applied bool
		reason  sources.Reason
		message string
	}{
		{result.Create, false, reason.NotInOrg, "The org lacks this key; apply will create it."},
		{result.Create, true, reason.NotInOrg, "The key was created."},
		{result.Unchanged, true, reason.Equal, "The org has this key as the source does."},
		{result.Failed, true, "", ""},
	} {
		want := sources.Problem{Reason: test.reason, Message: test.message}
		if got := result.Explain(test.outcome, test.applied); got != want {
			t.Errorf("%s, applied %t: got %+v, want %+v", test.outcome, test.applied, got, want)
		}
	}
}
