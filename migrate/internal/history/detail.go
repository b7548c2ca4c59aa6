package history

import (
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// Detail is the part of an entry that depends on its action.
type Detail struct {
	// ConfirmedAt is when the org acknowledged a Create or a Change. If it is zero, the write may or may not have happened.
	ConfirmedAt time.Time `json:"confirmed_at,omitzero"`

	// ShownOwner and ShownApp are the names, with their keys blanked, for which the entry's place has an alias.
	ShownOwner string `json:"shown_owner,omitempty"`
	ShownApp   string `json:"shown_app,omitempty"`

	// Edits are those of a Change.
	Edits []model.Edit `json:"edits,omitempty"`
	// Products are those that a created key is to have, or that are attached under a key's hold.
	Products []string `json:"products,omitempty"`
	// Attributes names those that an owner or app is created with, and UserName is a developer's. Each may be an alias.
	Attributes []string `json:"attributes,omitempty"`
	UserName   string   `json:"user_name,omitempty"`
	// Secret is the fingerprint of a created key's secret. It tells that key from a later one of the same value.
	Secret []byte `json:"secret,omitempty"`

	// The key that comes with a created app is known by its short life or, in an org that ignores that, by its fingerprint.
	GeneratedKeyIsShortLived bool   `json:"generated_key_is_short_lived,omitempty"`
	GeneratedKey             []byte `json:"generated_key,omitempty"`
	GeneratedKeyGone         bool   `json:"generated_key_gone,omitempty"`

	// Covered and Revoked are those of an app's hold. See model.AppHold.
	Covered []CoveredKey `json:"covered,omitempty"`
	Revoked [][]byte     `json:"revoked,omitempty"`

	Former model.Former `json:"former,omitempty"`
}

// A CoveredKey is one that an app's hold keeps from working.
type CoveredKey struct {
	Fingerprint []byte   `json:"fingerprint"`
	MaskedKey   string   `json:"masked_key"`
	Attaching   []string `json:"attaching,omitempty"`
	WasRevoked  bool     `json:"was_revoked,omitempty"`
}

// IsConfirmed reports whether the write is known to have happened.
func (d Detail) IsConfirmed() bool { return !d.ConfirmedAt.IsZero() }

// storedDetail is a Detail of any version of the checkpoint.
type storedDetail struct {
	Detail
	// Changes are version 1's Edits. They are a report's, and cover all of a key's steps at once.
	Changes []result.Change `json:"changes,omitempty"`
}

func (s storedDetail) upgraded() Detail {
	for _, change := range s.Changes {
		if edit, ok := editFrom(change); ok {
			s.Edits = append(s.Edits, edit)
		}
	}
	return s.Detail
}

// editFrom is false for a change that a rollback has no use for.
func editFrom(change result.Change) (model.Edit, bool) {
	edit := model.Edit{Field: model.Field(change.Field), From: textFrom(change.From), To: textFrom(change.To)}
	if product, ok := strings.CutPrefix(change.Field, result.FieldProduct); ok {
		edit.Field = model.Product
		edit.Name = model.Plain(product)
		return edit, true
	}
	if attribute, ok := strings.CutPrefix(change.Field, result.FieldAttr); ok {
		edit.Field = model.Attribute
		edit.Name = textFrom(attribute)
		return edit, true
	}
	switch change.Field {
	case result.FieldStatus:
		return edit, change.From != model.StatusOnHold
	case result.FieldCallback, result.FieldSecret, result.FieldExpiry:
		return edit, true
	case result.FieldScopes:
		return model.Edit{Field: model.Scopes, FromScopes: scopesFrom(change.From), ToScopes: scopesFrom(change.To)}, true
	}
	return edit, false
}

func textFrom(shown string) model.Text {
	return model.Text{Shown: shown, Blanked: scrub.Blanked(shown)}
}

func scopesFrom(shown string) []model.Text {
	var scopes []model.Text
	for scope := range strings.FieldsSeq(shown) {
		scopes = append(scopes, textFrom(scope))
	}
	return scopes
}
