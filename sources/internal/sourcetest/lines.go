package sourcetest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/sources"
)

// Line gives "KEY OWNER/APP [PRODUCTS]", then whatever is not the default, the
// problem's reason after "!" and each warning's after "?". A missing key is "-".
func Line(r sources.Record) string {
	var products []string
	for _, grant := range r.Products {
		products = append(products, strings.TrimSuffix(grant.Product+":"+string(grant.Status), ":approved"))
	}
	words := []string{r.Key.Reveal(), r.Owner.Name + "/" + r.App.Name, fmt.Sprint(products)}
	add := func(isSet bool, word string) {
		if isSet {
			words = append(words, word)
		}
	}
	if r.Key.IsZero() {
		words[0] = "-"
	}
	add(r.Owner.Inactive, "owner-inactive")
	add(r.App.Revoked, "app-revoked")
	add(r.Revoked, "revoked")
	add(!r.ExpiresAt.IsZero(), "until="+r.ExpiresAt.Format(time.DateOnly))
	add(r.Lifetime != 0, "for="+r.Lifetime.String())
	if r.Problem != nil {
		words = append(words, "!"+string(r.Problem.Reason))
	}
	for _, warning := range r.Warnings {
		words = append(words, "?"+string(warning.Reason))
	}
	return strings.Join(words, " ")
}

// Lines gives each record's Line.
func Lines(records []sources.Record) []string {
	var lines []string
	for _, r := range records {
		lines = append(lines, Line(r))
	}
	return lines
}

// WantLines ends the test unless the records are the wanted lines, in order.
func WantLines(t testing.TB, records []sources.Record, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, Lines(records)); diff != "" {
		t.Fatalf("records (-want +got):\n%s", diff)
	}
}
