package model

import (
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// ThrowawayPrefix starts the key that a job creates for the update test. It must not
// change, since a killed job of an earlier version may have left such a key.
const ThrowawayPrefix = "keyhaul-trial-"

// History is what this job has done to one app, or may have done when it was stopped.
type History struct {
	// Touched is set if the journal has any entry on the app.
	Touched    bool
	CreatedApp bool
	AppOnHold  bool
	// MadeThrowawayKey is set if the key for an update test may still be in the app.
	MadeThrowawayKey bool

	Created map[Fingerprint]bool
	// Holds gives, for each key on hold, the products that were being attached to it.
	Holds map[Fingerprint][]string
	// Replaced gives a key as it was before the job deleted it to create it anew.
	Replaced map[Fingerprint]apigee.Key

	// GivenUp holds the keys on which a step has failed for good in this run. The next run tries them again.
	GivenUp map[Fingerprint]Failure
}

// A Failure is why a key was given up.
type Failure struct {
	Problem *sources.Problem
	// NoEffect is set if the failed step surely left the org as it was.
	NoEffect bool
}

// HasWorkUnderWay reports whether a hold or a replacement has been begun and not seen to its end.
func (h History) HasWorkUnderWay() bool {
	return h.AppOnHold || len(h.Holds)+len(h.Replaced) > 0
}

// IsLeftover reports whether a key that the source does not list is a generated
// or throwaway key that this job caused, and did not get to delete.
func (h History) IsLeftover(key apigee.Key, app apigee.App) bool {
	if h.MadeThrowawayKey && strings.HasPrefix(key.Key.Reveal(), ThrowawayPrefix) {
		return true
	}
	if key.IsGenerated(app) {
		return h.CreatedApp || h.MadeThrowawayKey
	}
	// An org may ignore the short lifetime by which a generated key is known. It is then
	// known by being bare and alone in an app that the job made and has put no key in.
	isBare := len(key.Products)+len(key.Attributes) == 0
	isAlone := len(app.Keys) == 1 && len(h.Created) == 0
	return h.CreatedApp && isBare && isAlone
}
