package modeltest

import "maps"

// An opening aims a history's first command at a delicate spot. The rest is left to chance.
type opening int

const (
	anyOpening opening = iota
	// brokenHold and brokenReplacement stop the job while a key is down, and then move the source or the org.
	brokenHold
	brokenReplacement
	// busyApp has an admin work in an app whose keys all need holds.
	busyApp
	// editedWork has an admin change what the job has changed, before a rollback.
	editedWork
	// cutShort stops the job early, and resumes it on a source that has lost a row.
	cutShort
)

// needsSpecialRow reports whether the opening works only if the key differs from the org's in a certain way.
func (o opening) needsSpecialRow() bool { return o != anyOpening && o != cutShort }

// rowsFor turns a row into one that needs a hold or a replacement, and gives the org's copy of it.
func (d *dice) rowsFor(o opening, r row) (inSource, inOrg row) {
	r.revoked = d.chance(10)
	r.expiry = never
	r.scopes = nil
	r.grants["gold"] = approved
	inOrg = r
	inOrg.pilot = false
	inOrg.grants = maps.Clone(r.grants)
	inOrg.secret = firstSecret

	if o == editedWork {
		r.tier = pick(d, attributeValues()...)
		inOrg.tier = pick(d, "", "old")
	}
	if o == brokenReplacement {
		r.secret = "s2"
		inOrg.tier = pick(d, r.tier, "old")
	}
	if o != brokenReplacement || d.chance(30) {
		r.grants["silver"] = revoked
		delete(inOrg.grants, "silver")
	}
	if d.chance(25) {
		r.grants["vetted"] = approved
		delete(inOrg.grants, "vetted")
	}
	return r, inOrg
}

func (d *dice) firstEvents(o opening) []event {
	first := d.command(apply)
	events := append(d.edits(pick(d, 0, 0, 0, 1, 2)), event{command: first})
	key := d.favourite
	switch o {
	case anyOpening:
		return events
	case busyApp:
		admin := d.edit(pick(d, adminRevokes, adminRevokes, adminGrants, adminLabels, adminApproves))
		first.faults = []fault{{kind: adminCutsIn, at: d.moment(), edit: admin}}
		return events
	case editedWork:
		first.faults = nil
		admin := d.edit(pick(d, adminLabels, adminLabels, adminGrants))
		admin.subject = key
		return append(events, event{edit: admin}, event{command: d.command(rollback)})
	case cutShort:
		first.faults = []fault{{kind: killAfter, at: moment{writes: d.IntN(2), reads: allReads}}}
		first.thenFinish = false
		return append(events, event{edit: d.edit(sourceDeletes)}, event{command: d.command(resume)})
	case brokenHold:
		call := pick(d, "update key "+key, "update key "+key, "revoke product silver of "+key, "approve", "revoke key "+key)
		first.faults = []fault{d.stopAt(call)}
	case brokenReplacement:
		first.overwrite = true
		first.faults = []fault{d.stopAt(pick(d, "delete", "create", "create", "update") + " key " + key)}
	}
	first.strict = false
	first.thenFinish = d.chance(10)
	return append(events, d.editsWhileDown()...)
}

func (d *dice) stopAt(call string) fault {
	kind := pick(d, killBefore, killBefore, killAfter, killAfter, killAfter, refuseAlways, ignoreAlways, lateWrite)
	return fault{kind: kind, at: moment{call: call}, delay: 1 + d.IntN(6)}
}

// editsWhileDown may change what the source says of the favourite, and may then hide that from the job.
func (d *dice) editsWhileDown() []event {
	changing := d.edit(pick(d, sourceRevokes, sourceRevokes, sourceRevokes, sourceGrants, sourceExpires, sourceRotates))
	changing.subject = d.favourite
	hiding := d.edit(pick(d, sourceDeletes, sourceDeletes, sourceDamages, sourceSelects, sourceMoves))
	if hiding.kind != sourceSelects {
		hiding.subject = d.favourite
	}
	events := appendIf(nil, d.chance(55), event{edit: changing})
	events = appendIf(events, d.chance(65), event{edit: hiding})
	return append(events, d.edits(pick(d, 0, 0, 1))...)
}
