package model

import (
	"bytes"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/scrub"
)

// An Edit is one field that a write changes on an owner, app or key that was there before it.
// A rollback works from these, and their JSON is part of the checkpoint's format.
type Edit struct {
	Field Field `json:"field"`
	// Name is that of the product or attribute.
	Name Text `json:"name,omitzero"`
	// From and To are empty for what is absent. Scopes has the two lists in their place.
	From       Text   `json:"from,omitzero"`
	To         Text   `json:"to,omitzero"`
	FromScopes []Text `json:"from_scopes,omitempty"`
	ToScopes   []Text `json:"to_scopes,omitempty"`
}

// A Field is what an Edit changes.
type Field string

// The fields. Secret has no values, and Expiry those that a report gives.
const (
	Status    Field = "status"
	Product   Field = "product"
	Scopes    Field = "scopes"
	Attribute Field = "attribute"
	Callback  Field = "callback_url"
	Secret    Field = "secret"
	Expiry    Field = "expires_at"
)

// A Text is a value as the journal may keep it. One with a key or secret in it can be recognised, but not given back.
type Text struct {
	// Shown is the value, with any key or secret blanked.
	Shown   string `json:"text,omitempty"`
	Blanked bool   `json:"blanked,omitempty"`
	// Fingerprint is that of a blanked value as it was. Version 1 of the checkpoint has none.
	Fingerprint []byte `json:"fingerprint,omitempty"`
}

// Plain returns the Text of a value that has not been redacted yet.
func Plain[S ~string](value S) Text { return Text{Shown: string(value)} }

// Equal reports whether both stand for the same value.
func (t Text) Equal(other Text) bool {
	if t.Fingerprint != nil && other.Fingerprint != nil {
		return bytes.Equal(t.Fingerprint, other.Fingerprint)
	}
	return t.Shown == other.Shown
}

// A Redactor makes the Texts of one app.
type Redactor struct {
	Hasher Hasher
	// Scrubber knows the keys and secrets that must not be stored.
	Scrubber scrub.Scrubber
}

// Matches reports whether text stands for value.
func (r Redactor) Matches(text Text, value string) bool {
	switch {
	case text.Fingerprint != nil:
		fingerprint := r.Hasher.Text(value)
		return bytes.Equal(text.Fingerprint, fingerprint[:])
	case text.Blanked:
		return text.Shown == r.Scrubber.Text(value)
	}
	return text.Shown == value
}

// Edits returns the edits as the journal may keep them.
func (r Redactor) Edits(edits []Edit) []Edit {
	redacted := slices.Clone(edits)
	for i, edit := range edits {
		if edit.Field == Status || edit.Field == Product {
			continue
		}
		redacted[i] = Edit{
			Field:      edit.Field,
			Name:       r.text(edit.Name),
			From:       r.text(edit.From),
			To:         r.text(edit.To),
			FromScopes: r.texts(edit.FromScopes),
			ToScopes:   r.texts(edit.ToScopes),
		}
	}
	return redacted
}

func (r Redactor) text(plain Text) Text {
	shown := r.Scrubber.Text(plain.Shown)
	if shown == plain.Shown {
		return plain
	}
	fingerprint := r.Hasher.Text(plain.Shown)
	return Text{Shown: shown, Blanked: true, Fingerprint: fingerprint[:]}
}

func (r Redactor) texts(plain []Text) []Text {
	var redacted []Text
	for _, text := range plain {
		redacted = append(redacted, r.text(text))
	}
	return redacted
}

// StatusEdit is the edit of an owner's, app's or key's status.
func StatusEdit(from, to string) Edit { return Edit{Field: Status, From: Plain(from), To: Plain(to)} }

// AttributeEdits lists the attributes that differ, by name.
func AttributeEdits(before, after apigee.Attributes) []Edit {
	var edits []Edit
	for _, name := range Union(slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after))) {
		if before[name] != after[name] {
			edits = append(edits, Edit{Field: Attribute, Name: Plain(name), From: Plain(before[name]), To: Plain(after[name])})
		}
	}
	return edits
}

// KeyEdits lists what differs in a key's products, scopes and attributes.
func KeyEdits(before, after apigee.Key) []Edit {
	var edits []Edit
	for _, product := range Union(ProductsOf(before), ProductsOf(after)) {
		from, to := before.Grant(product), after.Grant(product)
		if from != to {
			edits = append(edits, Edit{Field: Product, Name: Plain(product), From: Plain(from), To: Plain(to)})
		}
	}
	if !SameSet(before.Scopes, after.Scopes) {
		edits = append(edits, Edit{Field: Scopes, FromScopes: plainTexts(before.Scopes), ToScopes: plainTexts(after.Scopes)})
	}
	return append(edits, AttributeEdits(before.Attributes, after.Attributes)...)
}

// ProductsOf names the key's products, whatever their status.
func ProductsOf(key apigee.Key) []string {
	products := make([]string, len(key.Products))
	for i, grant := range key.Products {
		products[i] = grant.Product
	}
	return products
}

func plainTexts(values []string) []Text {
	var texts []Text
	for _, value := range values {
		texts = append(texts, Plain(value))
	}
	return texts
}
