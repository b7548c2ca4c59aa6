package model

import (
	"encoding/hex"
	"maps"
	"slices"
	"strings"
)

// aliasPrefix starts an alias. It is part of the checkpoint's format, and no name in Apigee is this and hex digits.
const aliasPrefix = "…#"

// Alias stands in the journal for a name that holds a key or secret. It depends on nothing but the name and the salt.
func (h Hasher) Alias(name string) string {
	fingerprint := h.Text(name)
	return aliasPrefix + hex.EncodeToString(fingerprint[:])
}

// IsAlias reports whether a name from the journal is an alias.
func IsAlias(stored string) bool {
	digits, hasPrefix := strings.CutPrefix(stored, aliasPrefix)
	return hasPrefix && strings.Trim(digits, "0123456789abcdef") == ""
}

// IsNamed reports whether stored is the name, or its alias.
func (h Hasher) IsNamed(stored, name string) bool {
	if IsAlias(stored) {
		return stored == h.Alias(name)
	}
	return stored == name
}

// Name returns a name as the journal may keep it.
func (r Redactor) Name(name string) string {
	if r.Scrubber.Finds(name) {
		return r.Hasher.Alias(name)
	}
	return name
}

// AttributeNames is Name for each attribute, in order.
func (r Redactor) AttributeNames(attributes map[string]string) []string {
	names := slices.Sorted(maps.Keys(attributes))
	for i, name := range names {
		names[i] = r.Name(name)
	}
	return names
}
