package stage

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/sources"
)

// details point at the fields of an owner or an app, which each of its rows repeats.
type details struct {
	level       result.Level
	id          *string
	switchedOff *bool
	attributes  *map[string]string
	// mustAgree and firstWins hold the other fields, by their names in messages.
	mustAgree, firstWins map[string]*string
}

func ownerDetails(record *sources.Record) details {
	owner := &record.Owner
	return details{
		level:       result.OnOwner,
		id:          &owner.ID,
		switchedOff: &owner.Inactive,
		attributes:  &owner.Attributes,
		firstWins:   map[string]*string{"first_name": &owner.FirstName, "last_name": &owner.LastName, "user_name": &owner.UserName},
	}
}

func appDetails(record *sources.Record) details {
	app := &record.App
	return details{
		level:       result.OnApp,
		id:          &app.ID,
		switchedOff: &app.Revoked,
		attributes:  &app.Attributes,
		mustAgree:   map[string]*string{"callback_url": &app.CallbackURL},
	}
}

// agree gives every row of an owner or app the details that any of them has,
// or makes them all invalid if two contradict each other.
func (s *Stage) agree(rows rowGroup, detailsOf func(*sources.Record) details) error {
	merged := mergedDetails{first: map[string]fieldValue{}, attributes: map[string]string{}}
	for row, err := range rows {
		if err != nil {
			return err
		}
		merged.add(&row.Record, detailsOf(&row.Record))
	}

	for row, err := range rows {
		if err != nil {
			return err
		}
		if row.Problem != nil {
			continue
		}
		if merged.contradiction != nil {
			row.Problem = merged.contradiction
		} else {
			merged.fill(&row.Record, detailsOf(&row.Record))
		}
		if err := s.store(row.seq, &row.Record); err != nil {
			return err
		}
	}
	return nil
}

// mergedDetails gather the one value of each field from the rows of an owner or app.
type mergedDetails struct {
	// first holds the first value that is not empty, by field.
	first      map[string]fieldValue
	attributes map[string]string
	// contradiction is the first one found, or nil.
	contradiction *sources.Problem
}

type fieldValue struct {
	text   string
	origin sources.Origin
}

func (m *mergedDetails) add(record *sources.Record, d details) {
	origin := record.Origin
	if !m.merge("id", *d.id, origin) {
		m.contradict(reason.NameCollision, string(d.level), fmt.Sprintf(
			"Two different %[1]ss, at %[2]s and %[3]s, would get the same name and be merged. "+
				"Rename one in the source, or tell them apart with --%[1]s-template.",
			d.level, m.first["id"].origin, origin))
	}
	require := func(field, text string) {
		if !m.merge(field, text, origin) {
			m.contradict(reason.RowsDisagree, field, fmt.Sprintf(
				"This %s has one %s at %s and another at %s. Give all its rows the same.",
				d.level, field, m.first[field].origin, origin))
		}
	}

	// An invalid row may seem switched on only because it was misread, but if it says "off", that must count.
	if record.Problem == nil || *d.switchedOff {
		require(string(d.level)+"_status", strconv.FormatBool(*d.switchedOff))
	}
	if record.Problem != nil {
		return
	}

	for field, text := range d.mustAgree {
		require(field, *text)
	}
	for field, text := range d.firstWins {
		m.merge(field, *text, origin)
	}
	attributes := *d.attributes
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		require(string(d.level)+"_attr."+name, attributes[name])
		m.attributes[name] = attributes[name]
	}
}

// merge takes in one row's value of a field, and reports whether it agrees with the first. An empty one always does.
func (m *mergedDetails) merge(field, text string, origin sources.Origin) bool {
	if text == "" {
		return true
	}
	if first, known := m.first[field]; known {
		return first.text == text
	}
	m.first[field] = fieldValue{text, origin}
	return true
}

func (m *mergedDetails) contradict(code sources.Reason, field, message string) {
	if m.contradiction == nil {
		m.contradiction = &sources.Problem{Reason: code, Field: field, Message: message}
	}
}

// fill gives a row the merged details, and warns it of a value of its own that lost.
func (m *mergedDetails) fill(record *sources.Record, d details) {
	*d.attributes = m.attributes
	for field, text := range d.mustAgree {
		*text = m.first[field].text
	}
	for _, field := range slices.Sorted(maps.Keys(d.firstWins)) {
		own, first := d.firstWins[field], m.first[field]
		if *own != "" && *own != first.text {
			record.Warnings = append(record.Warnings, sources.Problem{
				Reason:  reason.NotCarried,
				Field:   field,
				Message: fmt.Sprintf("This %s has another %s at %s, and that one is used.", d.level, field, first.origin),
			})
		}
		*own = first.text
	}
}
