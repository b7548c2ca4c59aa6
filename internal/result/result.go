// Package result defines what a job reports: an Item for each key, the Changes
// on it, and a Summary. The stages of package migrate produce these, and package
// report shows them. Package migrate exports them by alias, so their fields and
// methods are promises to its users.
package result

import "github.com/keyhaul/keyhaul/sources"

// SchemaVersion is the "schema" of every command's JSON. It changes only if a field is removed or changes its meaning.
const SchemaVersion = 1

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
	// their time. A dry run forecasts those of the whole real run, the plan that
	// is shown for review has those still to come, and a result those made.
	Writes  int     `json:"writes"`
	Calls   int     `json:"calls"`
	Seconds float64 `json:"seconds"`

	// MayStillWork counts, of the keys that a rollback keeps, those that the job created and that are neither revoked nor expired.
	MayStillWork int `json:"may_still_work,omitempty"`
}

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

// The fields of a Change. The last two are prefixes, which a name follows.
const (
	FieldExists       = "exists"
	FieldStatus       = "status"
	FieldSecret       = "secret"
	FieldExpiry       = "expires_at"
	FieldScopes       = "scopes"
	FieldCallback     = "callback_url"
	FieldGeneratedKey = "generated_key"
	FieldProduct      = "product."
	FieldAttr         = "attr."
)
