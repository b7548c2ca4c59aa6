// Package plan is the planner that plan, apply and verify share. In go one app as
// the source wants it, as the org has it, and its history; out come a verdict on
// each key and the steps that take the org there. It is pure: no context, SQL or HTTP.
//
// After any number of the steps, no key has gained access that the source does not
// give it, and planning again from there leads to the same end. docs/planning.md has the rules.
package plan

import (
	"maps"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// A Verb is one kind of call.
type Verb string

// The verbs that write. To the org, a hold is a revocation and a release an approval. They
// have verbs of their own because the journal must know that the job means to undo them.
const (
	CreateOwner     Verb = "create owner"
	DeactivateOwner Verb = "deactivate owner"
	UpdateOwner     Verb = "update owner"
	DeleteOwner     Verb = "delete owner" // rollback only

	CreateApp          Verb = "create app"
	DeleteGeneratedKey Verb = "delete generated key" // or a throwaway key
	RevokeApp          Verb = "revoke app"
	UpdateApp          Verb = "update app"
	HoldApp            Verb = "hold app"
	ReleaseApp         Verb = "release app"
	DeleteApp          Verb = "delete app" // rollback only

	CreateKey      Verb = "create key"
	RevokeKey      Verb = "revoke key"
	ApproveKey     Verb = "approve key"
	HoldKey        Verb = "hold key"
	ReleaseKey     Verb = "release key"
	UpdateKey      Verb = "update key"
	DeleteKey      Verb = "delete key"
	DetachProduct  Verb = "detach product"
	RevokeProduct  Verb = "revoke product"
	ApproveProduct Verb = "approve product"
)

// The verbs that only read. If the org is not as the step expects, the rest of the plan is dropped and made again.
const (
	// CheckOwner expects the owner to be inactive.
	CheckOwner Verb = "check owner"
	// CheckApp expects the app, and each key in Step.App, to be no more open than there.
	CheckApp Verb = "check app"
	// CheckKey expects the key to be no more open than Step.Key, and to have no further attribute.
	CheckKey Verb = "check key"
	// RereadKey expects the key to be just as Step.Key.
	RereadKey Verb = "reread key"
	// CheckLifted expects Step.Key or, with none, the app to be approved. Only then is its hold forgotten.
	CheckLifted Verb = "check lifted"
	// CheckProducts expects each product of Step.Key to have its status there.
	CheckProducts Verb = "check products"
)

// IsRead reports whether the verb only reads.
func (v Verb) IsRead() bool {
	return slices.Contains([]Verb{CheckOwner, CheckApp, CheckKey, RereadKey, CheckLifted, CheckProducts}, v)
}

// ShutsKey reports whether the verb takes access from a key for good, and does nothing else.
func (v Verb) ShutsKey() bool { return v == RevokeKey || v == RevokeProduct || v == DetachProduct }

// A Step is one call.
type Step struct {
	Verb Verb
	// Owner, App or Key is the thing as the step is to leave it. For a key that
	// is still to be created, an empty secret means a random one.
	Owner apigee.Owner
	App   apigee.App
	Key   apigee.Key
	// Products are those that UpdateKey attaches or HoldKey is taken for, or the one that the step changes.
	Products []string

	// Edits are what the step changes on something that was there before it, for the journal.
	Edits []model.Edit

	// AppBefore is for UpdateApp, which picks the narrowest call that makes the change.
	AppBefore *apigee.App
	// ExpiresAt and Lifetime are for CreateKey.
	ExpiresAt time.Time
	Lifetime  time.Duration
	// TestFirst is for an UpdateKey that gives a revoked key its first products. Some
	// orgs approve a key when they update it, and while it opens nothing, it can show that safely.
	TestFirst bool
}

// Name tells the step from the others for its key.
func (s Step) Name() model.StepName {
	name := model.StepName{Verb: string(s.Verb)}
	if len(s.Products) > 0 {
		name.Product = s.Products[0]
	}
	return name
}

// CouldOpenKey reports whether the step would open a revoked key in an org whose
// updates approve, and the key cannot be used to find out first whether they do.
func (s Step) CouldOpenKey() bool {
	if s.Verb != UpdateKey || s.TestFirst {
		return false
	}
	return s.Key.Revoked() && slices.ContainsFunc(s.Key.Products, isApproved)
}

// A Task is a run of steps that must go in order, and the changes that they make.
type Task struct {
	Steps   []Step
	Changes []result.Change
}

// Has reports whether any step has one of the verbs.
func (t Task) Has(verbs ...Verb) bool {
	for i := range t.Steps {
		if slices.Contains(verbs, t.Steps[i].Verb) {
			return true
		}
	}
	return false
}

// Writes counts the steps that write.
func (t Task) Writes() int {
	writes := 0
	for i := range t.Steps {
		if !t.Steps[i].Verb.IsRead() {
			writes++
		}
	}
	return writes
}

// AddStep appends a step.
func (t *Task) AddStep(step Step) { t.Steps = append(t.Steps, step) }

// AddChange appends a change.
func (t *Task) AddChange(on result.Level, field, from, to string) {
	t.Changes = append(t.Changes, result.Change{On: on, Field: field, From: from, To: to})
}

// mergeAttributes lays the source's attributes over the org's, which an update would otherwise drop, and adds the changes.
func (t *Task) mergeAttributes(on result.Level, have apigee.Attributes, want map[string]string) (merged apigee.Attributes, changed bool) {
	if len(want) == 0 {
		return have, false
	}
	merged = make(apigee.Attributes, len(have)+len(want))
	maps.Copy(merged, have)
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if have[name] != want[name] {
			t.AddChange(on, result.FieldAttr+name, have[name], want[name])
			merged[name] = want[name]
			changed = true
		}
	}
	return merged, changed
}

// addInitialAttributes adds the changes for the attributes that something is created with.
func (t *Task) addInitialAttributes(on result.Level, attributes map[string]string) {
	t.mergeAttributes(on, nil, attributes)
}

// A Policy is the part of the planner's input that is the same for every app.
type Policy struct {
	// Products are the org's, by name. They are nil if the plan will only be compared, not run.
	Products map[string]apigee.Product
	// Overwrite lets the source win where the org has taken access away, or has another secret or expiry.
	Overwrite bool
	// Prune removes products and scopes that a key has only in the org.
	Prune bool
	// UpdateApproves is set once the org has been seen to approve a revoked key that it updates.
	UpdateApproves bool
	// ReplacementsStopped is set once Apigee has refused so many replacements that no further key is to be deleted.
	ReplacementsStopped bool
	Now                 time.Time
}
