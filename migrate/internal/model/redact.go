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

// NewItem makes the report's item for a record, without its key and secret.
// Users do put keys in names, so those are redacted too. The problem may be nil.
func NewItem(record sources.Record, outcome result.Outcome, problem *sources.Problem, warnings ...sources.Problem) result.Item {
	hide := scrub.WorthHiding(record.Key, record.Secret)
	item := result.Item{
		Origin:    record.Origin,
		Key:       record.Key.Masked(),
		OwnerKind: record.Owner.Kind,
		Owner:     scrub.Known(record.Owner.Name, hide...),
		App:       scrub.Known(record.App.Name, hide...),
		Outcome:   outcome,
		Warnings:  slices.Concat(record.Warnings, warnings),
	}
	item.ID = scrub.Known(item.ID, hide...)

	// In a row whose cells may have slipped, the real key may stand in a name, which a warning of renaming would quote.
	if record.Problem != nil || scrub.LooksShifted(record.App.Name, record.Key, record.Secret) {
		item.Owner = scrub.Name(item.Owner)
		item.App = scrub.Name(item.App)
		item.Warnings = slices.DeleteFunc(item.Warnings, func(w sources.Problem) bool { return w.Reason == reason.Renamed })
	}

	if problem != nil {
		item.Problem = RedactProblem(*problem, hide)
	}
	for i, warning := range item.Warnings {
		item.Warnings[i] = RedactProblem(warning, hide)
	}
	return item
}

// RedactProblem blanks the secrets in a problem's text.
func RedactProblem(problem sources.Problem, hide []sources.Secret) sources.Problem {
	problem.Field = scrub.Known(problem.Field, hide...)
	problem.Message = scrub.Known(problem.Message, hide...)
	return problem
}

// RedactChanges blanks the keys and secrets that users keep in attributes, scopes and callbacks.
func RedactChanges(changes []result.Change, hide []sources.Secret) []result.Change {
	redacted := slices.Clone(changes)
	for i, change := range changes {
		if isFreeText(change.Field) {
			redacted[i].Field = scrub.Known(change.Field, hide...)
			redacted[i].From = scrub.Known(change.From, hide...)
			redacted[i].To = scrub.Known(change.To, hide...)
		}
	}
	return redacted
}

func isFreeText(field string) bool {
	return field == result.FieldCallback || field == result.FieldScopes || strings.HasPrefix(field, result.FieldAttr)
}

// SecretsOf lists the keys and secrets of an app, as the source and the org have it. Either may be nil.
func SecretsOf(keys []WantedKey, app *apigee.App) []sources.Secret {
	var secrets []sources.Secret
	for _, key := range keys {
		secrets = append(secrets, key.Key, key.Secret)
	}
	if app != nil {
		for _, key := range app.Keys {
			secrets = append(secrets, key.Key, key.Secret)
		}
	}
	return scrub.WorthHiding(secrets...)
}
