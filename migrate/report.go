package migrate

import (
	"iter"
	"time"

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

	staging *scratch
}

// Close frees the temporary file behind Items. The report may be nil.
func (r *Report) Close() {
	if r != nil && r.staging != nil {
		r.staging.close()
	}
}

// A Summary counts keys by outcome. A key that stands in several rows counts
// once, and so does a row with no readable key, so Keys is the sum of Valid,
// Invalid and Expired. Except after Check, Valid is the sum of the outcomes
// from Create to Different.
type Summary struct {
	Keys    int `json:"keys"`
	Valid   int `json:"valid"`
	Invalid int `json:"invalid"`
	Expired int `json:"expired"`

	Create    int `json:"create"`
	Update    int `json:"update"`
	Unchanged int `json:"unchanged"`
	Conflict  int `json:"conflict"`
	Failed    int `json:"failed"`
	Pending   int `json:"pending"`
	Remove    int `json:"remove"`
	Restore   int `json:"restore"`
	Keep      int `json:"keep"`
	Missing   int `json:"missing"`
	Different int `json:"different"`

	// Owners and Apps count those created, or in a rollback those removed.
	Owners int `json:"owners"`
	Apps   int `json:"apps"`

	// Writes counts the calls that change the org, Calls all calls, and Seconds
	// their time: those to come in a plan, otherwise those made.
	Writes  int     `json:"writes"`
	Calls   int     `json:"calls"`
	Seconds float64 `json:"seconds"`
}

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

// An Item reports on one key. In a rollback, an Item with no Key is about its
// app, or with no App either, its owner.
type Item struct {
	sources.Origin
	// Key is masked.
	Key       string            `json:"key"`
	Owner     string            `json:"owner"`
	OwnerKind sources.OwnerKind `json:"owner_kind"`
	App       string            `json:"app"`
	Outcome   Outcome           `json:"outcome"`
	// Problem gives the reason for the outcome, good or bad, and what to do.
	sources.Problem
	// Changes to an owner or an app are repeated on each of its keys.
	Changes  []Change          `json:"changes,omitempty"`
	Warnings []sources.Problem `json:"warnings,omitempty"`
}

// A Change is one field that differs between the org and the source.
type Change struct {
	// On is "owner", "app" or "key".
	On Level `json:"on"`
	// Field is "exists", "status", "secret", "expires_at", "scopes",
	// "callback_url", "generated_key", "product.NAME" or "attr.NAME".
	Field string `json:"field"`
	// From is the org's value and To the wanted one; empty means absent.
	// "exists" has the value "yes", and a secret's values are never given.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
}

// A Level is one of the three things that a Change can be on.
type Level string

// The levels.
const (
	OnOwner Level = "owner"
	OnApp   Level = "app"
	OnKey   Level = "key"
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
