package result

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// An Outcome is what happened to a key or, in a plan, what will.
type Outcome string

// The outcomes. A plan and the apply that follows it use the same words.
const (
	Valid   Outcome = "valid" // Check only
	Invalid Outcome = "invalid"
	Expired Outcome = "expired"

	Create    Outcome = "create"
	Update    Outcome = "update"
	Unchanged Outcome = "unchanged"
	Conflict  Outcome = "conflict"
	Failed    Outcome = "failed"
	Pending   Outcome = "pending" // the job has not reached it

	Remove  Outcome = "remove"  // rollback only
	Restore Outcome = "restore" // rollback only
	Keep    Outcome = "keep"    // rollback only

	Missing   Outcome = "missing"   // Verify only
	Different Outcome = "different" // Verify only
)

// A verdict is what an outcome means for the job as a whole, and so for its exit code.
type verdict int

const (
	neutral  verdict = iota
	success          // the key is, or will be, in the org as the source has it
	problem          // the key cannot move until someone mends something
	mismatch         // Verify found that the org is not as the source
)

// An outcomeRow says what one Outcome means.
type outcomeRow struct {
	outcome Outcome
	counter func(*Summary) *int
	verdict verdict
	// reason is empty for an outcome that always comes with a problem of its own.
	reason sources.Reason
	// message explains the reason. applied, if set, replaces it once the job has run.
	message, applied string
}

// table lists the outcomes in the order in which reports give them. A new one
// also needs a row in package report, which says how it is shown.
var table = []outcomeRow{
	{
		outcome: Valid,
		counter: func(s *Summary) *int { return &s.Valid },
		reason:  reason.Valid,
		message: "The key is fit to migrate.",
	},
	{
		outcome: Create,
		counter: func(s *Summary) *int { return &s.Create },
		verdict: success,
		reason:  reason.NotInOrg,
		message: "The org lacks this key; apply will create it.",
		applied: "The key was created.",
	},
	{
		outcome: Update,
		counter: func(s *Summary) *int { return &s.Update },
		verdict: success,
		reason:  reason.Differs,
		message: "The org differs from the source; apply will update it.",
		applied: "The key was brought in line with the source.",
	},
	{
		outcome: Remove,
		counter: func(s *Summary) *int { return &s.Remove },
	},
	{
		outcome: Restore,
		counter: func(s *Summary) *int { return &s.Restore },
	},
	{
		outcome: Unchanged,
		counter: func(s *Summary) *int { return &s.Unchanged },
		verdict: success,
		reason:  reason.Equal,
		message: "The org has this key as the source does.",
	},
	{
		outcome: Keep,
		counter: func(s *Summary) *int { return &s.Keep },
	},
	{
		outcome: Pending,
		counter: func(s *Summary) *int { return &s.Pending },
		reason:  reason.NotReached,
		message: "The job has not finished this key; resume continues it.",
	},
	{
		outcome: Missing,
		counter: func(s *Summary) *int { return &s.Missing },
		verdict: mismatch,
		reason:  reason.NotInOrg,
		message: "The org lacks this key. Run apply.",
	},
	{
		outcome: Different,
		counter: func(s *Summary) *int { return &s.Different },
		verdict: mismatch,
	},
	{
		outcome: Conflict,
		counter: func(s *Summary) *int { return &s.Conflict },
		verdict: problem,
	},
	{
		outcome: Failed,
		counter: func(s *Summary) *int { return &s.Failed },
		verdict: problem,
	},
	{
		outcome: Invalid,
		counter: func(s *Summary) *int { return &s.Invalid },
		verdict: problem,
	},
	{
		outcome: Expired,
		counter: func(s *Summary) *int { return &s.Expired },
	},
}

// Outcomes lists every outcome, in the order in which reports give them.
var Outcomes = func() (all []Outcome) {
	for _, row := range table {
		all = append(all, row.outcome)
	}
	return all
}()

// rowOf returns the zero row for anything but one of the Outcomes.
func rowOf(outcome Outcome) outcomeRow {
	i := slices.Index(Outcomes, outcome)
	if i < 0 {
		return outcomeRow{}
	}
	return table[i]
}

// Counter points at the field of s that counts one of the Outcomes. The one for
// Valid counts every key that is neither invalid nor expired.
func Counter(s *Summary, outcome Outcome) *int { return rowOf(outcome).counter(s) }

// IsSuccess reports whether a key with this outcome is, or will be, in the org as the source has it.
func IsSuccess(outcome Outcome) bool { return rowOf(outcome).verdict == success }

// NeedsAttention reports whether CountProblems or CountMismatches counts a key with this outcome.
func NeedsAttention(outcome Outcome) bool {
	v := rowOf(outcome).verdict
	return v == problem || v == mismatch
}

// CountProblems counts the keys that cannot move until someone mends something.
func CountProblems(s Summary) int { return count(s, problem) }

// CountMismatches counts the keys that Verify did not find in the org as the source has them.
func CountMismatches(s Summary) int { return count(s, mismatch) }

func count(s Summary, v verdict) int {
	keys := 0
	for _, row := range table {
		if row.verdict == v {
			keys += *row.counter(&s)
		}
	}
	return keys
}

// Explain gives the standard reason and message for one of the Outcomes, as a
// plan words it or, with applied, a job that has run. It is zero if there is none.
func Explain(outcome Outcome, applied bool) sources.Problem {
	row := rowOf(outcome)
	if applied && row.applied != "" {
		return sources.Problem{Reason: row.reason, Message: row.applied}
	}
	return sources.Problem{Reason: row.reason, Message: row.message}
}
