package modeltest

import (
	"strings"
	"testing"
)

// These histories are drawn about once in 20,000 times, too seldom for the quick run to meet them.
var rareHistories = map[string]history{
	"an attribute is added to a key between its creation and its update": {
		org:    rows(k1("gold:revoked").expiring(past)),
		source: rows(k1("")),
		events: events(overwriting(apply, fault{
			kind: adminCutsIn, at: moment{call: "read key k1", skip: 1}, edit: edit{adminLabels, "k1", "note"},
		})),
	},
	"an expired key works again behind a finished job": {
		org:    rows(k1("silver:approved")),
		source: rows(k1("")),
		events: events(
			running(apply), editing(adminRevokes, ""), editing(sourceExpires, past),
			running(resume), editing(adminApproves, ""), running(resume)),
	},
	"a finished key is in conflict, and must be revoked all the same": {
		source: rows(k1("silver:approved")),
		events: events(
			editing(sourceRevokes, ""), running(apply),
			editing(adminApproves, ""), editing(adminGrants, "silver:revoked"), running(resume)),
	},
	"the source drops a new product while its key is deleted": {
		org:    rows(k1("")),
		source: rows(k1("vetted:approved").rotated()),
		events: events(overwriting(apply, striking(killBefore, "create key")), editing(sourceGrants, "vetted:"), running(apply)),
	},
	"the source drops a product while a dead key is renewed": {
		org:    rows(k1("gold:approved").expiring(past)),
		source: rows(k1("gold:approved")),
		events: events(overwriting(apply, striking(killAfter, "create key")), editing(sourceGrants, "gold:"), running(resume)),
	},
	"the source drops a product while a renewed key is on hold": {
		org:    rows(k1("gold:approved").expiring(past)),
		source: rows(k1("gold:approved silver:revoked")),
		events: events(overwriting(apply, striking(refuseAlways, "revoke product")), editing(sourceGrants, "gold:"), overwriting(resume)),
	},
	"a late update clears the scopes of a key on hold": {
		source: rows(k1("gold:revoked vetted:approved").scoped("read")),
		events: events(running(apply, fault{kind: lateWrite, at: moment{call: "update key"}, delay: 3})),
	},
	"a product turns auto just before it is attached, and is rolled back": {
		org:    rows(k1("")),
		source: rows(k1("vetted:approved")),
		events: events(
			running(apply, fault{kind: adminCutsIn, at: moment{call: "update key"}, edit: edit{adminSetsPolicy, "vetted", "auto"}}),
			running(rollback)),
	},
	"a pending product of the org's turns auto during a replacement": {
		org:    rows(k1("gold:revoked vetted:pending")),
		source: rows(k1("").rotated()),
		events: events(overwriting(apply, fault{
			kind: adminCutsIn, at: moment{call: "update key", skip: 1}, edit: edit{adminSetsPolicy, "vetted", "auto"},
		})),
	},
	"a new key loses its scopes with a product while it is on hold": {
		source: rows(k1("gold:revoked silver:approved").scoped("read", "write")),
		events: events(running(apply, fault{kind: adminCutsIn, at: moment{call: "revoke product"}, edit: edit{adminGrants, "k1", "gold:"}})),
	},
	"an app gains an attribute while a rollback deletes its key": {
		source: rows(k1("")),
		events: events(running(apply), running(rollback,
			fault{kind: adminCutsIn, at: moment{call: "delete key"}, edit: edit{adminLabels, "team/api", "tier"}},
			striking(spoilReply, "delete key"))),
	},
	"a key without products that left the source is in the way of an app's hold": {
		switches: []string{"update-approves-key"},
		source:   rows(k1("silver:revoked"), k1("gold:revoked").named("k2")),
		events: events(
			running(apply, striking(killAfter, "update key")), editing(sourceDeletes, ""),
			event{command: &command{verb: apply, thenRepeat: true}}),
	},
	"a rollback knows the update test's answer": {
		org:    rows(k1("gold:approved").scoped("write").in("ada@example.com/ios")),
		source: rows(k1("gold:approved").scoped("read", "write").in("ada@example.com/ios").shut()),
		events: events(running(apply, striking(ignoreOnce, "revoke spare key")), running(rollback)),
	},
	"a late deletion wipes out a replacement, which is rolled back": {
		org:    rows(k1("silver:approved")),
		source: rows(k1("").rotated()),
		events: events(overwriting(apply, fault{kind: lateWrite, at: moment{call: "delete key"}, delay: 5}), running(rollback)),
	},
	"a rollback meets a key of the job's that has kept an admin's product over a replacement": {
		source: rows(k1("").expiring(lifetime)),
		events: events(
			running(apply), editing(adminGrants, adminProduct+":approved"), editing(sourceExpires, ""),
			overwriting(apply), running(rollback)),
	},
	"the approval of a product that a replaced key keeps has no effect": {
		org:    rows(k1("vetted:approved")),
		source: rows(k1("").rotated()),
		events: events(overwriting(apply, striking(ignoreOnce, "approve product"))),
	},
	"verify meets a replaced key whose end was not recorded": {
		org:    rows(k1("gold:approved")),
		source: rows(k1("").rotated()),
		events: events(event{command: &command{
			verb: apply, flags: flags{overwrite: true}, faults: []fault{striking(killAfter, "update key")}, thenVerify: true,
		}}),
	},
	"an admin revokes a key whose hold the update test has lifted": {
		switches: []string{"update-approves-key"},
		source:   rows(k1("gold:approved silver:revoked")),
		events:   events(running(apply, striking(killAfter, "approve app")), editing(adminRevokes, ""), running(apply)),
	},
	"a rollback meets a key that was never deleted": {
		org:    rows(k1("gold:approved").shut()),
		source: rows(k1("").shut().rotated()),
		events: events(overwriting(apply, striking(killBefore, "delete key")), editing(adminApproves, ""), running(rollback)),
	},
	"a rollback meets a replaced key that an admin deleted and the job made again": {
		org:    rows(k1("gold:approved")),
		source: rows(k1("gold:approved").rotated()),
		events: events(editing(sourceLabels, "b"), overwriting(apply), editing(adminDeletes, ""), running(apply), running(rollback)),
	},
	"a rollback meets a product that can no longer be pending": {
		org:    rows(k1("vetted:pending")),
		source: rows(k1("vetted:approved")),
		events: events(running(apply), event{edit: edit{adminSetsPolicy, "vetted", "auto"}}, running(rollback)),
	},
	"a rollback meets a product whose revocations had no effect": {
		org:    rows(k1("")),
		source: rows(k1("silver:revoked vetted:approved").shut()),
		events: events(running(apply, striking(ignoreAlways, "revoke product")), editing(adminApproves, ""), running(rollback)),
	},
}

func TestRareHistoriesKeepThePromises(t *testing.T) {
	for name, h := range rareHistories {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := play(newRig(t), h.clone())
			if w.failure != nil {
				t.Errorf("promise %s\n%s\nBROKEN: %s", w.failure.kind, strings.Join(w.story, "\n"), w.failure.detail)
			}
		})
	}
}

// k1 is the usual key of these histories. grants is like "gold:approved silver:revoked".
func k1(grants string) row {
	r := row{key: "k1", app: "team/api", secret: firstSecret, grants: map[string]string{}}
	for grant := range strings.FieldsSeq(grants) {
		product, status, _ := strings.Cut(grant, ":")
		r.grants[product] = status
	}
	return r
}

func (r row) expiring(when string) row {
	r.expiry = when
	return r
}

func (r row) named(key string) row {
	r.key = key
	return r
}

func (r row) in(app string) row {
	r.app = app
	return r
}

func (r row) rotated() row {
	r.secret = "s2"
	return r
}

func (r row) scoped(scopes ...string) row {
	r.scopes = scopes
	return r
}

func (r row) shut() row {
	r.revoked = true
	return r
}

func rows(all ...row) []row { return all }

func events(all ...event) []event { return all }

func editing(kind editKind, value string) event { return event{edit: edit{kind, "k1", value}} }

func running(v verb, faults ...fault) event { return event{command: &command{verb: v, faults: faults}} }

func overwriting(v verb, faults ...fault) event {
	return event{command: &command{verb: v, flags: flags{overwrite: true}, faults: faults}}
}

func striking(kind faultKind, call string) fault { return fault{kind: kind, at: moment{call: call}} }
