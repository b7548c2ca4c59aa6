package input

import (
	"errors"
	"strings"

	"github.com/keyhaul/keyhaul/sources"
)

// Status is what a status word means.
type Status int

// The meanings of a status word.
const (
	Unstated Status = iota
	On
	Off
	Pending
)

var errUnknownStatus = errors.New("the status is not a known word; " +
	"write approved or revoked (or active, inactive, enabled, disabled, true, false, yes, no)")

// ParseStatus reads a status as people type it. An unknown word is an error, and Off.
func ParseStatus(word string) (Status, error) {
	switch strings.ToLower(strings.TrimSpace(word)) {
	case "":
		return Unstated, nil
	case "approved", "active", "enabled", "live", "valid", "true", "t", "yes", "y", "on", "1":
		return On, nil
	case "revoked", "inactive", "disabled", "suspended", "blocked", "deactivated", "deleted", "expired",
		"cancelled", "canceled", "rejected", "false", "f", "no", "n", "off", "0":
		return Off, nil
	case "pending", "pending_approval", "pending approval", "submitted":
		return Pending, nil
	}
	return Off, errUnknownStatus
}

// ParseGrantStatus is ParseStatus for a product on a key.
func ParseGrantStatus(word string) (sources.GrantStatus, error) {
	status, err := ParseStatus(word)
	return status.OfGrant(), err
}

// OfGrant is the status as a product on a key has it.
func (s Status) OfGrant() sources.GrantStatus {
	switch s {
	case Off:
		return sources.Revoked
	case Pending:
		return sources.Pending
	default:
		return sources.Approved
	}
}
