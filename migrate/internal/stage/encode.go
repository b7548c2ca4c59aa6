package stage

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// digestOf covers what is migrated, in whatever order the source lists it. A resumed
// job knows an unchanged row by it, so it and encodeRecord are part of the checkpoint's format.
func digestOf(hasher model.Hasher, record *sources.Record) model.Fingerprint {
	content := *record
	content.Origin = sources.Origin{}
	content.Warnings = nil
	content.LeftOut = false
	content.Owner.ID = ""
	content.App.ID = ""
	if len(record.Scopes) > 1 {
		content.Scopes = slices.Sorted(slices.Values(record.Scopes))
	}
	if len(record.Products) > 1 {
		byProduct := func(a, b sources.Grant) int { return cmp.Compare(a.Product, b.Product) }
		content.Products = slices.SortedFunc(slices.Values(record.Products), byProduct)
	}
	return hasher.Record(scratch.Encode(&content, encodeRecord))
}

func encodeRecord(c *scratch.Codec, record *sources.Record) {
	encodeOwner(c, &record.Owner)
	encodeApp(c, &record.App)

	scratch.Secret(c, &record.Key)
	scratch.Secret(c, &record.Secret)
	scratch.Bool(c, &record.Revoked)
	scratch.Slice(c, &record.Products, encodeGrant)
	scratch.Slice(c, &record.Scopes, scratch.String)
	scratch.Map(c, &record.Attributes)
	scratch.Time(c, &record.ExpiresAt)
	scratch.Int(c, &record.Lifetime)

	scratch.Origin(c, &record.Origin)
	scratch.Bool(c, &record.LeftOut)
	scratch.Slice(c, &record.Warnings, scratch.Problem)
	scratch.Optional(c, &record.Problem, scratch.Problem)
}

func encodeOwner(c *scratch.Codec, owner *sources.Owner) {
	scratch.String(c, &owner.Kind)
	scratch.Strings(c, &owner.Name, &owner.ID, &owner.FirstName, &owner.LastName, &owner.UserName)
	scratch.Bool(c, &owner.Inactive)
	scratch.Map(c, &owner.Attributes)
}

func encodeApp(c *scratch.Codec, app *sources.App) {
	scratch.Strings(c, &app.Name, &app.ID, &app.CallbackURL)
	scratch.Bool(c, &app.Revoked)
	scratch.Map(c, &app.Attributes)
}

func encodeGrant(c *scratch.Codec, grant *sources.Grant) {
	scratch.String(c, &grant.Product)
	scratch.String(c, &grant.Status)
}
