package sources

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/unread"
)

// A Selection limits a job to some keys, such as a pilot group. A key is taken
// if it matches one pattern of every list that is not empty. Patterns ignore case,
// may hold the wildcards * and ?, and match names before or after mapping.
// An invalid record is taken if it may match, given what could not be read of it.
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

// takes judges one key, given as the source has it and as it has been mapped. An unknown part matches any pattern.
func (s Selection) takes(original, mapped Record, unknown unread.Parts) bool {
	if s.isEmpty() {
		return true
	}

	status := Approved
	if original.isOff() {
		status = Revoked
	}
	var products []string
	for _, grant := range slices.Concat(original.Products, mapped.Products) {
		products = append(products, grant.Product)
	}
	originalOwner := cmp.Or(original.Owner.Name, original.Name)

	ownerFits := unknown.Owner || selects(s.Owners, originalOwner, mapped.Owner.Name)
	productsFit := unknown.Products || selects(s.Products, products...)
	tagsFit := unknown.Tags || selects(s.Tags, original.Tags...)
	statusFits := unknown.Status || selects(s.Statuses, string(status))
	return ownerFits && productsFit && tagsFit && statusFits
}

// unreadParts judges, by its Problem and by what it lacks, what a source could not read of a record.
func unreadParts(r Record) unread.Parts {
	if r.Problem == nil {
		return unread.Parts{}
	}

	// In a gateway, a key may have its products, tags and status from its owner.
	isOwnerFault := r.Problem.Reason == reason.MissingOwner || r.Problem.Reason == reason.InvalidOwner
	isNameless := r.Owner.Name == "" && r.Name == ""
	isUnplaced := isOwnerFault || isNameless || r.Problem.Field == "consumer"
	if isUnplaced || r.Problem.Reason == reason.MalformedRecord {
		return unread.All()
	}

	lacksProducts := len(r.Products) == 0
	stoppedAtKey := r.Key.IsZero() && lacksProducts
	return unread.Parts{
		Products: lacksProducts || r.Problem.Field == "apiProducts",
		Status:   stoppedAtKey || r.Problem.Reason == reason.InvalidStatus,
	}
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
