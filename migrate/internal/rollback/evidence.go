package rollback

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// An entry says only that the job set out to do something. These functions weigh
// it against the org, so that a rollback does not delete what someone else made.

// What was created further than this from the moment of the job's entry, someone else created.
const longestCall = 15 * time.Minute

// jobCreated reports whether the job set out to create something at about the time that the org gives, if it gives one.
func jobCreated(entries history.Entries, createdAt apigee.Millis) bool {
	return slices.ContainsFunc(entries, func(e history.Entry) bool {
		timeFits := createdAt == 0 || createdAt.Time().Sub(e.At).Abs() < longestCall
		return e.Action == history.Create && timeFits
	})
}

// jobCreatedKey also asks for the job's secret, if the org shows secrets.
func jobCreatedKey(hasher model.Hasher, entries history.Entries, key apigee.Key) bool {
	if !jobCreated(entries, key.IssuedAt) {
		return false
	}
	if key.Secret.IsZero() {
		return true
	}
	secret := hasher.Secret(key.Key, key.Secret)
	return slices.ContainsFunc(entries, func(e history.Entry) bool { return bytes.Equal(e.Secret, secret[:]) })
}

// jobGaveAttributes is false if someone has added to an owner or app, or made it before the job's call went out.
func jobGaveAttributes(entries history.Entries, attributes apigee.Attributes) bool {
	for name := range attributes {
		gaveIt := func(e history.Entry) bool {
			changedIt := slices.ContainsFunc(e.Changes, func(c result.Change) bool { return c.Field == result.FieldAttr+name })
			return changedIt || slices.Contains(e.Attributes, name)
		}
		if !slices.ContainsFunc(entries, gaveIt) {
			return false
		}
	}
	return true
}

// jobGaveUserName is true for an AppGroup, which has none.
func jobGaveUserName(entries history.Entries, userName string) bool {
	gaveIt := func(e history.Entry) bool { return strings.EqualFold(e.UserName, userName) }
	return userName == "" || slices.ContainsFunc(entries, gaveIt)
}

// jobGaveProducts is false if someone has added a product to the key.
func jobGaveProducts(entries history.Entries, key apigee.Key) bool {
	for _, grant := range key.Products {
		isAttachment := func(c result.Change) bool { return c.Field == result.FieldProduct+grant.Product && c.From == "" }
		gaveIt := func(e history.Entry) bool {
			return slices.Contains(e.Products, grant.Product) || slices.ContainsFunc(e.Changes, isAttachment)
		}
		if !slices.ContainsFunc(entries, gaveIt) {
			return false
		}
	}
	return true
}

// isHalfReplaced reports whether the key has been created anew and lacks some of what it had.
func isHalfReplaced(hasher model.Hasher, entries history.Entries, key apigee.Key) bool {
	isLacking := func(grant apigee.Grant) bool { return key.Grant(grant.Product) != grant.Status }
	return slices.ContainsFunc(entries, func(e history.Entry) bool {
		if e.Action != history.Replace {
			return false
		}
		former := history.UnsealFormer(hasher, key.Key, e.Former)
		neverDeleted := former.Secret.Equal(key.Secret) && former.ExpiresAt == key.ExpiresAt
		return !neverDeleted && slices.ContainsFunc(former.Products, isLacking)
	})
}

// latestChangesFirst lists the job's changes in the order in which they are undone.
func latestChangesFirst(entries history.Entries) []result.Change {
	var changes []result.Change
	for _, entry := range slices.Backward(entries) {
		changes = append(changes, entry.Changes...)
	}
	return changes
}
