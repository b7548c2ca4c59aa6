package model

import (
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// ThrowawayPrefix starts the key that a job creates for the update test. It must not
// change, since a killed job of an earlier version may have left such a key.
const ThrowawayPrefix = "keyhaul-trial-"

// IsThrowaway reports whether the key is named as one that a job creates for the update test.
func IsThrowaway(key apigee.Key) bool { return strings.HasPrefix(key.Key.Reveal(), ThrowawayPrefix) }

// History is what this job has done to one app, or may have done when it was stopped.
type History struct {
	// Touched is set if the journal has any entry on the app.
	Touched    bool
	CreatedApp bool
	// GeneratedKey is the one that came with the app, if the job has seen it.
	GeneratedKey Fingerprint
	// GeneratedKeyIsUnknown is set if the job was stopped before it saw the app, in an org not yet known to give that key a short life.
	GeneratedKeyIsUnknown bool
	// MadeThrowawayKey is set if the key for an update test may still be in the app.
	MadeThrowawayKey bool
	// AppHold is nil unless the job has set out to put the app on hold.
	AppHold *AppHold

	Created map[Fingerprint]bool
	// Holds gives, for each key on hold, the products that were being attached to it.
	Holds map[Fingerprint][]string
	// FinalHolds are those that the source has revoked since, so that they are never to be lifted. The zero fingerprint stands for the app.
	FinalHolds map[Fingerprint]bool
	// Replaced holds the keys that the job has set out to delete and create anew.
	Replaced map[Fingerprint]Former
	// RevokedProducts gives those that the job has set out to revoke on a key that was there.
	RevokedProducts map[Fingerprint][]string

	// The rest is of this run alone. The next run tries again.

	// GivenUp holds the keys on which a step has failed for good.
	GivenUp map[Fingerprint]Failure
	// AppGivenUp is set if a step on the app itself has.
	AppGivenUp bool
	// PutBack holds the keys whose replacement Apigee has refused, with that refusal.
	PutBack map[Fingerprint]*sources.Problem
}

// An AppHold says what must be made sure of before the app is approved again.
type AppHold struct {
	// Covered gives, for each key that could work in the app, the products that were being attached to it.
	Covered map[Fingerprint][]string
	// KeepRevoked holds the keys that an update may have approved, though they must not work.
	KeepRevoked map[Fingerprint]bool
	// WasRevoked holds those of them that the org had revoked, as opposed to the source alone.
	WasRevoked map[Fingerprint]bool
}

// A Failure is why a key was given up.
type Failure struct {
	Problem *sources.Problem
	// Steps are those that have failed, which no further plan may have.
	Steps []StepName
	// NoEffect is set if they surely left the org as it was.
	NoEffect bool
}

// A StepName tells one of a key's steps from the others.
type StepName struct{ Verb, Product string }

// IsOnHold reports whether the job has set out to put the key on hold, and still means to lift that.
func (h History) IsOnHold(key Fingerprint) bool {
	_, isRecorded := h.Holds[key]
	return isRecorded && !h.FinalHolds[key]
}

// AppIsOnHold is IsOnHold for the app.
func (h History) AppIsOnHold() bool { return h.AppHold != nil && !h.FinalHolds[Fingerprint{}] }

// HoldsNotInForce lists the holds on what the org does not have revoked, the app's under the zero
// fingerprint. The hold's call never landed, or its lifting did. So whatever revokes that key or
// app from here on is someone else's doing, and is not to be lifted. The app may be nil.
func (h History) HoldsNotInForce(hasher Hasher, app *apigee.App) []Fingerprint {
	if app == nil {
		return nil
	}
	var holds []Fingerprint
	if h.AppIsOnHold() && !app.Revoked() {
		holds = append(holds, Fingerprint{})
	}
	for _, key := range app.Keys {
		if fingerprint := hasher.Key(key.Key); h.IsOnHold(fingerprint) && !key.Revoked() {
			holds = append(holds, fingerprint)
		}
	}
	return holds
}

// IsLeftover reports whether a key that the source does not list is a generated or throwaway
// key that this job caused, and did not get to delete. In doubt it is someone else's.
func (h History) IsLeftover(hasher Hasher, key apigee.Key, app apigee.App) bool {
	if len(key.Products) > 0 {
		return false
	}
	if h.MadeThrowawayKey && IsThrowaway(key) {
		return true
	}
	if !h.CreatedApp {
		return false
	}
	if h.GeneratedKey != (Fingerprint{}) {
		return hasher.Key(key.Key) == h.GeneratedKey
	}
	timesAreKnown := key.IssuedAt != 0 && app.CreatedAt != 0
	cameLater := timesAreKnown && key.IssuedAt.Time().Sub(app.CreatedAt.Time()) > time.Minute
	if cameLater {
		return false
	}
	// The job has deleted nothing yet, so a key that is bare and alone is the one that came with the app.
	isBareAndAlone := len(key.Attributes) == 0 && len(app.Keys) == 1 && len(h.Created) == 0
	return key.IsGenerated(app) || (h.GeneratedKeyIsUnknown && isBareAndAlone)
}
