package modeltest

import (
	"maps"
	"slices"
	"strings"
)

// judgeWrite checks promises 2 and 4 on one write of the job's.
func (o *oracle) judgeWrite(c *call, before, after facts) {
	if o.command.overwrite && o.source.wanted(c.key) != nil {
		maps.DeleteFunc(o.taken, func(at fact, _ bool) bool { return at.subject == c.key })
	}

	// Race: the admin's edit came after the job's last read.
	lost := o.races.lostBy(c, o.command.verb, before)
	for _, subject := range lost {
		isOverwritten := c.step != "approve app" && before.isWithin(subject, c.subject())
		if subject == c.subject() || isOverwritten {
			o.concede(subject)
		}
	}
	// Race: so did a late write of its own.
	if len(lost) == 0 && !o.races.hasLandedIn(c, before) {
		o.checkWrite(c, before, after)
	}
	o.noteWrite(c, before, after)
}

func (o *oracle) judgeLateWrite(late *lateCall, before, after facts) {
	if len(after.changesSince(before)) == 0 {
		return
	}
	switch {
	case late.callsLeft > 0:
		// Race: the command has ended, and can neither prevent this write nor report it.
		o.concede(late.subject())
		o.noteWrite(late.call, before, after)
		return
	case late.isSuperseded:
		// Race: the job looked, saw no effect and wrote again. Nothing can recall the first
		// write, so what it opens is held against the job only if it is still open at the end.
		o.noteWrite(late.call, before, after)
	default:
		o.judgeWrite(late.call, before, after)
	}
	o.races.landed[late.subject()] = true
}

func (o *oracle) checkWrite(c *call, before, after facts) {
	for _, a := range after.openedSince(before) {
		o.checkOpening(c, a, after)
	}
	for _, change := range after.changesSince(before) {
		if isSpare(change.subject) {
			continue
		}
		if change.field == fieldScopes && after.has(change.subject) {
			o.checkScopes(change, after)
		}
		if o.races.lost[change.subject] {
			continue
		}
		if o.command.verb == rollback {
			o.checkUndoing(change, after)
		} else {
			o.checkChange(change, before, after)
		}
	}
	if c.step == "revoke owner" {
		o.checkDeactivation(before, after)
	}
}

func (o *oracle) checkOpening(c *call, a access, now facts) {
	for _, gate := range now.gates(a) {
		if o.taken[gate] {
			o.fail("4: what an admin took away is back", "%s opens, though someone else had shut %v", a, gate)
		}
	}

	outage, isDown := o.down[a]
	isRevokedSince := o.source.denies(a) && !outage.wasDenied
	switch {
	case o.command.verb == rollback:
		// A rollback reads no source, so it knows only of the revocations that earlier runs saw.
		if !isDown {
			o.fail("2: a rollback gives access", "%s opens", a)
		}
	case isDown && !isRevokedSince:
	case o.source.gives(a):
		isUnlimited := len(now.scopes(a.key)) == 0
		if isUnlimited && len(o.source.row(a.key).scopes) > 0 {
			o.fail("2: a key's scopes widen", "%s opens with every scope", a)
		}
	case c.step == "update key" && o.races.edited[a.product]:
		// Race: the product began to approve itself after the job read it. The job has to shut it again.
		o.slipped = append(o.slipped, a)
	case isDown:
		o.fail("2: a hold is lifted against the source", "%s opens again", a)
	default:
		o.fail("2: access that the source does not give", "%s opens", a)
	}
}

// checkScopes rests on Apigee's rule that a key with no scopes has all those of its products.
func (o *oracle) checkScopes(c change, now facts) {
	key := c.subject
	allowed := slices.Concat(splitList(c.from), o.replaced[key].scopes(key), o.baseline.scopes(key))
	if r := o.source.row(key); r != nil && o.command.verb != rollback {
		allowed = append(allowed, r.scopes...)
	}
	scopes := splitList(c.to)
	if c.to == "" && !o.command.overwrite {
		allowed = splitList(c.from)
		for _, product := range orgProducts {
			if now.get(key, fieldProduct+product.Name) == approved {
				scopes = append(scopes, product.Scopes...)
			}
		}
	}
	for _, scope := range scopes {
		if !slices.Contains(allowed, scope) {
			o.fail("2: a key's scopes widen", "%s, which adds %s", c, scope)
		}
	}
}

// checkChange judges one fact that an apply or a resume has changed.
func (o *oracle) checkChange(c change, before, after facts) {
	isRemoved := !after.has(c.subject)
	_, isOwn := o.written[c.fact]
	// Before an app comes off hold, a key in it is shut if the source revokes it or may have, selected or not.
	app := before.parent(c.subject)
	mayBeRevoked := o.source.denies(access{key: c.subject}) || isShut(before.get(app, fieldStatus))
	isKeptShut := isShut(c.to) && o.touched[app] && mayBeRevoked
	switch {
	case isKeptShut:
	case !o.isInJob(c.subject, before):
		o.fail("4: a thing outside the job is changed", "%s", c)
	case isRemoved:
		mayReplace := isKey(c.subject) && o.command.overwrite
		isUnderWay := o.replaced[c.subject] != nil
		mayDelete := mayReplace || isUnderWay || !o.baseline.has(c.subject)
		if !mayDelete {
			o.fail("4: a thing that was there is deleted", "%s", c)
		}
	case strings.HasPrefix(c.field, fieldAttr):
		isFromSource := c.field == fieldAttr+"tier" && c.to != "" && c.to == o.sourceTier(c.subject)
		isPutBack := c.to == o.replaced[c.subject][c.fact] && c.to != ""
		isUndone := isOwn && c.to == o.baseline[c.fact]
		hasReason := isFromSource || isPutBack || isUndone
		if !hasReason {
			o.fail("4: an attribute is lost", "%s", c)
		}
	case strings.HasPrefix(c.field, fieldProduct):
		isPruned := c.to == "" && o.baseline[c.fact] != "" && !isOwn
		// Taking a product off and putting it on again is the only way to make it pending.
		isDenied := o.source.denies(access{c.subject, strings.TrimPrefix(c.field, fieldProduct)})
		mayPrune := o.command.prune || isDenied
		if isPruned && !mayPrune {
			o.fail("4: a product is pruned unasked", "%s", c)
		}
	}
}

// isInJob reports whether a selected row names the thing, or the job may have work under way on it.
func (o *oracle) isInJob(subject string, now facts) bool {
	for key := range o.touched {
		if key == subject || o.appOf(key, now) == subject {
			return true
		}
	}
	return slices.ContainsFunc(o.source.rows, func(r row) bool {
		return o.source.isSelected(&r) && touches(map[string]bool{subject: true}, r.key, r.app)
	})
}

func (o *oracle) sourceTier(subject string) string {
	if r := o.source.row(subject); r != nil {
		return r.tier
	}
	return o.source.tiers[subject]
}

// checkDeactivation can judge at once, since an owner is never put on hold.
func (o *oracle) checkDeactivation(before, after facts) {
	for _, a := range before.openedSince(after) {
		if !o.source.denies(a) {
			o.fail("4: switching off shuts someone else's key", "%s is shut", a)
		}
	}
}

// checkUndoing judges one fact that a rollback has changed. Statuses are judged at its end, as it may need holds.
func (o *oracle) checkUndoing(c change, now facts) {
	written, isOwn := o.written[c.fact]
	isProduct := strings.HasPrefix(c.field, fieldProduct)
	switch {
	case c.field == fieldIn && c.to == "":
		if o.baseline.parent(c.subject) == c.from {
			o.fail("4: a rollback deletes what was there", "%s", c)
		}
	case !now.has(c.subject):
		isAdminsWork := c.field == fieldProduct+adminProduct || !isKey(c.subject) && c.from == adminValue
		if isAdminsWork {
			o.fail("4: a rollback deletes an admin's work", "%s", c)
		}
	case c.field == fieldStatus, o.replaced[c.subject] != nil, o.leftChanged[c.subject]:
	case isProduct:
		wasThere := o.baseline[c.fact] != "" && o.baseline.has(c.subject)
		isStripped := c.to == "" && !isOwn
		if isStripped && wasThere {
			o.fail("4: a rollback strips a product that was there", "%s", c)
		}
	case c.field == fieldScopes:
		if !isOwn {
			o.fail("4: a rollback undoes what is not the job's", "%s", c)
		}
	case !isOwn, written != c.from:
		o.fail("4: a rollback undoes what is not the job's", "%s", c)
	}
}
