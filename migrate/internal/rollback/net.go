package rollback

import (
	"slices"

	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// A value is that of one field: a key's scopes, or else one Text.
type value []model.Text

func (v value) single() model.Text { return v[0] }

func (v value) equal(other value) bool {
	isInOther := func(text model.Text) bool { return slices.ContainsFunc(other, text.Equal) }
	return len(v) == len(other) && !slices.ContainsFunc(v, func(text model.Text) bool { return !isInOther(text) })
}

func valuesOf(edit model.Edit) (from, to value) {
	if edit.Field == model.Scopes {
		return edit.FromScopes, edit.ToScopes
	}
	return value{edit.From}, value{edit.To}
}

// A netEdit is what all of a job's edits to one field add up to.
type netEdit struct {
	name model.Text
	// before is the value that the job found. If someone changed the field between two edits, it is that person's.
	before value
	// left holds the value that the job left, or several if its last writes may or may not have happened.
	left []value
	// attachedInDoubt is set for a product whose attachment is unconfirmed. Any status that it has counts as the job's.
	attachedInDoubt bool

	lastFrom, lastTo value
}

// netEdits gives one for each product or attribute that the entries edit, and at most one for any other field.
func netEdits(entries history.Entries, field model.Field) []netEdit {
	var nets []netEdit
	for _, entry := range entries {
		for _, edit := range entry.Edits {
			if edit.Field != field {
				continue
			}
			i := slices.IndexFunc(nets, func(net netEdit) bool { return net.name.Equal(edit.Name) })
			if i < 0 {
				i = len(nets)
				nets = append(nets, netEdit{name: edit.Name})
			}
			nets[i].add(edit, entry.IsConfirmed())
		}
	}
	return nets
}

func (n *netEdit) add(edit model.Edit, isConfirmed bool) {
	from, to := valuesOf(edit)
	isFirst := n.left == nil
	// A write is repeated if it was acknowledged and had no effect. An attachment's reply would have shown that.
	isAttachment := edit.Field == model.Product && edit.From.Shown == ""
	isRepeat := from.equal(n.lastFrom) && to.equal(n.lastTo) && !isAttachment
	// No call makes a product pending. One that is has been so since it was attached, whatever the job expected or sent.
	wasPending := edit.Field == model.Product && edit.From.Shown == string(sources.Pending)
	isJobsDoing := isRepeat || wasPending || n.attachedInDoubt
	followsOn := isJobsDoing || slices.ContainsFunc(n.left, from.equal)
	if isFirst || !followsOn {
		n.before = from
	}

	n.left = []value{to}
	mayHaveHadNoEffect := !isConfirmed || wasPending || isRepeat
	if mayHaveHadNoEffect {
		n.left = append(n.left, from)
	}
	n.attachedInDoubt = !isConfirmed && edit.Field == model.Product && n.before.single().Shown == ""
	n.lastFrom = from
	n.lastTo = to
}

// is reports whether v stands for the field's current value, or for a key's scopes.
func (u *undo) is(v value, current ...string) bool {
	isInValue := func(text string) bool {
		return slices.ContainsFunc(v, func(t model.Text) bool { return u.redactor.Matches(t, text) })
	}
	return len(v) == len(current) && !slices.ContainsFunc(current, func(text string) bool { return !isInValue(text) })
}

// holdsJobsValue is false if someone else has changed the field since the job did.
func (u *undo) holdsJobsValue(net netEdit, current ...string) bool {
	return net.attachedInDoubt || slices.ContainsFunc(net.left, func(v value) bool { return u.is(v, current...) })
}

// shown is a value of the field with what the journal has blanked in it. A rollback has no source, so it may not know that key.
func (u *undo) shown(net netEdit, text string) string {
	for _, known := range slices.Concat(net.before, slices.Concat(net.left...)) {
		if known.Blanked && u.redactor.Matches(known, text) {
			return known.Shown
		}
	}
	return text
}
