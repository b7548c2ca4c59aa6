package migrate

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// newItem starts the item for a record. Users do put keys in names, so those are scrubbed too.
func newItem(r sources.Record, outcome Outcome, problem *sources.Problem, warnings ...sources.Problem) Item {
	hide := scrub.WorthHiding(r.Key, r.Secret)
	item := Item{
		Origin: r.Origin, Key: r.Key.Masked(), OwnerKind: r.Owner.Kind, Outcome: outcome,
		Owner: scrub.Known(r.Owner.Name, hide...), App: scrub.Known(r.App.Name, hide...),
		Warnings: slices.Concat(r.Warnings, warnings),
	}
	item.ID = scrub.Known(item.ID, hide...)
	if r.Problem != nil || scrub.LooksShifted(r.App.Name, r.Key, r.Secret) {
		// The row's real key may stand in a name.
		item.Owner, item.App = scrub.Name(item.Owner), scrub.Name(item.App)
		item.Warnings = slices.DeleteFunc(item.Warnings, func(w sources.Problem) bool { return w.Reason == reason.Renamed })
	}
	if problem != nil {
		item.Problem = *scrubbed(problem, hide)
	}
	for i := range item.Warnings {
		item.Warnings[i] = *scrubbed(&item.Warnings[i], hide)
	}
	return item
}

func scrubbed(p *sources.Problem, hide []sources.Secret) *sources.Problem {
	return &sources.Problem{Reason: p.Reason, Field: scrub.Known(p.Field, hide...), Message: scrub.Known(p.Message, hide...)}
}

// scrubChanges blanks the keys and secrets that users keep in attributes and the like.
func scrubChanges(changes []Change, hide []sources.Secret) []Change {
	changes = slices.Clone(changes)
	for i, c := range changes {
		if c.Field == fieldCallback || c.Field == fieldScopes || strings.HasPrefix(c.Field, fieldAttr) {
			changes[i] = Change{On: c.On, Field: scrub.Known(c.Field, hide...), From: scrub.Known(c.From, hide...), To: scrub.Known(c.To, hide...)}
		}
	}
	return changes
}

func wasScrubbed(value string) bool { return strings.Contains(value, "…") }

// secretsOf lists the keys and secrets of an app, as the source and the org have it.
func secretsOf(keys []entry, app *apigee.App) (secrets []sources.Secret) {
	for _, key := range keys {
		secrets = append(secrets, key.Key, key.Secret)
	}
	for _, key := range cmp.Or(app, &apigee.App{}).Keys {
		secrets = append(secrets, key.Key, key.Secret)
	}
	return scrub.WorthHiding(secrets...)
}
