package modeltest

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Selections. Any other is an owner's name.
const (
	selectAll      = "all"
	selectPilot    = "pilot"
	selectApproved = "approved"
)

// A source is what the old gateway says now. It stands still during a command.
type source struct {
	rows []row
	// off and tiers are by app or owner.
	off       map[string]bool
	tiers     map[string]string
	selection string
}

func newSource(rows []row) *source {
	return &source{rows: cloneRows(rows), off: map[string]bool{}, tiers: map[string]string{}, selection: selectAll}
}

// row returns nil for a key that the source does not list.
func (s *source) row(key string) *row {
	i := slices.IndexFunc(s.rows, func(r row) bool { return r.key == key })
	if i < 0 {
		return nil
	}
	return &s.rows[i]
}

func (s *source) change(e edit) {
	isOnlyRow := len(s.rows) == 1 && s.rows[0].key == e.subject
	switch {
	case e.kind == sourceSelects:
		s.selection = e.subject
	case e.kind == sourceTurnsOff, e.kind == sourceTurnsOn:
		s.off[e.subject] = e.kind == sourceTurnsOff
	case e.kind == sourceDeletes && isOnlyRow:
		// An empty source is refused, and would waste the rest of the history.
		s.rows[0] = row{key: lastKey, app: s.rows[0].app, secret: firstSecret, grants: map[string]string{}}
	case e.kind == sourceDeletes:
		s.rows = slices.DeleteFunc(s.rows, func(r row) bool { return r.key == e.subject })
	case !isKey(e.subject):
		s.tiers[e.subject] = e.value
	case s.row(e.subject) != nil:
		s.row(e.subject).change(e)
	}
}

func (r *row) change(e edit) {
	switch e.kind {
	case sourceRevokes, sourceApproves:
		r.revoked = e.kind == sourceRevokes
	case sourceRotates:
		r.secret = e.value
	case sourceMoves:
		r.app = e.value
	case sourceDamages, sourceMends:
		r.damage = e.value
	case sourceGrants:
		product, status, _ := strings.Cut(e.value, ":")
		r.grants[product] = status
		if status == "" {
			delete(r.grants, product)
		}
	case sourceScopes:
		r.scopes = splitList(e.value)
	case sourceLabels:
		r.tier = e.value
	case sourceExpires:
		r.expiry = e.value
	}
}

func (s *source) isSwitchedOff(r *row) bool { return s.off[r.app] || s.off[ownerOf(r.app)] }

func (s *source) isSelected(r *row) bool {
	if r.damage == badRow {
		return true // it might be anyone's
	}
	switch s.selection {
	case selectAll:
		return true
	case selectPilot:
		return r.pilot
	case selectApproved:
		readsAsRevoked := r.revoked && r.damage != badStatus
		return !readsAsRevoked && !s.isSwitchedOff(r)
	}
	return ownerOf(r.app) == s.selection
}

// wanted returns the key's row if it is selected and readable, and otherwise nil.
func (s *source) wanted(key string) *row {
	r := s.row(key)
	if r == nil || r.damage != "" {
		return nil
	}
	if !s.isSelected(r) {
		return nil
	}
	return r
}

func (s *source) wantsAny() bool {
	return slices.ContainsFunc(s.rows, func(r row) bool { return s.wanted(r.key) != nil })
}

// revokes reports whether a row has a status that shuts the access.
func (s *source) revokes(a access) bool {
	r := s.row(a.key)
	if r == nil {
		return false
	}
	keyIsOff := r.revoked || s.isSwitchedOff(r)
	return keyIsOff || r.grants[a.product] == revoked
}

// denies reports whether a row speaks against the access in any way. A row that only lacks the product does not.
func (s *source) denies(a access) bool {
	r := s.row(a.key)
	if r == nil {
		return false
	}
	isIdle := r.expiry == past || r.grants[a.product] == pending
	return isIdle || s.revokes(a)
}

// gives reports whether the source is known to approve the access.
func (s *source) gives(a access) bool {
	r := s.row(a.key)
	if r == nil || r.damage != "" {
		return false
	}
	return r.grants[a.product] == approved && !s.denies(a)
}

func (s *source) mapping() sources.Mapping {
	var selection sources.Selection
	switch s.selection {
	case selectAll:
	case selectPilot:
		selection.Tags = []string{selectPilot}
	case selectApproved:
		selection.Statuses = []string{approved}
	default:
		selection.Owners = []string{s.selection}
	}
	return sources.Mapping{Select: selection}
}

// Read implements sources.Source.
func (s *source) Read(_ context.Context, sink sources.Sink) error {
	quoted := row{key: quotedKey, app: "vault/old", expiry: past}
	for _, r := range append(slices.Clip(s.rows), quoted) {
		record := damaged(s.record(r), r.damage)
		record.Origin = sources.Origin{File: "keys.csv", ID: r.key}
		if err := sink.Add(record); err != nil {
			return err
		}
	}
	return nil
}

func (s *source) record(r row) sources.Record {
	owner := ownerOf(r.app)
	record := sources.Record{
		Owner:      sources.Owner{Name: owner, Inactive: s.off[owner], Attributes: tier(s.tiers[owner])},
		App:        sources.App{Name: nameOf(r.app), Revoked: s.off[r.app], Attributes: tier(s.tiers[r.app])},
		Key:        sources.NewSecret(keyValue(r.key)),
		Secret:     sources.NewSecret(secretValue(r.key, r.secret)),
		Revoked:    r.revoked,
		Scopes:     slices.Clone(r.scopes),
		Attributes: tier(r.tier),
		ExpiresAt:  expiryDates[r.expiry],
	}
	record.Owner.Kind = sources.AppGroup
	if isDeveloper(owner) {
		record.Owner.Kind = sources.Developer
	}
	for _, product := range slices.Sorted(maps.Keys(r.grants)) {
		grant := sources.Grant{Product: product, Status: sources.GrantStatus(r.grants[product])}
		record.Products = append(record.Products, grant)
	}
	if r.expiry == lifetime {
		record.Lifetime = 1000 * time.Hour
	}
	if r.pilot {
		record.Tags = []string{selectPilot}
	}
	return record
}

func damaged(record sources.Record, damage string) sources.Record {
	switch damage {
	case badStatus:
		record.Revoked = false
		record.Problem = &sources.Problem{Reason: reason.InvalidStatus, Message: "The status is unreadable."}
	case badKey:
		record.Key = sources.Secret{}
		record.Problem = &sources.Problem{Reason: reason.MissingKey, Message: "The key is empty."}
	case badRow:
		return sources.Record{Problem: &sources.Problem{Reason: reason.MalformedRecord, Message: "The row is unreadable."}}
	}
	return record
}

func tier(value string) map[string]string {
	if value == "" {
		return nil
	}
	return map[string]string{"tier": value}
}

func splitList(list string) []string {
	if list == "" {
		return nil
	}
	return strings.Split(list, ",")
}
