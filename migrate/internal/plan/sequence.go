package plan

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// OnApp takes the place of a key's index for a step on the app itself.
const OnApp = -1

// A Batch is a run of steps for the key with this index, or OnApp.
type Batch struct {
	Key   int
	Steps []Step
}

// Sequence gives all steps but the owner's in the order in which they run. Every
// key loses what access it is to lose before the first of them gains any.
func (p AppPlan) Sequence() []Batch {
	var batches []Batch
	add := func(key int, steps []Step) {
		if len(steps) > 0 {
			batches = append(batches, Batch{Key: key, Steps: steps})
		}
	}
	add(OnApp, p.App.Steps)
	for i, key := range p.Keys {
		add(i, key.Steps[:key.leadingRestrictions()])
	}
	for i, key := range p.Keys {
		add(i, key.Steps[key.leadingRestrictions():])
	}
	add(OnApp, p.Closing.Steps)
	return batches
}

// leadingRestrictions counts the steps at the start that do nothing but take access away.
func (k KeyPlan) leadingRestrictions() int {
	for i := range k.Steps {
		if verb := k.Steps[i].Verb; !slices.Contains([]Verb{RevokeKey, RevokeProduct, DetachProduct}, verb) {
			return i
		}
	}
	return len(k.Steps)
}

// addRereads has a key read afresh before it is held, updated, approved or deleted, unless that is the first thing
// after the app's own read. Otherwise the job could undo what an admin has done to it while other keys had their turn.
func (p *AppPlan) addRereads(want model.WantedApp) {
	restrictsAny := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.leadingRestrictions() > 0 })
	isJustRead := len(p.App.Steps) == 0 && !restrictsAny
	for i := range p.Keys {
		key := &p.Keys[i]
		at := key.leadingRestrictions()
		if at == len(key.Steps) {
			continue
		}
		// A replacement may have to wait for its turn, and an update for the update test.
		mayWait := key.Has(DeleteKey) || key.NeedsThrowawayTest(want)
		mayBeStale := mayWait || !isJustRead
		if key.IsInOrg() && mayBeStale {
			key.rereadAt(at)
		}
		key.tightenChecksBeforeUpdate()
		isJustRead = false
	}
}

// tightenChecksBeforeUpdate lets a read that is made anyway find a change that the update would overwrite.
func (k *KeyPlan) tightenChecksBeforeUpdate() {
	if !k.IsInOrg() || k.Has(CreateKey) {
		return
	}
	for i := 1; i < len(k.Steps); i++ {
		if k.Steps[i].Verb == UpdateKey && k.Steps[i-1].Verb == CheckKey {
			k.Steps[i-1].Verb = RereadKey
		}
	}
}

func (k *KeyPlan) rereadAt(at int) {
	switch {
	case k.Steps[at].Verb == CheckKey:
		// The reread does all that the check does.
		k.Steps[at].Verb = RereadKey
	case at == 0:
		k.Steps = slices.Insert(k.Steps, at, Step{Verb: RereadKey, Key: *k.Observed})
	default:
		k.Steps = slices.Insert(k.Steps, at, Step{Verb: RereadKey, Key: k.Steps[at-1].Key})
	}
}

// addParentChecks reads back the switching off of the owner or app before a key gains what only
// that keeps it from using. It does so too if every key is blocked, since no verify pass will then look.
func (p *AppPlan) addParentChecks(in Input, anySucceeds bool) {
	opens := slices.ContainsFunc(p.Keys, func(key KeyPlan) bool { return key.Has(UpdateKey, ApproveProduct, ApproveKey, ReleaseKey) })
	checksApp := opens || !anySucceeds
	if checksApp && p.App.Has(RevokeApp, HoldApp) {
		p.App.AddStep(Step{Verb: CheckApp, App: apigee.App{Status: model.StatusRevoked}})
	}
	isUnverified := p.NeedsOwner && !anySucceeds
	checksOwner := opens || isUnverified || p.Closing.Has(ReleaseApp)
	if checksOwner && in.Owner.EndsInactive {
		p.App.Steps = slices.Insert(p.App.Steps, 0, Step{Verb: CheckOwner})
	}
}

// keysAsPlanned gives each key that has steps as the last of them leaves it.
func (p AppPlan) keysAsPlanned() []apigee.Key {
	var keys []apigee.Key
	for _, key := range p.Keys {
		if len(key.Steps) > 0 {
			keys = append(keys, key.Steps[len(key.Steps)-1].Key)
		}
	}
	return keys
}
