package model

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// An ObservedOwner is a developer or an AppGroup as the org has it.
type ObservedOwner struct {
	// Owner is nil if there is none.
	Owner *apigee.Owner
	// IsShared is set if it holds a live key that the source lacks. Finding that out
	// takes calls, so it is known only for an active owner that the source switches off.
	IsShared bool
}

// IsLive reports whether a key opens a product, as far as that is up to the key. Stopping any other takes nothing from anyone.
func IsLive(key apigee.Key, now time.Time) bool {
	hasProduct := slices.ContainsFunc(key.Products, func(grant apigee.Grant) bool { return grant.Status == sources.Approved })
	return hasProduct && IsInForce(key, now)
}

// IsInForce reports whether a key is neither revoked nor expired.
func IsInForce(key apigee.Key, now time.Time) bool {
	hasExpired := key.ExpiresAt != 0 && key.ExpiresAt.Time().Before(now)
	return !key.Revoked() && !hasExpired
}

// An ObservedApp is an app as the org has it.
type ObservedApp struct {
	// App is nil if there is none.
	App *apigee.App
	// Elsewhere describes, for a wanted key that another app holds, that app.
	Elsewhere map[Fingerprint]string
}

// Presence says whether the org has a key's owner and app. Checkpoints hold these values.
type Presence int8

// The values of Presence, from the least to the most.
const (
	NotLookedFor Presence = iota - 1
	NoOwner
	OwnerExists
	AppExists
)

// The statuses of the org's owners, apps and keys.
const (
	StatusApproved = "approved"
	StatusRevoked  = "revoked"
	StatusActive   = "active"
	StatusInactive = "inactive"
	// StatusOnHold is for reports only. To the org, what is on hold is revoked.
	StatusOnHold = "on hold"
)
