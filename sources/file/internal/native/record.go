package native

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// A builder makes a record of an entry's values.
type builder struct {
	sources.Record
	dates input.Dates
	id    string
	// productStatus is a column's word for all of the row's products.
	productStatus sources.GrantStatus
	// ignoredOff names a column that is not read, and that says "revoked" or the like.
	ignoredOff string
}

// build returns input.ErrDateOrder as its only error. Any other fault is the record's Problem.
func build(e entry, dates input.Dates) (sources.Record, error) {
	b := builder{dates: dates}
	for i, v := range e.values {
		if e.columns[i].targets == nil && v.isScalar() && saysOff(v.text()) {
			b.ignoredOff = e.columns[i].label(i)
		}
		for _, to := range e.columns[i].targets {
			if isAbsent(to, v) {
				continue
			}
			if v.kind == cellValue && to.field.isName() && strings.ContainsAny(v.text(), "\r\n") {
				return sources.Record{Problem: &sources.Problem{
					Reason: reason.MalformedRecord, Field: to.String(),
					Message: "The " + to.String() + " runs over several lines, so a stray quote may have joined rows. Remove the quote or the line break.",
				}}, nil
			}
			if err := b.set(to, v); errors.Is(err, input.ErrDateOrder) {
				return sources.Record{}, err
			} else if err != nil {
				b.fail(reasonFor(to.field, err), to.String(), "Cannot read "+to.String()+": "+err.Error()+".")
			}
		}
	}
	return b.finish(), nil
}

func isAbsent(to target, v value) bool {
	switch {
	case v.kind != cellValue || !cell.IsNull(v.raw):
		return v.isEmpty()
	case to.attribute != "":
		return v.raw != "null" // which is as likely the attribute's own text
	}
	// NULL is no known status, since taking it for none would approve the key.
	return to.field == revoked || !to.field.isStatus()
}

func reasonFor(f field, err error) sources.Reason {
	switch {
	case f.isStatus(), errors.Is(err, errProductStatus):
		return reason.InvalidStatus
	case f == expiresAt, f == expiresIn:
		return reason.InvalidExpiry
	case f == key:
		return reason.InvalidKey
	case f == secret:
		return reason.InvalidSecret
	case f == developer, f == appGroup, f == owner:
		return reason.InvalidOwner
	}
	return reason.InvalidValue
}

func (b *builder) fail(why sources.Reason, field, message string) {
	b.Problem = cmp.Or(b.Problem, &sources.Problem{Reason: why, Field: field, Message: message})
}

func (b *builder) set(to target, v value) (err error) {
	switch to.field {
	case products:
		b.Products, err = grants(v)
	case scopes:
		b.Scopes, err = texts(v)
	case tags:
		b.Tags, err = texts(v)
	case attributes:
		err = setAttributes(&b.Attributes, to, v)
	case appAttributes:
		err = setAttributes(&b.App.Attributes, to, v)
	case ownerAttributes:
		err = setAttributes(&b.Owner.Attributes, to, v)
	default:
		if !v.isScalar() {
			return errors.New("it must be text, not a list or an object; name a part of it with --column " + to.String() + "=DOTTED.PATH")
		}
		err = b.setScalar(to.field, v)
	}
	return err
}

func setAttributes(all *map[string]string, to target, v value) error {
	if to.attribute == "" {
		return addAttributes(all, v)
	}
	return addAttribute(all, to.attribute, v)
}

func (b *builder) setScalar(f field, v value) (err error) {
	switch text := v.text(); f {
	case developer:
		err = b.setOwner(sources.Developer, strings.TrimSpace(text))
	case appGroup:
		err = b.setOwner(sources.AppGroup, strings.TrimSpace(text))
	case owner:
		err = b.setOwner("", text)
	case firstName:
		b.Owner.FirstName = text
	case lastName:
		b.Owner.LastName = text
	case userName:
		b.Owner.UserName = text
	case app:
		b.App.Name = text
	case callbackURL:
		b.App.CallbackURL = text
	case keyName:
		b.Name = text
	case keyID:
		b.id = text
	case key:
		err = b.setKey(v)
	case secret:
		b.Secret, err = b.secretOf(f, v)
	case ownerStatus:
		err = b.switchOff(&b.Owner.Inactive, f, text)
	case appStatus:
		err = b.switchOff(&b.App.Revoked, f, text)
	case status:
		err = b.switchOff(&b.Revoked, f, text)
	case productStatus:
		b.productStatus, err = input.ParseGrantStatus(text)
	case revoked:
		err = b.setRevoked(text)
	case expiresAt:
		b.ExpiresAt, err = b.dates.Parse(text)
	case expiresIn:
		b.Lifetime, err = lifetime(text)
	}
	return err
}

func (b *builder) setOwner(kind sources.OwnerKind, name string) error {
	switch {
	case name == "":
	case b.Owner.Name != "":
		b.Owner, b.App = sources.Owner{}, sources.App{}
		return errors.New("the row names two owners; fill only one of developer, appgroup and owner")
	default:
		b.Owner.Kind, b.Owner.Name = kind, name
	}
	return nil
}

// setKey may be called twice, as StackQL gives the key as consumerKey and as keysId.
func (b *builder) setKey(v value) error {
	taken, err := b.secretOf(key, v)
	if !b.Key.IsZero() && b.Key.Reveal() != taken.Reveal() {
		return errors.New("keysId holds another key; choose one with --column key=HEADER")
	}
	b.Key = taken
	return err
}

func (b *builder) secretOf(f field, v value) (sources.Secret, error) {
	if v.kind == boolValue {
		return sources.Secret{}, errors.New("it must be text, not true or false")
	}
	taken, problem := input.Key(f.String(), v.raw)
	if input.IsPlaceholder(taken.Reveal()) {
		b.fail(reason.NotAKey, f.String(), "The "+f.String()+" is a placeholder or a mask, not the value. Export the real values, or empty the cell if there is none.")
		return sources.Secret{}, nil
	}
	b.Problem = cmp.Or(b.Problem, problem)
	return taken, nil
}

func (b *builder) switchOff(off *bool, f field, word string) error {
	meaning, err := input.ParseStatus(word)
	if err != nil {
		return err
	}
	if meaning == input.Pending {
		b.Warnings = append(b.Warnings, sources.Problem{
			Reason: reason.Reinterpreted, Field: f.String(),
			Message: "Only a product can be pending, so this " + f.String() + " arrives switched off. Approve it in the org when it is due.",
		})
	}
	*off = *off || meaning == input.Off || meaning == input.Pending
	return nil
}

// setRevoked reads a column that says the opposite of a status: yes, or the date of the revocation.
func (b *builder) setRevoked(word string) error {
	switch strings.ToLower(strings.TrimSpace(word)) {
	case "", "false", "f", "no", "n", "0":
		return nil
	case "true", "t", "yes", "y", "1":
	default:
		when, err := b.dates.Parse(word)
		if !errors.Is(err, input.ErrDateOrder) && when.IsZero() {
			return errors.New("write true, false or the date of the revocation")
		}
	}
	b.Revoked = true
	return nil
}

func lifetime(seconds string) (time.Duration, error) {
	if seconds = strings.TrimSpace(seconds); seconds == "" || seconds == "-1" || strings.EqualFold(seconds, "never") {
		return 0, nil
	}
	d, err := time.ParseDuration(seconds + "s")
	if err != nil || d <= 0 || strings.Trim(seconds, "0123456789.") != "" {
		return 0, errors.New("it must be a number of seconds above 0 and under 290 years, or -1 for never")
	}
	return d, nil
}

func (b *builder) finish() sources.Record {
	if b.Key.IsZero() {
		b.fail(reason.MissingKey, key.String(), "The row has no key. Fill it in, or delete the row.")
	}
	if b.Lifetime != 0 && !b.ExpiresAt.IsZero() {
		b.fail(reason.InvalidExpiry, expiresIn.String(), "The row has both expires_at and expires_in_seconds. Keep one.")
	}
	b.Name = cmp.Or(b.unlessSecret(b.Name), b.unlessSecret(b.id))
	if b.Problem != nil {
		return b.trusted()
	}
	for i, grant := range b.Products {
		if grant.Status == sources.Approved || b.productStatus == sources.Revoked {
			b.Products[i].Status = cmp.Or(b.productStatus, grant.Status)
		}
	}
	if b.ignoredOff != "" && !b.Revoked && !b.App.Revoked && !b.Owner.Inactive {
		b.Warnings = append(b.Warnings, sources.Problem{
			Reason:  reason.UnknownColumn,
			Message: "The key arrives approved, though the ignored column " + b.ignoredOff + " says that something is off. If that is a status, name it with --column status=HEADER, app_status=HEADER or owner_status=HEADER.",
		})
	}
	return b.Record
}

// unlessSecret is for gateways that use the key as its own id.
func (b *builder) unlessSecret(name string) string {
	if name == b.Key.Reveal() || name == b.Secret.Reveal() {
		return ""
	}
	return name
}

// trusted keeps of a bad row what a report needs, and what must still bind the
// other rows of its key, app and owner. A cell that made no sense may be in the
// wrong column, so names that could be a key go, unless a status stands by them.
func (b *builder) trusted() sources.Record {
	record := sources.Record{Key: b.Key, Revoked: b.Revoked, Problem: b.Problem}
	doubtful := slices.ContainsFunc([]string{b.Owner.Name, b.App.Name, b.Name}, scrub.LooksLikeKey) ||
		b.Owner.Kind == sources.Developer && !strings.Contains(b.Owner.Name, "@")
	if !doubtful || b.Owner.Inactive || b.App.Revoked {
		record.Name = b.Name
		record.Owner = sources.Owner{Kind: b.Owner.Kind, Name: b.Owner.Name, Inactive: b.Owner.Inactive}
		record.App = sources.App{Name: b.App.Name, Revoked: b.App.Revoked}
	}
	return record
}
