// Package ledger keeps the results of a pass. In goes an item for each row, and
// later its outcome; out come a report's items and summary, and the checkpoint's copy of them.
//
// Items rest in the staging file. Memory holds a few bytes a key.
package ledger

import (
	"iter"
	"slices"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// A Ledger has an item at each position. Different positions may be used concurrently.
type Ledger struct {
	file  *scratch.File
	slots []slot
	// isApplied is set once items tell what was done, not what will be.
	isApplied    bool
	owners, apps atomic.Int64
}

// A slot is the part of an item that changes while a job runs.
type slot struct {
	// planned is the outcome that the item was added with.
	planned, current outcomeCode
	uncounted        bool
	due, urgent      bool
	found            model.Presence
}

// An outcomeCode is an Outcome in one byte. Zero marks a position with no item.
type outcomeCode uint8

func codeOf(outcome result.Outcome) outcomeCode {
	return outcomeCode(slices.Index(result.Outcomes, outcome) + 1)
}

func (c outcomeCode) outcome() result.Outcome {
	if c == 0 {
		return ""
	}
	return result.Outcomes[c-1]
}

// New returns a ledger with size positions. It takes the place of any earlier one in file.
func New(file *scratch.File, size int) (*Ledger, error) {
	err := file.Script(`
		DROP TABLE IF EXISTS ledger;
		-- problem, unless NULL, replaces the one that the item was added with.
		CREATE TABLE ledger (position INTEGER PRIMARY KEY, item BLOB, problem BLOB)`)
	if err != nil {
		return nil, err
	}
	return &Ledger{file: file, slots: make([]slot, size)}, nil
}

// Add puts an item at its position. An uncounted one is listed, but is not a further key in the summary.
func (l *Ledger) Add(position int, item result.Item, uncounted bool) error {
	code := codeOf(item.Outcome)
	l.slots[position] = slot{planned: code, current: code, uncounted: uncounted}
	return l.file.Exec(`INSERT INTO ledger VALUES (?, ?, NULL)`, int64(position), scratch.Seal(l.file, &item, encodeItem))
}

// Size is the number of positions.
func (l *Ledger) Size() int { return len(l.slots) }

// Outcome is the item's outcome at present.
func (l *Ledger) Outcome(position int) result.Outcome { return l.slots[position].current.outcome() }

// SetDue says whether a key is to be worked on in the next pass.
func (l *Ledger) SetDue(position int, due bool) { l.slots[position].due = due }

// IsDue is what SetDue said last.
func (l *Ledger) IsDue(position int) bool { return l.slots[position].due }

// MarkUrgent has a key worked on before the rest: it is down, or is to lose access.
func (l *Ledger) MarkUrgent(position int) { l.slots[position].urgent = true }

// IsUrgent is true after MarkUrgent.
func (l *Ledger) IsUrgent(position int) bool { return l.slots[position].urgent }

// AnyUrgent reports whether a key is due and urgent.
func (l *Ledger) AnyUrgent() bool {
	return slices.ContainsFunc(l.slots, func(s slot) bool { return s.due && s.urgent })
}

// FirstDue is the lowest position that is due, or -1.
func (l *Ledger) FirstDue() int {
	return slices.IndexFunc(l.slots, func(s slot) bool { return s.due })
}

// SetFound says whether the org had the key's owner and app when the key was planned.
func (l *Ledger) SetFound(position int, found model.Presence) { l.slots[position].found = found }

// Found is what SetFound said last.
func (l *Ledger) Found(position int) model.Presence { return l.slots[position].found }

// CountOwner counts an owner that is created or, in a rollback, removed.
func (l *Ledger) CountOwner() { l.owners.Add(1) }

// CountApp is CountOwner for an app.
func (l *Ledger) CountApp() { l.apps.Add(1) }

// MarkPending turns a plan into a record of progress, in which nothing is done yet. It counts the keys that are due.
func (l *Ledger) MarkPending() (due int) {
	l.isApplied = true
	l.owners.Store(0)
	l.apps.Store(0)
	for i, slot := range l.slots {
		if !slot.due {
			continue
		}
		due++
		if result.IsSuccess(slot.current.outcome()) {
			l.slots[i].current = codeOf(result.Pending)
		}
	}
	return due
}

// Summary counts the keys by outcome. It leaves the calls and the time to the caller.
func (l *Ledger) Summary() result.Summary {
	summary := result.Summary{Owners: int(l.owners.Load()), Apps: int(l.apps.Load())}
	for _, slot := range l.slots {
		if slot.uncounted || slot.current == 0 {
			continue
		}
		summary.Keys++
		counter := result.Counter(&summary, slot.current.outcome())
		*counter++
	}
	summary.Valid = summary.Keys - summary.Invalid - summary.Expired
	return summary
}

// Items yields the items as they are at present, by position.
func (l *Ledger) Items() iter.Seq2[result.Item, error] {
	return func(yield func(result.Item, error) bool) {
		var position int
		var item, problem []byte
		read := func() (result.Item, error) { return l.currentItem(position, item, problem) }
		query := `SELECT position, item, problem FROM ledger ORDER BY position`
		scratch.Values(l.file, query, []any{&position, &item, &problem}, read)(yield)
	}
}

// currentItem brings an item up to date with its slot. sealedProblem may be nil.
func (l *Ledger) currentItem(position int, sealedItem, sealedProblem []byte) (result.Item, error) {
	item, err := scratch.Unseal(l.file, sealedItem, encodeItem)
	if err != nil {
		return item, err
	}
	outcome := l.Outcome(position)
	hasChanged := outcome != item.Outcome
	item.Outcome = outcome

	standard := standardProblem(outcome, l.isApplied)
	lacksExplanation := hasChanged || item.Reason == ""
	if lacksExplanation && standard.Reason != "" {
		item.Problem = standard
	} else if sealedProblem != nil {
		item.Problem, err = scratch.Unseal(l.file, sealedProblem, scratch.Problem)
	}

	// The changes are the plan's. Of a key that went wrong, it is not known how many were made.
	isOnCourse := result.IsSuccess(outcome) || outcome == result.Pending
	if hasChanged && !isOnCourse {
		item.Changes = nil
	}
	return item, err
}

func standardProblem(outcome result.Outcome, applied bool) sources.Problem {
	if outcome == "" {
		return sources.Problem{}
	}
	return result.Explain(outcome, applied)
}

// ExplainFailure words the error of a call that did not go through, and names what tries it again.
func ExplainFailure(err error, command string) *sources.Problem {
	if apigee.IsRefusal(err) {
		message := "Apigee refused: " + err.Error() + ". Mend the cause, then run " + command + "."
		return &sources.Problem{Reason: reason.Refused, Message: message}
	}
	message := "Could not get this confirmed: " + err.Error() + ". Run " + command + " to try again."
	return &sources.Problem{Reason: reason.Unconfirmed, Message: message}
}

// IsFailure reports whether a problem, which may be nil, is that of a call and not of the key.
func IsFailure(problem *sources.Problem) bool {
	if problem == nil {
		return false
	}
	return problem.Reason == reason.Refused || problem.Reason == reason.Unconfirmed
}

func encodeItem(c *scratch.Codec, item *result.Item) {
	scratch.Origin(c, &item.Origin)
	scratch.Strings(c, &item.Key, &item.Owner, &item.App)
	scratch.String(c, &item.OwnerKind)
	scratch.String(c, &item.Outcome)
	scratch.Problem(c, &item.Problem)
	scratch.Slice(c, &item.Warnings, scratch.Problem)
	scratch.Slice(c, &item.Changes, encodeChange)
}

func encodeChange(c *scratch.Codec, change *result.Change) {
	scratch.String(c, &change.On)
	scratch.Strings(c, &change.Field, &change.From, &change.To)
}
