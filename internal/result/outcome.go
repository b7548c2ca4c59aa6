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

// An outcomeRow is all that is known of one Outcome.
type outcomeRow struct {
	outcome Outcome
	counter func(*Summary) *int
	// reason is empty for an outcome that always comes with a problem of its own.
	reason sources.Reason
	// message explains the reason. applied, if set, replaces it once the job has run.
	message, applied string
}

// table lists the outcomes in the order in which reports give them.
var table = []outcomeRow{
	{
		outcome: Valid, counter: func(s *Summary) *int { return &s.Valid },
		reason: reason.Valid, message: "The key is fit to migrate.",
	},
	{
		outcome: Create, counter: func(s *Summary) *int { return &s.Create },
		reason: reason.NotInOrg, message: "The org lacks this key; apply will create it.", applied: "The key was created.",
	},
	{
		outcome: Update, counter: func(s *Summary) *int { return &s.Update },
		reason: reason.Differs, message: "The org differs from the source; apply will update it.",
		applied: "The key was brought in line with the source.",
	},
	{outcome: Remove, counter: func(s *Summary) *int { return &s.Remove }},
	{outcome: Restore, counter: func(s *Summary) *int { return &s.Restore }},
	{
		outcome: Unchanged, counter: func(s *Summary) *int { return &s.Unchanged },
		reason: reason.Equal, message: "The org has this key as the source does.",
	},
	{outcome: Keep, counter: func(s *Summary) *int { return &s.Keep }},
	{
		outcome: Pending, counter: func(s *Summary) *int { return &s.Pending },
		reason: reason.NotReached, message: "The job has not finished this key; resume continues it.",
	},
	{
		outcome: Missing, counter: func(s *Summary) *int { return &s.Missing },
		reason: reason.NotInOrg, message: "The org lacks this key. Run apply.",
	},
	{outcome: Different, counter: func(s *Summary) *int { return &s.Different }},
	{outcome: Conflict, counter: func(s *Summary) *int { return &s.Conflict }},
	{outcome: Failed, counter: func(s *Summary) *int { return &s.Failed }},
	{outcome: Invalid, counter: func(s *Summary) *int { return &s.Invalid }},
	{outcome: Expired, counter: func(s *Summary) *int { return &s.Expired }},
}

// Outcomes lists every outcome, in the order in which reports give them.
var Outcomes = func() (all []Outcome) {
	for _, row := range table {
		all = append(all, row.outcome)
	}
	return all
}()

func rowOf(outcome Outcome) outcomeRow { return table[slices.Index(Outcomes, outcome)] }

// Counter points at the field of s that counts one of the Outcomes. The one for
// Valid counts every key that is neither invalid nor expired.
func Counter(s *Summary, outcome Outcome) *int { return rowOf(outcome).counter(s) }

// IsSuccess reports whether a key with this outcome is, or will be, in the org as the source has it.
func IsSuccess(outcome Outcome) bool {
	return outcome == Create || outcome == Update || outcome == Unchanged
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
