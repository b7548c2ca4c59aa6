package migrate

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// reconcile checks the records against each other. Afterwards each valid key
// stands in one row, and the valid rows of an owner or app agree on its details.
func (s *stage) reconcile(ctx context.Context) error {
	for _, pass := range []struct {
		groups, members string
		columns         int
		settle          func(group) error
	}{
		{`SELECT owner, kind FROM records WHERE owner != '' GROUP BY 1, 2 HAVING min(owner_shape) != max(owner_shape)`,
			`owner = ? AND kind = ?`, 2, func(g group) error { return s.agree(g, ownerDetails) }},
		{`SELECT owner, kind, app FROM records WHERE owner != '' GROUP BY 1, 2, 3 HAVING min(app_shape) != max(app_shape)`,
			`owner = ? AND kind = ? AND app = ?`, 3, func(g group) error { return s.agree(g, appDetails) }},
		{`SELECT fingerprint FROM records WHERE fingerprint IS NOT NULL GROUP BY 1 HAVING count(*) > 1`,
			`fingerprint = ?`, 1, s.settleRepeats},
	} {
		// The groups go to a table first, since settling one rewrites the index that found it.
		if err := s.script(`DROP TABLE IF EXISTS unsettled; CREATE TABLE unsettled AS ` + pass.groups); err != nil {
			return err
		}
		args, dest := make([]any, pass.columns), make([]any, pass.columns)
		for i := range args {
			dest[i] = &args[i]
		}
		for err := range s.scan(`SELECT * FROM unsettled`, dest...) {
			if err = cmp.Or(err, ctx.Err()); err == nil {
				err = pass.settle(s.group(pass.members, args))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

type member struct {
	seq int
	sources.Record
}

// A group yields some rows in source order, as often as it is ranged over.
type group = iter.Seq2[member, error]

func (s *stage) group(where string, args []any) group {
	// Only the numbers are held, for one owner may have every row.
	var seqs []int
	var seq int
	err := s.lookup(`SELECT seq FROM records WHERE `+where, args, []any{&seq}, func() error {
		seqs = append(seqs, seq)
		return nil
	})
	slices.Sort(seqs)
	return func(yield func(member, error) bool) {
		if err != nil {
			yield(member{}, err)
			return
		}
		for _, seq := range seqs {
			m := member{seq: seq}
			var data []byte
			err := s.lookup(`SELECT record FROM records WHERE seq = ?`, []any{seq}, []any{&data}, func() (err error) {
				m.Record, err = unsealed(s.scratch, data, describeRecord)
				return err
			})
			if !yield(m, err) || err != nil {
				return
			}
		}
	}
}

// settleRepeats takes the rows of one key. If they are identical, one stays.
// If not, there is no telling which is right, and all are invalid.
func (s *stage) settleRepeats(rows group) error {
	seen := map[fingerprint]bool{}
	var distinct []member
	for m, err := range rows {
		if err != nil {
			return err
		}
		if digest := s.digest(&m.Record); !seen[digest] {
			seen[digest] = true
			distinct = append(distinct, m)
		} else if err := s.exec(`DELETE FROM records WHERE seq = ?`, m.seq); err != nil {
			return err
		}
	}
	if len(distinct) == 1 {
		return nil
	}
	var places []string
	for _, m := range distinct[:min(len(distinct), 5)] {
		places = append(places, m.Origin.String())
	}
	if len(distinct) > len(places) {
		places = append(places, fmt.Sprintf("%d more", len(distinct)-len(places)))
	}
	problem := &sources.Problem{Reason: reason.DuplicateKey, Field: "key", Message: fmt.Sprintf(
		"The same key stands at %s, with different details. Apigee holds a key once: keep one.", strings.Join(places, " and "))}
	counted := false
	for _, m := range distinct {
		m.Problem = cmp.Or(m.Problem, problem)
		if err := s.store(m.seq, &m.Record); err != nil {
			return err
		}
		if err := s.exec(`UPDATE records SET is_repeat = ? WHERE seq = ?`, counted, m.seq); err != nil {
			return err
		}
		counted = counted || !m.LeftOut
	}
	return nil
}

// details point at the fields of an owner or an app, which each of its rows repeats.
type details struct {
	level      Level
	id         *string
	off        *bool
	attributes *map[string]string
	// exact fields must agree. Of loose ones, the first value wins.
	exact, loose map[string]*string
}

func ownerDetails(r *sources.Record) details {
	o := &r.Owner
	return details{level: OnOwner, id: &o.ID, off: &o.Inactive, attributes: &o.Attributes,
		loose: map[string]*string{"first_name": &o.FirstName, "last_name": &o.LastName, "user_name": &o.UserName}}
}

func appDetails(r *sources.Record) details {
	a := &r.App
	return details{level: OnApp, id: &a.ID, off: &a.Revoked, attributes: &a.Attributes, exact: map[string]*string{"callback_url": &a.CallbackURL}}
}

// An agreement gathers the one value of each field.
type agreement struct {
	values     map[string]string
	origins    map[string]sources.Origin
	attributes map[string]string
	problem    *sources.Problem
}

// note records a value, and reports whether it agrees with the first one.
func (a *agreement) note(field, value string, origin sources.Origin) bool {
	if _, known := a.values[field]; !known && value != "" {
		a.values[field], a.origins[field] = value, origin
	}
	return value == "" || a.values[field] == value
}

func (a *agreement) add(r *sources.Record, d details) {
	require := func(field, value string) {
		if !a.note(field, value, r.Origin) && a.problem == nil {
			a.problem = &sources.Problem{Reason: reason.RowsDisagree, Field: field, Message: fmt.Sprintf(
				"This %s has one %s at %s and another at %s. Give all its rows the same.", d.level, field, a.origins[field], r.Origin)}
		}
	}
	if !a.note("id", *d.id, r.Origin) && a.problem == nil {
		a.problem = &sources.Problem{Reason: reason.NameCollision, Field: string(d.level), Message: fmt.Sprintf(
			"Two different %[1]ss, at %[2]s and %[3]s, would get the same name and be merged. Rename one in the source, or tell them apart with --%[1]s-template.",
			d.level, a.origins["id"], r.Origin)}
	}
	// An invalid row may lack a status only because it was misread, but its "off" must be heard.
	if r.Problem == nil || *d.off {
		require(string(d.level)+"_status", fmt.Sprint(*d.off))
	}
	if r.Problem != nil {
		return
	}
	for field, value := range d.exact {
		require(field, *value)
	}
	for field, value := range d.loose {
		a.note(field, *value, r.Origin)
	}
	for _, name := range slices.Sorted(maps.Keys(*d.attributes)) {
		require(string(d.level)+"_attr."+name, (*d.attributes)[name])
		a.attributes[name] = (*d.attributes)[name]
	}
}

// agree gives every row of an owner or app the details that any of them has,
// or makes them all invalid if two contradict each other.
func (s *stage) agree(rows group, detailsOf func(*sources.Record) details) error {
	all := agreement{values: map[string]string{}, origins: map[string]sources.Origin{}, attributes: map[string]string{}}
	for m, err := range rows {
		if err != nil {
			return err
		}
		all.add(&m.Record, detailsOf(&m.Record))
	}
	for m, err := range rows {
		if err != nil {
			return err
		}
		if m.Problem != nil {
			continue
		}
		if m.Problem = all.problem; m.Problem == nil {
			all.fill(&m.Record, detailsOf(&m.Record))
		}
		if err := s.store(m.seq, &m.Record); err != nil {
			return err
		}
	}
	return nil
}

func (a *agreement) fill(r *sources.Record, d details) {
	*d.attributes = a.attributes
	for field, value := range d.exact {
		*value = a.values[field]
	}
	for _, field := range slices.Sorted(maps.Keys(d.loose)) {
		if value := d.loose[field]; *value != "" && *value != a.values[field] {
			r.Warnings = append(r.Warnings, sources.Problem{Reason: reason.NotCarried, Field: field, Message: fmt.Sprintf(
				"This %s has another %s at %s, and that one is used.", d.level, field, a.origins[field])})
		}
		*d.loose[field] = a.values[field]
	}
}
