package model

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// NewItem makes the report's item for a record, with no key or secret that the scrubber knows. The problem may be nil.
func NewItem(
	scrubber scrub.Scrubber, record sources.Record, outcome result.Outcome, problem *sources.Problem, warnings ...sources.Problem,
) result.Item {
	item := result.Item{
		Origin:    record.Origin,
		Key:       record.Key.Masked(),
		OwnerKind: record.Owner.Kind,
		Owner:     record.Owner.Name,
		App:       record.App.Name,
		Outcome:   outcome,
		Warnings:  slices.Concat(record.Warnings, warnings),
	}
	if problem != nil {
		item.Problem = *problem
	}
	item = RedactItem(scrubber, item)

	// In a row whose cells may have slipped, the real key may stand in a name, which a warning of renaming would quote.
	if record.Problem != nil || scrub.LooksShifted(record.App.Name, record.Key, record.Secret) {
		if !isEmailFromSource(record.Owner) {
			item.Owner = scrub.Name(item.Owner)
		}
		item.App = scrub.Name(item.App)
		item.Warnings = slices.DeleteFunc(item.Warnings, func(w sources.Problem) bool { return w.Reason == reason.Renamed })
	}
	return item
}

// isEmailFromSource reports whether the source itself gave the owner's e-mail, which is then no key, and tells whom to ask.
// An e-mail that the mapping has made of a name, which may be a key, always comes with an ID.
func isEmailFromSource(owner sources.Owner) bool {
	return owner.Kind == sources.Developer && owner.ID == "" && strings.Contains(owner.Name, "@")
}

// RedactItem blanks the keys and secrets in all of an item's text. Users do put them in names.
func RedactItem(scrubber scrub.Scrubber, item result.Item) result.Item {
	item.ID = scrubber.Text(item.ID)
	item.Owner = scrubber.Text(item.Owner)
	item.App = scrubber.Text(item.App)
	item.Problem = scrubber.Problem(item.Problem)
	item.Warnings = scrubber.Problems(item.Warnings)
	item.Changes = RedactChanges(scrubber, item.Changes)
	return item
}

// RedactChanges blanks the keys and secrets that users keep in attributes, scopes, callbacks and names.
func RedactChanges(scrubber scrub.Scrubber, changes []result.Change) []result.Change {
	redacted := slices.Clone(changes)
	for i, change := range changes {
		switch {
		case strings.HasPrefix(change.Field, result.FieldProduct):
			redacted[i].Field = scrubber.Text(change.Field)
		case isFreeText(change.Field):
			redacted[i].Field = scrubber.Text(change.Field)
			redacted[i].From = scrubber.Text(change.From)
			redacted[i].To = scrubber.Text(change.To)
		}
	}
	return redacted
}

func isFreeText(field string) bool {
	return field == result.FieldCallback || field == result.FieldScopes || strings.HasPrefix(field, result.FieldAttr)
}

// WithKeysOf adds the keys and secrets that the org has in an app, which may be nil.
func WithKeysOf(scrubber scrub.Scrubber, app *apigee.App) scrub.Scrubber {
	if app == nil {
		return scrubber
	}
	secrets := make([]sources.Secret, 0, 2*len(app.Keys))
	for _, key := range app.Keys {
		secrets = append(secrets, key.Key, key.Secret)
	}
	return scrubber.With(secrets...)
}
