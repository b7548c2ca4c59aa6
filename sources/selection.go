package sources

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
)

// A Selection limits a job to some keys, such as a pilot group. A key is taken
// if it matches one entry of every list that is not empty. Entries ignore case,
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

func (s Selection) takes(read, mapped Record) bool {
	if len(s.Owners)+len(s.Products)+len(s.Tags)+len(s.Statuses) == 0 {
		return true
	}
	status := Approved
	if read.Revoked || read.App.Revoked || read.Owner.Inactive {
		status = Revoked
	}
	var products []string
	for _, grant := range slices.Concat(read.Products, mapped.Products) {
		products = append(products, grant.Product)
	}
	return matches(s.Owners, cmp.Or(read.Owner.Name, read.Name), mapped.Owner.Name) && matches(s.Products, products...) &&
		matches(s.Tags, read.Tags...) && matches(s.Statuses, string(status))
}

// To path.Match, a slash, a bracket and a backslash are special. In a name they are not.
var plainChars = strings.NewReplacer("/", "\x00", "[", "\x01", `\`, "\x02")

func matches(patterns []string, names ...string) bool {
	fold := func(text string) string { return plainChars.Replace(strings.ToLower(text)) }
	for _, pattern := range patterns {
		for _, name := range names {
			if matched, _ := path.Match(fold(pattern), fold(name)); matched && name != "" {
				return true
			}
		}
	}
	return len(patterns) == 0
}
