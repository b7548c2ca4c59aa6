package native

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

var errFailedValue = errors.New("it is a cell's error or a type's name, where the export has failed to give the value; export it again")

// set puts one value into the record. Its error ends the sentence "Cannot read FIELD: …".
func (b *builder) set(to target, v value) error {
	decidesAccess := to.field.isName() || to.field == fieldProducts || to.field == fieldScopes
	if decidesAccess && v.isScalar() && input.IsFailedValue(v.text()) {
		return errFailedValue
	}

	var err error
	switch to.field {
	case fieldProducts:
		b.Products, err = parseGrants(v, b.Statuses)
	case fieldScopes:
		b.Scopes, err = parseScopes(v)
	case fieldTags:
		b.Tags, err = parseNames(v)
	case fieldAttributes:
		err = setAttributes(&b.Attributes, to, v)
	case fieldAppAttributes:
		err = setAttributes(&b.App.Attributes, to, v)
	case fieldOwnerAttributes:
		err = setAttributes(&b.Owner.Attributes, to, v)
	default:
		err = b.setScalar(to.field, v)
	}
	return err
}

func (b *builder) setScalar(f field, v value) error {
	if !v.isScalar() {
		return fmt.Errorf("it must be text, not a list or an object; name a part of it with --column %s=DOTTED.PATH", f)
	}

	var err error
	text := v.text()
	switch f {
	case fieldDeveloper:
		err = b.setOwner(sources.Developer, strings.TrimSpace(text))
	case fieldAppGroup:
		err = b.setOwner(sources.AppGroup, strings.TrimSpace(text))
	case fieldOwner:
		err = b.setOwner("", text)
	case fieldFirstName:
		b.Owner.FirstName = text
	case fieldLastName:
		b.Owner.LastName = text
	case fieldUserName:
		b.Owner.UserName = text
	case fieldApp:
		b.App.Name = text
	case fieldCallbackURL:
		b.App.CallbackURL = text
	case fieldKeyName:
		b.Name = text
	case fieldKeyID:
		b.id = text
	case fieldKey:
		err = b.setKey(v)
	case fieldSecret:
		b.Secret, err = b.parseSecret(f, v)
	case fieldOwnerStatus:
		err = b.setStatus(&b.Owner.Inactive, f, text)
	case fieldAppStatus:
		err = b.setStatus(&b.App.Revoked, f, text)
	case fieldStatus:
		err = b.setStatus(&b.Revoked, f, text)
	case fieldProductStatus:
		b.productStatus, err = b.Statuses.parseGrant(text)
	case fieldRevoked:
		err = b.setRevoked(text)
	case fieldExpiresAt:
		if b.row.expiryInDoubt {
			return errHalfConverted
		}
		b.ExpiresAt, err = b.Dates.Parse(text)
	case fieldExpiresIn:
		b.Lifetime, err = parseLifetime(text)
	}
	return err
}

func (b *builder) setOwner(kind sources.OwnerKind, name string) error {
	if name == "" {
		return nil
	}
	if b.Owner.Name != "" {
		// Whose app this is cannot be known, so the row must bind neither owner.
		b.Owner = sources.Owner{}
		b.App = sources.App{}
		return errors.New("the row names two owners; fill only one of developer, appgroup and owner")
	}
	b.Owner.Kind = kind
	b.Owner.Name = name
	return nil
}

// setKey may be called twice, as StackQL gives the key as consumerKey and as keysId.
func (b *builder) setKey(v value) error {
	key, err := b.parseSecret(fieldKey, v)
	if !b.Key.IsZero() && b.Key.Reveal() != key.Reveal() {
		return errors.New("keysId holds another key; choose one with --column key=HEADER")
	}
	b.Key = key
	return err
}

// parseSecret reads a key or a secret. A placeholder or a mangled number fails
// the record with a reason of its own, and is no error.
func (b *builder) parseSecret(f field, v value) (sources.Secret, error) {
	if v.kind == boolValue {
		return sources.Secret{}, errors.New("it must be text, not true or false")
	}
	secret, problem := input.Key(f.String(), v.raw)
	if problem != nil {
		b.fail(problem.Reason, problem.Field, problem.Message)
		return sources.Secret{}, nil
	}
	if input.IsPlaceholder(secret.Reveal()) {
		b.fail(reason.NotAKey, f.String(), "The "+f.String()+" is a placeholder or a mask, not the value. "+
			"Export the real values, or empty the cell if there is none.")
		return sources.Secret{}, nil
	}
	return secret, nil
}

// parseLifetime returns 0 for a key that never expires.
func parseLifetime(seconds string) (time.Duration, error) {
	seconds = strings.TrimSpace(seconds)
	never := seconds == "" || seconds == "-1" || strings.EqualFold(seconds, "never")
	if never {
		return 0, nil
	}

	lifetime, err := time.ParseDuration(seconds + "s")
	// ParseDuration alone would read "5m" as five milliseconds.
	isNumber := err == nil && strings.Trim(seconds, "0123456789.") == ""
	if !isNumber || lifetime <= 0 {
		return 0, errors.New("it must be a number of seconds above 0 and under 290 years, or -1 for never")
	}
	return lifetime, nil
}
