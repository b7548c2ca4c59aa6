package modeltest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

// judgeCommand checks promise 7: what the command said against what the org holds.
func (o *oracle) judgeCommand(r *run, res result, now facts) {
	// Race: a late write that the job never read again might as well have landed after the command.
	for _, late := range r.late {
		isAwaited := late.callsLeft > 0 && late.wasAcknowledged
		if isAwaited {
			o.races.landed[late.subject()] = true
		}
	}
	for subject := range o.races.landed {
		o.concede(subject)
	}
	if res.isClean() {
		clear(o.races.lifting)
		maps.DeleteFunc(o.races.deleting, func(key string, _ bool) bool { return res.says(key, migrate.Update, migrate.Remove) })
	}
	unfinished := o.unfinished
	o.unfinished = o.keysNotReached(r, res, now)
	if r.verb == resume && res.isClean() {
		o.checkNothingIsForgotten(unfinished, res)
	}
	switch {
	case res.err != nil:
	case r.verb != rollback:
		o.judgeMigration(r, res, now)
	case res.Failed == 0:
		o.judgeRollback(res, now)
	}
}

// keysNotReached lists the keys that a run had planned to create when it was stopped.
func (o *oracle) keysNotReached(r *run, res result, now facts) []string {
	hadBegun := r.verb != rollback && r.writes > 0
	if res.err == nil || !hadBegun {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(listedKeys), func(key string) bool {
		return now.has(key) || !r.plan.says(key, migrate.Create)
	})
}

func (o *oracle) checkNothingIsForgotten(unfinished []string, res result) {
	for _, key := range unfinished {
		isNamed := slices.ContainsFunc(res.Items, func(item migrate.Item) bool { return item.Key == maskedKey(key) })
		isWarnedOf := slices.ContainsFunc(res.Warnings, func(warning sources.Problem) bool {
			return warning.Reason == reason.SourceChanged && strings.Contains(warning.Message, maskedKey(key))
		})
		isMentioned := isNamed || isWarnedOf
		if o.source.row(key) == nil && !isMentioned {
			o.fail("7: resume forgets a pending key in silence", "%s has left the source", key)
		}
	}
}

// hasMoved reports whether the key may have changed after the job's last look at it.
func (o *oracle) hasMoved(key, app string) bool {
	return touches(o.races.edited, key, app) || touches(o.races.landed, key, app)
}

func (o *oracle) judgeMigration(r *run, res result, now facts) {
	hasBadRow := slices.ContainsFunc(o.source.rows, func(r row) bool { return r.damage != "" && o.source.isSelected(&r) })
	if hasBadRow && res.Invalid == 0 {
		o.fail("7: an invalid row is not reported", "%s", res)
	}
	mustNotWrite := r.strict && hasBadRow
	if mustNotWrite && r.writes > 0 {
		o.fail("7: --strict writes despite an invalid row", "%d writes", r.writes)
	}
	if r.wasStoppedByStrict(res) {
		return
	}

	for _, key := range listedKeys {
		o.checkItem(key, res, now)
	}
	o.checkRevocations(r, res, now)
	if res.isClean() {
		o.checkNothingIsDown(res, now)
		o.checkNothingIsLeft(now)
	}
}

func (o *oracle) checkItem(key string, res result, now facts) {
	r := o.source.wanted(key)
	if r == nil || o.hasMoved(key, r.app) {
		return
	}
	switch {
	case res.saysOfRow(r, migrate.Create, migrate.Update, migrate.Unchanged):
		if difference := o.source.differenceFrom(now, key, false); difference != "" {
			o.fail("7: a key is said to have arrived, but differs", "%s: %s", key, difference)
		}
	case res.saysOfRow(r, migrate.Expired):
		for _, a := range everyAccess {
			isThisKey := a.key == key && r.app == now.parent(key)
			if isThisKey && now.opens(a) {
				o.fail("7: a key is said to be expired, but works", "%s is open", a)
			}
		}
	case !res.saysOfRow(r, migrate.Invalid, migrate.Conflict, migrate.Failed):
		o.fail("7: a key is left behind", "%s has no final outcome", key)
	}
}

// checkRevocations holds whatever the key's outcome: a conflict does not excuse leaving open what the source revokes.
func (o *oracle) checkRevocations(r *run, res result, now facts) {
	for _, a := range everyAccess {
		if res.says(a.key, migrate.Failed) || o.hasMoved(a.key, now.parent(a.key)) {
			continue
		}
		// After a fault, a blocked key keeps its outcome, which is exit code 3 all the same.
		isReported := r.wasDisturbed() && res.says(a.key, migrate.Invalid, migrate.Conflict)
		if isReported || !o.mustRevoke(a, now) {
			continue
		}
		if now.opens(a) {
			o.fail("7: what the source revokes stays open", "%s is open", a)
		}
		// The job has seen the revocation, so a hold has become the real thing.
		delete(o.down, a)
	}
	for _, a := range o.slipped {
		if now.opens(a) && len(r.struck) == 1 {
			o.fail("2: a product that began to approve itself stays open", "%s is open", a)
		}
	}
}

func (o *oracle) checkNothingIsDown(res result, now facts) {
	for _, a := range everyAccess {
		outage, isDown := o.down[a]
		isOwed := isDown && !outage.optional
		if !isOwed || touches(o.races.lost, a.key, o.appOf(a.key, now)) {
			continue
		}
		r := o.source.row(a.key)
		mayBePruned := o.hasPruned && (r == nil || r.grants[a.product] == "")
		isKept := res.says(a.key, migrate.Keep) || res.warns(a.key, reason.RevocationKept)
		if !mayBePruned && !isKept {
			o.fail("7: a key is down after a clean "+string(continuation(o.command.verb)), "%s is still shut", a)
		}
	}
}

func (o *oracle) checkNothingIsLeft(now facts) {
	for _, key := range now.spares() {
		if !touches(o.races.lost, key, now.parent(key)) {
			o.fail("7: a generated or throwaway key is left", "in %s", now.parent(key))
		}
	}
	for key, old := range o.replaced {
		note := fact{key, fieldAttr + "note"}
		isLost := now.has(key) && old[note] != "" && now[note] == ""
		isOwed := o.baseline[note] != "" && !o.races.lost[key]
		if isLost && isOwed {
			o.fail("4: a replacement loses an attribute", "%v", note)
		}
	}
}

// judgeRollback is for a rollback that has no failed item.
func (o *oracle) judgeRollback(res result, now facts) {
	isInDoubt := func(subject string) bool {
		app := subject
		if isKey(subject) {
			app = o.appOf(subject, now)
		}
		wasRaced := o.hasMoved(subject, app) || touches(o.races.lost, subject, app)
		return wasRaced || touches(o.leftChanged, subject, app)
	}

	for _, a := range everyAccess {
		if isInDoubt(a.key) {
			continue
		}
		isExtra := now.opens(a) && !o.baseline.opens(a)
		if isExtra && !res.says(a.key, migrate.Keep) {
			o.fail("7: the job's access outlives a rollback", "%s is open", a)
		}
		hasAlwaysWorked := o.baseline.opens(a) && o.atStart.opens(a)
		if hasAlwaysWorked && !now.opens(a) {
			o.fail("4: a rollback shuts what worked before the job", "%s is shut", a)
		}
	}
	o.checkNothingIsDown(res, now)

	var left []string
	for _, c := range now.changesSince(o.baseline) {
		if !o.baseline.has(c.subject) {
			continue
		}
		left = append(left, c.subject)
		isAdded := strings.HasPrefix(c.field, fieldProduct) && c.from == "" && !isShut(c.to)
		mustBeUndone := c.field == fieldIn || strings.HasPrefix(c.field, fieldAttr) || isAdded
		// To update a revoked key may approve it, so its attributes may stay if the report says so.
		// So may one whose earlier value held a secret, which the checkpoint does not keep.
		cannotBeUndone := isShut(now.get(c.subject, fieldStatus)) || strings.Contains(c.from, hidden)
		isWarnedOf := cannotBeUndone && res.warns(c.subject, reason.NotUndone)
		isReported := isWarnedOf || res.says(c.subject, migrate.Keep)
		// A key that had expired cannot be created again as it was.
		wasDead := !now.has(c.subject) && o.baseline.get(c.subject, fieldExpiry) == past
		isExcused := isInDoubt(c.subject) || isReported || wasDead
		if mustBeUndone && !isExcused {
			o.fail("7: a change outlives a rollback", "%s", c)
		}
	}
	for _, subject := range left {
		o.leftChanged[subject] = true
	}
	o.excuse(func(access) bool { return true })
}

// differenceFrom names a field in which the org's key is not as its row, or returns "".
// Unless exact is set, the org may open further products.
func (s *source) differenceFrom(org facts, key string, exact bool) string {
	r := s.row(key)
	if r.expiry == past {
		// No key can be given a date in the past, so it is enough that it opens nothing.
		for _, product := range orgProducts {
			if org.parent(key) == r.app && org.opens(access{key, product.Name}) {
				return "it has expired in the source, but opens " + product.Name
			}
		}
		return ""
	}
	owner := ownerOf(r.app)
	want := facts{{key, fieldIn}: r.app, {key, fieldExpiry}: r.expiry}
	if r.expiry == lifetime {
		want[fact{key, fieldExpiry}] = soon
	}
	want.set(fact{key, fieldSecret}, r.secret)
	want.set(fact{key, fieldAttr + "tier"}, r.tier)
	want.set(fact{r.app, fieldAttr + "tier"}, s.tiers[r.app])
	want.set(fact{owner, fieldAttr + "tier"}, s.tiers[owner])
	for _, product := range orgProducts {
		at := fact{key, fieldProduct + product.Name}
		status := r.grants[product.Name]
		countsIfExtra := exact && org[at] == approved
		if status != "" || countsIfExtra {
			want[at] = status
		}
	}
	for at, value := range want {
		if org[at] != value {
			return fmt.Sprintf("%s of %s is %q, not %q", at.field, at.subject, org[at], value)
		}
	}

	for subject, isOff := range map[string]bool{key: r.revoked, r.app: s.off[r.app], owner: s.off[owner]} {
		if status := org.get(subject, fieldStatus); isShut(status) != isOff {
			return subject + " is " + status
		}
	}
	for _, scope := range r.scopes {
		if !slices.Contains(org.scopes(key), scope) {
			return "it lacks the scope " + scope
		}
	}
	return ""
}
