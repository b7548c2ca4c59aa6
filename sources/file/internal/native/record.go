package native

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/unread"
)

// A builder makes a record of a row's values.
type builder struct {
	sources.Record
	Options
	row row
	// id names the key if no column gives it a name.
	id string
	// productStatus is a column's word for all of the row's products.
	productStatus sources.GrantStatus
	// blankStatus is the label of a status column that is empty where it should not be.
	blankStatus string
	doubts      []doubt
	// unreadFields are those with a value that made no sense.
	unreadFields []field
}

// A builtRecord has, if it is invalid, what a selection needs to know of its row.
type builtRecord struct {
	sources.Record
	row unread.Row
	// works is set for a valid key that nothing switches off. Only such a key has doubts.
	works  bool
	doubts []doubt
}

// buildRecord returns input.ErrDateOrder as its only error. Any other fault is the record's Problem.
func buildRecord(r row, opts Options) (builtRecord, error) {
	b := builder{Options: opts, row: r}
	for i, v := range r.values {
		for _, to := range r.columns[i].targets {
			if isAbsent(to, v) {
				if to.field.isSwitch() && to.field != fieldRevoked {
					b.noteBlankStatus(i, to.field)
				}
				continue
			}
			if to.field == fieldStatus && b.tellsWhenItBegan(i) {
				continue
			}
			if to.field.isName() && v.isMultilineCell() {
				return unreadableRecord(joinedRowsProblem(to)), nil
			}
			err := b.set(to, v)
			if errors.Is(err, input.ErrDateOrder) {
				return builtRecord{}, err
			}
			if err != nil {
				b.failField(to, inColumn(r.columns[i], err))
			}
		}
	}
	b.weighUnread()
	b.checkKeyInRow()
	return b.finish(), nil
}

// inColumn names an inferred column, since the user may not know which is meant.
func inColumn(c *column, err error) error {
	if !c.isInferred() {
		return err
	}
	return fmt.Errorf("in %q, %w", c.name, err)
}

func (b *builder) failField(to target, err error) {
	b.unreadFields = append(b.unreadFields, to.field)
	b.fail(reasonFor(to.field, err), to.String(), "Cannot read "+to.String()+": "+err.Error()+".")
}

func (b *builder) isOff() bool { return b.Revoked || b.App.Revoked || b.Owner.Inactive }

func joinedRowsProblem(to target) *sources.Problem {
	return &sources.Problem{
		Reason: reason.MalformedRecord,
		Field:  to.String(),
		Message: "The " + to.String() + " runs over several lines, so a stray quote may have joined rows. " +
			"Remove the quote or the line break.",
	}
}

// isAbsent reports whether v gives the target no value: it is empty, or a SQL client's NULL.
func isAbsent(to target, v value) bool {
	isNullCell := v.kind == cellValue && cell.IsNull(v.raw)
	switch {
	case !isNullCell:
		return v.isEmpty()
	case to.attribute != "":
		return v.raw != "null" // which is as likely the attribute's own text
	case to.field == fieldRevoked:
		return true // a revoked_at of NULL is a key that is not revoked
	}
	// NULL is no known status, since taking it for none would approve the key.
	return !to.field.isStatus()
}

func reasonFor(f field, err error) sources.Reason {
	switch {
	case f.isStatus(), errors.Is(err, errProductStatus):
		return reason.InvalidStatus
	case f.isExpiry():
		return reason.InvalidExpiry
	case f == fieldKey:
		return reason.InvalidKey
	case f == fieldSecret:
		return reason.InvalidSecret
	case f == fieldDeveloper, f == fieldAppGroup, f == fieldOwner:
		return reason.InvalidOwner
	}
	return reason.InvalidValue
}

// fail gives the record a Problem, unless it has one: the first fault is the one reported.
func (b *builder) fail(code sources.Reason, field, message string) {
	if b.Problem == nil {
		b.Problem = &sources.Problem{Reason: code, Field: field, Message: message}
	}
}

// finish settles what depends on more than one column.
func (b *builder) finish() builtRecord {
	if b.Key.IsZero() {
		b.fail(reason.MissingKey, fieldKey.String(), "The row has no key. Fill it in, or delete the row.")
	}
	if b.Lifetime != 0 && !b.ExpiresAt.IsZero() {
		b.fail(reason.InvalidExpiry, fieldExpiresIn.String(), "The row has both expires_at and expires_in_seconds. Keep one.")
	}
	b.Name = cmp.Or(b.unlessSecret(b.Name), b.unlessSecret(b.id))
	if b.Problem != nil {
		return builtRecord{Record: b.invalidRecord(), row: b.forSelection()}
	}

	b.applyProductStatus()
	hasExpired := !b.ExpiresAt.IsZero() && b.ExpiresAt.Before(time.Now())
	if b.isOff() || hasExpired {
		return builtRecord{Record: b.Record}
	}
	b.warnOfDoubts()
	return builtRecord{Record: b.Record, works: true, doubts: b.doubts}
}

// applyProductStatus gives each product the stricter of its own status and the column's.
func (b *builder) applyProductStatus() {
	if b.productStatus == "" {
		return
	}
	for i, grant := range b.Products {
		if grant.Status == sources.Approved || b.productStatus == sources.Revoked {
			b.Products[i].Status = b.productStatus
		}
	}
}

// unlessSecret drops a name that is the key or the secret, as some gateways use the key as its own id.
func (b *builder) unlessSecret(name string) string {
	if name == b.Key.Reveal() || name == b.Secret.Reveal() {
		return ""
	}
	return name
}

// invalidRecord keeps of a bad row what a report needs, and what must still bind the
// other rows of its key, app and owner. A cell that made no sense may be in the
// wrong column, so names that could be a key go, unless the row switches them off.
func (b *builder) invalidRecord() sources.Record {
	record := sources.Record{Key: b.Key, Revoked: b.Revoked, Problem: b.Problem}
	switchesOff := b.Owner.Inactive || b.App.Revoked
	if b.namesMayHoldKey() && !switchesOff {
		return record
	}

	record.Name = b.Name
	record.Owner = sources.Owner{Kind: b.Owner.Kind, Name: b.Owner.Name, Inactive: b.Owner.Inactive}
	record.App = sources.App{Name: b.App.Name, Revoked: b.App.Revoked}
	return record
}

func (b *builder) namesMayHoldKey() bool {
	if b.Owner.Kind == sources.Developer && !strings.Contains(b.Owner.Name, "@") {
		return true
	}
	return slices.ContainsFunc([]string{b.Owner.Name, b.App.Name, b.Name}, scrub.LooksLikeKey)
}
