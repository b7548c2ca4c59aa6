package input

import (
	"errors"
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/reason"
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

var errUnknownStatus = errors.New("the status is not a known word; write approved or revoked (or active, inactive, enabled, disabled, true, false, yes, no)")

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
	switch status, err := ParseStatus(word); status {
	case Off:
		return sources.Revoked, err
	case Pending:
		return sources.Pending, nil
	default:
		return sources.Approved, nil
	}
}

var (
	variableOrMask = regexp.MustCompile(`\$\{|\{\{|^<.*>$|^\[.*\]$|^\$\(.*\)$|^\$[A-Z][A-Z0-9_]*$|\*{3}`)
	standInWord    = regexp.MustCompile(`(?i)^(x{4,}|-+|null|nil|none|nan|n/a|undefined|unknown|tbd|todo|redacted|hidden|masked|removed|placeholder|` +
		`your[_-]?(api[_-]?)?(key|secret)([_-]?here)?)$`)
)

// IsPlaceholder reports whether text stands in for a value: a variable, a mask or a word such as REDACTED.
func IsPlaceholder(text string) bool {
	// The patterns are slow, and nearly every real key is ruled out without them.
	const longestMask = 64
	return strings.ContainsAny(text, "${<*[") && variableOrMask.MatchString(text) ||
		len(text) <= longestMask && !strings.ContainsAny(text, "0123456789") && standInWord.MatchString(text)
}

// A bare 1E5 could be a key of hex digits. A spreadsheet writes a sign or a point.
var scientific = regexp.MustCompile(`^-?\d([.,]\d+[eE][+-]?|[eE]\+)\d+$`)

// Key takes a key or secret from a cell, without spaces and guards. The problem,
// which names field, is for a value that a spreadsheet has turned into a number.
func Key(field, text string) (sources.Secret, *sources.Problem) {
	if guarded, ok := strings.CutPrefix(text, "'"); ok {
		text = guarded
	} else {
		text = cell.Unguard(text)
	}
	text = strings.TrimSpace(text)
	if strings.ContainsAny(text, ".,+") && scientific.MatchString(text) {
		return sources.Secret{}, &sources.Problem{
			Reason: reason.MangledKey, Field: field,
			Message: "A spreadsheet has turned the " + field + " into a number and lost digits of it. Export it again from its source, and import the column as text.",
		}
	}
	return sources.NewSecret(text), nil
}
