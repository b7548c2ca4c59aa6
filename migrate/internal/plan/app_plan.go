package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// An AppPlan takes one app from what the org has to what the source wants. It runs
// after the owner's plan if it needs that, in the order of Sequence.
type AppPlan struct {
	NeedsOwner bool
	// App has the steps on the app itself, and takes the app's hold.
	App Task
	// Keys has one plan for each wanted key.
	Keys []KeyPlan
	// Closing lifts the app's hold.
	Closing Task
	// EndsAppHold is set if, after the steps, the app is not on hold.
	EndsAppHold bool
}

// Calls counts the steps that write and those that read, without the owner's.
func (p AppPlan) Calls() (writes, reads int) {
	count := func(task Task) {
		writes += task.Writes()
		reads += len(task.Steps) - task.Writes()
	}
	count(p.App)
	for _, key := range p.Keys {
		count(key.Task)
	}
	count(p.Closing)
	return writes, reads
}

// HasWork reports whether the plan has any step, the owner's included.
func (p AppPlan) HasWork() bool {
	writes, _ := p.Calls()
	return p.NeedsOwner || writes > 0
}

// TakesAccessAway reports whether a step does that to a key that the org has. The owner's steps are not looked at.
func (p AppPlan) TakesAccessAway() bool {
	if p.App.Has(RevokeApp) && !p.App.Has(CreateApp) {
		return true
	}
	return slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.leadingRestrictions() > 0 })
}

// NeedsFreshApp reports whether the plan, for an app that exists, must not be run unless the app has just been read. Adding
// a key to it needs no read, since that fails if the key is there, unless the key relies on the app being revoked.
func (p AppPlan) NeedsFreshApp(want model.WantedApp) bool {
	changesApp := p.App.Writes()+p.Closing.Writes() > 0
	return changesApp || slices.ContainsFunc(p.Keys, func(key KeyPlan) bool {
		reliesOnApp := key.IsInOrg() || want.App.Revoked
		return len(key.Steps) > 0 && reliesOnApp
	})
}

// UnreadProducts lists those that a replaced key is to get back, and that the policy does not have.
func (p AppPlan) UnreadProducts(policy Policy) []string {
	var unread []string
	for _, key := range p.Keys {
		for i := range key.Steps {
			if key.Steps[i].Verb != UpdateKey {
				continue
			}
			for _, product := range key.Steps[i].Products {
				if _, isRead := policy.Products[product]; !isRead {
					unread = model.Union(unread, []string{product})
				}
			}
		}
	}
	return unread
}

// KeysToCreate returns those of the wanted keys that the plan would create.
func (p AppPlan) KeysToCreate(want model.WantedApp) []model.WantedKey {
	var keys []model.WantedKey
	for i, key := range p.Keys {
		if key.Outcome == result.Create {
			keys = append(keys, want.Keys[i])
		}
	}
	return keys
}
