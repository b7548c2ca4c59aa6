package modeltest

import (
	"bytes"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
)

// races knows what the job cannot have seen. Apigee has no conditional writes, so four races cannot be won:
//
//   - An admin's edit between the job's last read of a thing and its write: see lostBy.
//   - An admin's revocation of something on hold. It changes no fact, so the oracle never hears of it either.
//     To the job a thing is on hold from when it sends the revocation until it has confirmed the lift: see lifting.
//   - An admin's edit that looks like a write of the job's whose end is open: an approval that had no
//     effect, or the removal of a key that is being replaced, or of its product. See approving and deleting.
//   - A late write that lands after the command has ended, after its last read of the thing, or after
//     the job has given the write up and sent it again: see judgeLateWrite.
type races struct {
	// unseen has what an admin has edited during this command, and the job has not read since.
	unseen map[string]bool
	// overdue has the unseen keys that the job has left lying while it wrote to
	// others. They were not "just read", so the job has to read them again.
	overdue map[string]bool
	// begun has all that this command has written to.
	begun map[string]bool
	// edited has all that an admin has edited during this command, products included.
	edited map[string]bool
	// unlocked has the owners and apps among them that the admin has switched on.
	unlocked map[string]bool
	// landed has what a late write has changed, and the job has not read since.
	landed map[string]bool
	// lifting has the keys and apps that the job has approved, until it has read them and lived to make another
	// call, and those whose status it has set with no effect. The value is whether it has read them.
	// A command that ends clean has settled them all.
	lifting map[string]bool
	// approving has the keys whose last approval by the job had no effect. An org may answer with an error and act later.
	approving map[string]bool
	// deleting has the keys that the job has set out to delete until a command that ends clean reports them as done.
	deleting map[string]bool
	// lost has the things on which a race was lost. Whose their fields are can no longer be told.
	lost map[string]bool
}

func newRaces() races {
	r := races{lost: map[string]bool{}, lifting: map[string]bool{}, approving: map[string]bool{}, deleting: map[string]bool{}}
	r.begin()
	return r
}

func (r *races) begin() {
	r.unseen = map[string]bool{}
	r.overdue = map[string]bool{}
	for subject := range r.lifting {
		r.lifting[subject] = false
	}
	r.begun = map[string]bool{}
	r.edited = map[string]bool{}
	r.unlocked = map[string]bool{}
	r.landed = map[string]bool{}
}

func (r *races) noteEdit(c change) {
	r.edited[c.subject] = true
	r.unseen[c.subject] = true
	if c.field == fieldStatus && isShut(c.from) {
		r.unlocked[c.subject] = true
	}
}

// looksLikeJobs reports whether an admin's edit could as well be what a write of the job's has left.
func (r *races) looksLikeJobs(c change) bool {
	switch {
	case c.field == fieldStatus:
		return r.approving[c.subject] && isShut(c.from)
	case c.field == fieldIn, strings.HasPrefix(c.field, fieldProduct):
		return r.deleting[c.subject] && c.to == ""
	}
	return false
}

func (r *races) noteCall() {
	maps.DeleteFunc(r.lifting, func(_ string, wasRead bool) bool { return wasRead })
}

// noteSent is called after each call, whatever came of it.
func (r *races) noteSent(c *call, now facts) {
	isShutNow := isShut(now.get(c.subject(), fieldStatus))
	revokesInVain := slices.Contains([]string{"revoke key", "revoke app"}, c.step) && !isShutNow
	approvesInVain := c.step == "approve key" && isShutNow
	if revokesInVain || approvesInVain {
		r.lifting[c.subject()] = false
	}
	if c.step == "approve key" {
		r.approving[c.key] = approvesInVain
	}
	if c.step == "delete key" {
		r.deleting[c.key] = true
	}
}

func (r *races) noteRead(c *call, reply *httptest.ResponseRecorder, now facts) {
	if reply.Code != http.StatusOK && reply.Code != http.StatusNotFound {
		return
	}
	isShown := func(subject string, _ bool) bool { return shows(c, reply.Body.Bytes(), subject, now) }
	maps.DeleteFunc(r.unseen, isShown)
	maps.DeleteFunc(r.overdue, isShown)
	maps.DeleteFunc(r.landed, isShown)
	for subject := range r.lifting {
		isOwnLift := r.begun[subject]
		r.lifting[subject] = isOwnLift && isShown(subject, true)
	}
}

func shows(c *call, body []byte, subject string, now facts) bool {
	switch {
	case c.subject() == subject && c.step != "list app":
		return true
	case !now.has(subject):
		return false
	case isKey(subject):
		return bytes.Contains(body, []byte(`"`+keyValue(subject)+`"`))
	case isApp(subject):
		return c.step == "list app" && bytes.Contains(body, []byte(`"name":"`+nameOf(subject)+`"`))
	}
	return c.step == "list owner" && bytes.Contains(body, []byte(`"`+subject+`"`))
}

// lostBy lists the admin's edits that the write runs into blind.
func (r *races) lostBy(c *call, by verb, before facts) []string {
	// A rollback deletes the job's own keys on the strength of its one read of their app.
	needsNoReread := by == rollback && c.step == "delete key"
	var lost []string
	for subject := range r.unseen {
		isTarget := subject == c.key && (needsNoReread || !r.overdue[subject])
		isUnlocked := r.unlocked[subject] && (subject == c.app || subject == c.owner)
		isInside := c.key == "" && before.isWithin(subject, c.subject())
		isSweptAlong := isInside && (subject == c.subject() || !strings.HasPrefix(c.step, "update"))
		isRace := isTarget || isUnlocked || isSweptAlong
		lost = appendIf(lost, isRace, subject)

		turnsElsewhere := c.key != "" && c.key != subject && !isSpare(c.key)
		if turnsElsewhere && !r.begun[subject] {
			r.overdue[subject] = true
		}
	}
	r.begun[c.subject()] = true
	if c.step == "approve key" || c.step == "approve app" {
		r.lifting[c.subject()] = false
	}
	return lost
}

// hasLandedIn reports whether a late write has changed the call's key, or a key of the app that it is on.
func (r *races) hasLandedIn(c *call, now facts) bool {
	for subject := range r.landed {
		isInApp := c.key == "" && now.parent(subject) == c.app
		if subject == c.key || isInApp {
			return true
		}
	}
	return false
}

// touches reports whether the set has the key, its app or its owner.
func touches(set map[string]bool, key, app string) bool {
	return set[key] || set[app] || set[ownerOf(app)]
}
