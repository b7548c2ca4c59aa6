package migrate

import (
	"iter"
	"time"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// A Report is the result of one operation.
type Report struct {
	Summary Summary
	// Warnings are about the job as a whole.
	Warnings []sources.Problem
	// Inventory is set by Check alone.
	Inventory *Inventory
	// Items yields one Item a key, grouped by owner and app. It reads from disk,
	// may be ranged over many times, and is valid until Close.
	Items iter.Seq2[Item, error]

	file *scratch.File
}

// Close frees the temporary file behind Items. The report may be nil.
func (r *Report) Close() {
	if r != nil && r.file != nil {
		r.file.Close()
	}
}

// A Summary counts keys by outcome, and the calls and time that they take.
// For its fields, run
//
//	go doc github.com/keyhaul/keyhaul/internal/result.Summary
type Summary = result.Summary

// An Item reports on one key: its Origin, masked Key, Owner, OwnerKind and App,
// its Outcome with the Problem that explains it, its Changes and its Warnings.
// For more, run
//
//	go doc github.com/keyhaul/keyhaul/internal/result.Item
type Item = result.Item

// A Change is one Field, On an owner, app or key, that goes From the org's value
// To the wanted one. For the fields' values, run
//
//	go doc github.com/keyhaul/keyhaul/internal/result.Change
type Change = result.Change

// An Outcome is a string that says what happened to a key or, in a plan, what will.
type Outcome = result.Outcome

// The outcomes. A plan and the apply that follows it use the same words.
const (
	Valid   Outcome = result.Valid // Check only
	Invalid Outcome = result.Invalid
	Expired Outcome = result.Expired

	Create    Outcome = result.Create
	Update    Outcome = result.Update
	Unchanged Outcome = result.Unchanged
	Conflict  Outcome = result.Conflict
	Failed    Outcome = result.Failed
	Pending   Outcome = result.Pending // the job has not reached it

	Remove  Outcome = result.Remove  // rollback only
	Restore Outcome = result.Restore // rollback only
	Keep    Outcome = result.Keep    // rollback only

	Missing   Outcome = result.Missing   // Verify only
	Different Outcome = result.Different // Verify only
)

// A Level is a string that names one of the three things that a Change can be on.
type Level = result.Level

// The levels.
const (
	OnOwner Level = result.OnOwner
	OnApp   Level = result.OnApp
	OnKey   Level = result.OnKey
)

// An Inventory lists what a mapping has to cover, largest count first.
type Inventory struct {
	OwnerCount int `json:"owner_count"`
	AppCount   int `json:"app_count"`
	// Owners holds the 1,000 owners with the most keys.
	Owners []Tally `json:"owners"`
	// Products holds the groups, plans and products as mapped.
	Products []Tally `json:"products"`
	// NoProduct counts the valid keys that would open nothing.
	NoProduct int `json:"no_product"`
}

// A Tally is the number of keys under a name.
type Tally struct {
	Name string `json:"name"`
	Keys int    `json:"keys"`
}

// Progress is a running operation at one moment.
type Progress struct {
	// Phase is "reading", "planning", "applying", "verifying" or "rolling back".
	Phase string
	// Done counts the phase's finished keys, Failed included. Total is zero while unknown.
	Done, Failed, Total int
	// Calls counts the calls to the target since the operation began.
	Calls int
	// CallsLeft is an estimate for this phase, or zero if there is none.
	CallsLeft int
	// Pause says why calls are held back or slowed, if they are.
	Pause   string
	Elapsed time.Duration
}
