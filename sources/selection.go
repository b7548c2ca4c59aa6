package sources

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
)

// A Selection limits a job to some keys, such as a pilot group. A key is taken
// if it matches one pattern of every list that is not empty. Patterns ignore case,
// may hold the wildcards * and ?, and match names before or after mapping.
type Selection struct {
	Owners, Products, Tags []string
	// Statuses are "approved" and "revoked". A key counts as revoked if its app is, or its owner inactive.
	Statuses []string
}

func (s Selection) check() error {
	for _, status := range s.Statuses {
		if !strings.EqualFold(status, string(Approved)) && !strings.EqualFold(status, string(Revoked)) {
			return fmt.Errorf("cannot select by the status %q; use approved or revoked", status)
		}
	}
	return nil
}

func (s Selection) isEmpty() bool {
	return len(s.Owners)+len(s.Products)+len(s.Tags)+len(s.Statuses) == 0
}

// takes judges one key, given as the source has it and as it has been mapped.
func (s Selection) takes(original, mapped Record) bool {
	if s.isEmpty() {
		return true
	}

	status := Approved
	isOff := original.Revoked || original.App.Revoked || original.Owner.Inactive
	if isOff {
		status = Revoked
	}
	var products []string
	for _, grant := range slices.Concat(original.Products, mapped.Products) {
		products = append(products, grant.Product)
	}
	originalOwner := cmp.Or(original.Owner.Name, original.Name)

	return selects(s.Owners, originalOwner, mapped.Owner.Name) &&
		selects(s.Products, products...) &&
		selects(s.Tags, original.Tags...) &&
		selects(s.Statuses, string(status))
}

// selects reports whether one of the patterns matches one of the names, or there are no patterns.
func selects(patterns []string, names ...string) bool {
	if len(patterns) == 0 {
		return true
	}
	for _, pattern := range patterns {
		for _, name := range names {
			if name != "" && wildcardMatch(pattern, name) {
				return true
			}
		}
	}
	return false
}

// To path.Match, a slash, a bracket and a backslash are special. In a name they
// are not, so both sides get control characters in their place.
var pathSyntax = strings.NewReplacer("/", "\x00", "[", "\x01", `\`, "\x02")

func wildcardMatch(pattern, name string) bool {
	fold := func(text string) string { return pathSyntax.Replace(strings.ToLower(text)) }
	matched, _ := path.Match(fold(pattern), fold(name)) // without brackets and backslashes, no pattern is malformed
	return matched
}
