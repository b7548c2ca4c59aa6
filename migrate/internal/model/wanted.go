// Package model holds what the stages hand to each other: what the source wants,
// what was observed in the org, and the job's history. These three are the
// planner's input. It also keeps secrets out of what the stages store and show,
// by fingerprints, seals and redaction.
//
// docs/architecture.md defines hold, generated key and fingerprint.
package model

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/sources"
)

// A WantedApp is one app as the source has it.
type WantedApp struct {
	Ref apigee.AppRef
	// Owner and App are zero if no key is valid.
	Owner sources.Owner
	App   sources.App
	// Keys includes the invalid rows, and one for each key that the job has left unfinished and the app no longer lists.
	Keys []WantedKey
}

// A WantedKey is one staged row of the source.
type WantedKey struct {
	sources.Record
	// Fingerprint is zero for a row with no readable key.
	Fingerprint Fingerprint
	// Position counts the rows from 0, in the order of owner and app.
	Position int
	// Repeat marks the further rows of a key that stands in several. A report counts the key once.
	Repeat bool
	Saved  Saved

	// Listing is Listed for a row of the source. Any other row has no key or details, but only
	// the MaskedKey from the journal. With no Fingerprint either, it stands for the app itself.
	Listing   Listing
	MaskedKey string
}

// A Listing is what the source says of a key in some app. Only Listed and Gone are sure enough to lift a hold.
type Listing int8

// The values of Listing.
const (
	Listed Listing = iota
	// Gone is a key that the source is known not to have.
	Gone
	// SwitchedOff is one that is left out or in another app, and that the source does not let work.
	SwitchedOff
	// Moved is one that has a valid, selected row in another app.
	Moved
	// Unsure is one that is left out, or may be in an invalid row.
	Unsure
)

// Saved is what the checkpoint of a resumed job says of a row that has not changed since.
type Saved struct {
	// Outcome is empty unless the key is finished.
	Outcome result.Outcome
	// Found is what the org had when an unfinished key was planned. Otherwise it is NotLookedFor.
	Found Presence
}

// IsValid reports whether the row is fit to migrate.
func (k WantedKey) IsValid() bool { return k.Listing == Listed && k.Problem == nil }

// MustNotWork reports whether the source revokes the key or, if its row is not valid, says anything to that effect.
func (k WantedKey) MustNotWork() bool {
	if k.IsValid() {
		return k.Revoked
	}
	return k.Listing == SwitchedOff || IsSwitchedOff(k.Record)
}

// IsSwitchedOff reports whether a record stops its key at any level.
func IsSwitchedOff(record sources.Record) bool {
	return record.Revoked || record.App.Revoked || record.Owner.Inactive
}

// HasValidKey reports whether any row of the app is fit to migrate.
func (w WantedApp) HasValidKey() bool { return slices.ContainsFunc(w.Keys, WantedKey.IsValid) }

// IsFinished reports whether the checkpoint has every valid key as finished.
func (w WantedApp) IsFinished() bool {
	return !slices.ContainsFunc(w.Keys, func(key WantedKey) bool {
		return key.IsValid() && key.Saved.Outcome == ""
	})
}

// IsSwitchedOff reports whether the source stops all these keys at the app or its owner.
func (w WantedApp) IsSwitchedOff() bool { return w.Owner.Inactive || w.App.Revoked }

// KeysNotInSource returns the keys of the org's app that the source does not list there. The app may be nil.
func (w WantedApp) KeysNotInSource(app *apigee.App) []apigee.Key {
	if app == nil {
		return nil
	}
	listed := make(map[string]bool, len(w.Keys))
	for _, key := range w.Keys {
		listed[key.Key.Reveal()] = true
	}
	var unlisted []apigee.Key
	for _, key := range app.Keys {
		if !listed[key.Key.Reveal()] {
			unlisted = append(unlisted, key)
		}
	}
	return unlisted
}
