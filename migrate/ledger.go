package migrate

import (
	"iter"
	"slices"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/sources"
)

// A ledger keeps the report's items, by position, in the staging file. Memory
// holds a few bytes a key. Different positions may be used concurrently.
type ledger struct {
	db    *scratch
	slots []slot
	// applied is set once items tell what was done, not what will be.
	applied      bool
	owners, apps atomic.Int64
}

type slot struct {
	// first is the outcome that the item was added with, and now the current one.
	first, now outcomeCode
	// uncounted is set for an item that is not a further key.
	uncounted bool
	// due is set if the key's app has calls to be made.
	due   bool
	found presence
}

type outcomeCode uint8

var outcomes = append([]Outcome{""}, result.Outcomes...)

func codeOf(o Outcome) outcomeCode     { return outcomeCode(max(0, slices.Index(outcomes, o))) }
func (c outcomeCode) outcome() Outcome { return outcomes[c] }

func newLedger(db *scratch, size int) (*ledger, error) {
	return &ledger{db: db, slots: make([]slot, size)}, db.script(`
		DROP TABLE IF EXISTS ledger;
		CREATE TABLE ledger (position INTEGER PRIMARY KEY, item BLOB, amendment BLOB)`)
}

func (l *ledger) add(position int, item Item, uncounted bool) error {
	code := codeOf(item.Outcome)
	l.slots[position] = slot{first: code, now: code, uncounted: uncounted}
	return l.db.exec(`INSERT INTO ledger VALUES (?, ?, NULL)`, int64(position), sealed(l.db, &item, describeItem))
}

// set gives an item another outcome, and a problem unless the outcome's usual words will do.
func (l *ledger) set(position int, outcome Outcome, problem *sources.Problem) error {
	l.slots[position].now = codeOf(outcome)
	if problem == nil {
		return nil
	}
	return l.db.exec(`UPDATE ledger SET amendment = ? WHERE position = ?`, sealed(l.db, problem, describeProblem), int64(position))
}

func (l *ledger) items() iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		var position int
		var data, amendment []byte
		for err := range l.db.scan(`SELECT position, item, amendment FROM ledger ORDER BY position`, &position, &data, &amendment) {
			var item Item
			if err == nil {
				item, err = l.current(position, data, amendment)
			}
			if !yield(item, err) || err != nil {
				return
			}
		}
	}
}

func (l *ledger) current(position int, data, amendment []byte) (Item, error) {
	item, err := unsealed(l.db, data, describeItem)
	if err != nil {
		return item, err
	}
	now := l.slots[position].now.outcome()
	if usual := usualWords(now, l.applied); usual.Reason != "" && (item.Reason == "" || now != item.Outcome) {
		item.Problem = usual
	} else if amendment != nil {
		item.Problem, err = unsealed(l.db, amendment, describeProblem)
	}
	if now != item.Outcome && !isSuccess(now) && now != Pending {
		item.Changes = nil // they are the plan's, and how many of them were made is not known
	}
	item.Outcome = now
	return item, err
}

func usualWords(outcome Outcome, applied bool) sources.Problem {
	if outcome == "" {
		return sources.Problem{}
	}
	return result.Explain(outcome, applied)
}

func (l *ledger) report(warnings []sources.Problem) *Report {
	s := Summary{Owners: int(l.owners.Load()), Apps: int(l.apps.Load())}
	for _, slot := range l.slots {
		if slot.uncounted || slot.now == 0 {
			continue
		}
		s.Keys++
		*result.Counter(&s, slot.now.outcome())++
	}
	s.Valid = s.Keys - s.Invalid - s.Expired
	return &Report{Summary: s, Warnings: slices.Clone(warnings), Items: l.items()}
}
