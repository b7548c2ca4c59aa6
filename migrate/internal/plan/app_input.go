package plan

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// Input is all that the plan for one app depends on.
type Input struct {
	Want     model.WantedApp
	Observed model.ObservedApp
	History  model.History
	Owner    OwnerPlan
	Policy   Policy
	Hasher   model.Hasher
}

// classifyKeysNotInSource looks at the app's keys that the source does not list. It returns
// those that this job left behind, and whether any other is live.
func (in Input) classifyKeysNotInSource() (leftovers []apigee.Key, isShared bool) {
	app := in.Observed.App
	for _, key := range in.Want.KeysNotInSource(app) {
		if in.History.IsLeftover(in.Hasher, key, *app) {
			leftovers = append(leftovers, key)
		} else if model.IsLive(key, in.Policy.Now) {
			isShared = true
		}
	}
	return leftovers, isShared
}

// appConflict is why the app may not be given the source's status, or nil.
func (in Input) appConflict(isShared bool) *sources.Problem {
	app := in.Observed.App
	switch {
	case app == nil, !in.Want.HasValidKey(), app.Revoked() == in.Want.App.Revoked:
		return nil
	case app.Revoked() && !in.History.AppIsOnHold():
		return appRevokedInOrg
	case !app.Revoked() && isShared:
		return appIsShared
	}
	return nil
}

// findWantedKeys gives, for each wanted key, the one that the app holds, or nil.
func (in Input) findWantedKeys() []*apigee.Key {
	found := make([]*apigee.Key, len(in.Want.Keys))
	app := in.Observed.App
	if app == nil {
		return found
	}
	byValue := make(map[string]*apigee.Key, len(app.Keys))
	for i, key := range app.Keys {
		byValue[key.Key.Reveal()] = &app.Keys[i]
	}
	// A row that is not the source's has only the key's fingerprint.
	var byFingerprint map[model.Fingerprint]*apigee.Key
	if slices.ContainsFunc(in.Want.Keys, func(key model.WantedKey) bool { return key.Listing != model.Listed }) {
		byFingerprint = make(map[model.Fingerprint]*apigee.Key, len(app.Keys))
		for i, key := range app.Keys {
			byFingerprint[in.Hasher.Key(key.Key)] = &app.Keys[i]
		}
	}

	for i, want := range in.Want.Keys {
		if want.Listing == model.Listed {
			found[i] = byValue[want.Key.Reveal()]
		} else {
			found[i] = byFingerprint[want.Fingerprint]
		}
	}
	return found
}

func (in Input) parentState(appConflict *sources.Problem, isShared bool, inOrg []*apigee.Key) parentState {
	app := in.Observed.App
	isRevoked := app != nil && app.Revoked()
	state := parentState{
		conflict:      cmp.Or(in.Owner.Conflict, appConflict),
		isSwitchedOff: in.Want.IsSwitchedOff(),
		cannotBeHeld:  isShared,
		isOnHold:      isRevoked && in.History.AppIsOnHold(),
	}

	canRevokeApp := appConflict == nil && !in.History.AppGivenUp
	appEndsRevoked := in.Want.App.Revoked && (isRevoked || canRevokeApp)
	state.staysOn = state.isSwitchedOff && !appEndsRevoked && !in.Owner.EndsInactive

	allAreGone := true
	for i, want := range in.Want.Keys {
		allAreGone = allAreGone && want.Listing == model.Gone
		if in.wouldBeStopped(want, inOrg[i]) && !in.speaksFor(want) {
			state.cannotBeHeld = true
		}
	}
	if state.isOnHold {
		state.cannotBeHeld = false
	}
	// Only a valid row says whether the source revokes the app.
	state.staysOnHold = state.isOnHold && !in.Want.HasValidKey() && !allAreGone
	return state
}

// wouldBeStopped reports whether a hold on the app would take anything from a key, which may be nil.
func (in Input) wouldBeStopped(want model.WantedKey, key *apigee.Key) bool {
	switch {
	case key == nil:
		return false
	case want.Listing == model.Gone:
		// It is like any other key that the source lacks.
		return model.IsLive(*key, in.Policy.Now)
	}
	return model.IsInForce(*key, in.Policy.Now)
}

// speaksFor reports whether the row settles if its key is to work after a hold on the app.
// An expired one does only if the key is revoked for it.
func (in Input) speaksFor(want model.WantedKey) bool {
	if !want.IsValid() {
		return false
	}
	isRevoked := want.Revoked || in.Policy.Overwrite
	return isRevoked || !HasExpired(want.Record, in.Policy.Now)
}
