package rollback

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
)

// An entry says only that the job set out to do something. These functions weigh
// it against the org, so that a rollback does not delete what someone else made.

// clockSlack allows for the org's clock, and for a call that had no reply.
const clockSlack = 15 * time.Minute

// jobCreated reports whether the job set out to create something at about the time that the org gives, if it gives one.
func jobCreated(entries history.Entries, createdAt apigee.Millis) bool {
	return slices.ContainsFunc(entries, func(e history.Entry) bool { return e.Action == history.Create && fitsTime(e, createdAt) })
}

// fitsTime allows for a call that was throttled for long, if the entry says when it ended.
func fitsTime(e history.Entry, createdAt apigee.Millis) bool {
	if createdAt == 0 {
		return true
	}
	ended := e.At
	if e.IsConfirmed() {
		ended = e.ConfirmedAt
	}
	return createdAt.Time().After(e.At.Add(-clockSlack)) && createdAt.Time().Before(ended.Add(clockSlack))
}

// An authorship says who created a key.
type authorship int

const (
	byOthers authorship = iota
	// perhapsByJob is a key with the job's secret that came long after a call whose end is not known.
	perhapsByJob
	byJob
)

// authorOf asks for the job's secret as well as its time, if the org shows secrets.
func authorOf(hasher model.Hasher, entries history.Entries, key apigee.Key) authorship {
	secret := hasher.Secret(key.Key, key.Secret)
	author := byOthers
	for _, e := range entries {
		fitsSecret := key.Secret.IsZero() || bytes.Equal(e.Secret, secret[:])
		switch {
		case e.Action != history.Create, !fitsSecret:
		case fitsTime(e, key.IssuedAt):
			return byJob
		case !e.IsConfirmed() && key.IssuedAt.Time().After(e.At):
			author = perhapsByJob
		}
	}
	return author
}

// jobGaveAttributes is false if someone has added to an owner or app, or made it before the job's call went out.
func (u *undo) jobGaveAttributes(attributes apigee.Attributes) bool {
	for name := range attributes {
		setsIt := func(edit model.Edit) bool {
			return edit.Field == model.Attribute && u.redactor.Matches(edit.Name, name)
		}
		namesIt := func(stored string) bool { return u.redactor.Hasher.IsNamed(stored, name) }
		gaveIt := func(e history.Entry) bool {
			return slices.ContainsFunc(e.Attributes, namesIt) || slices.ContainsFunc(e.Edits, setsIt)
		}
		if !slices.ContainsFunc(u.entries, gaveIt) {
			return false
		}
	}
	return true
}

// jobGaveUserName is true for an AppGroup, which has none.
func (u *undo) jobGaveUserName(userName string) bool {
	gaveIt := func(e history.Entry) bool {
		return strings.EqualFold(e.UserName, userName) || u.redactor.Hasher.IsNamed(e.UserName, userName)
	}
	return userName == "" || slices.ContainsFunc(u.entries, gaveIt)
}

// jobGaveProducts is false if someone has added a product to the key, even if the job has carried it over a replacement.
func jobGaveProducts(entries history.Entries, key apigee.Key) bool {
	for _, grant := range key.Products {
		gaveIt := func(e history.Entry) bool { return slices.Contains(e.AttachedProducts(), grant.Product) }
		foundIt := func(e history.Entry) bool { return e.DeletesKeyWith(grant.Product) }
		given := slices.IndexFunc(entries, gaveIt)
		if given < 0 || slices.ContainsFunc(entries[:given], foundIt) {
			return false
		}
	}
	return true
}
