package apigee

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A Place says where an app was found.
type appPlace struct {
	// File is empty for a live organization.
	File string
	Line int
	// Owner is zero if it is not known.
	Owner ownerRef
	// Unbounded is for an Edge organization in which a key with no product may open everything.
	Unbounded bool
}

// Records returns one for each of the app's keys, and at least one for an app that is malformed.
func (d *directory) Records(app appJSON, at appPlace) []sources.Record {
	base := sources.Record{
		Origin: sources.Origin{File: at.File, Line: at.Line, ID: "app " + cmp.Or(string(app.Name), app.AppID, "with no name")},
		Name:   string(app.Name),
		App:    sources.App{Name: string(app.Name), ID: string(app.Name), CallbackURL: app.CallbackURL, Attributes: app.Attributes.byName()},
		Fields: map[string]string{"app_id": app.AppID, "developer_id": app.DeveloperID},
	}
	switch {
	case at.Owner != ownerRef{}:
		base.Origin.ID += " of " + at.Owner.Name
		d.setOwner(&base, at.Owner)
	case app.DeveloperID != "":
		base.Problem = adapter.Problem(reason.MissingOwner, "developerId", "The app's developer is known only by an id. Put developers.json of the same organization beside this file: apigeecli developers export writes it, and so does GET /developers?expand=true.")
		base.Name = "" // or the app would become an AppGroup of its own
	}
	var statusProblem *sources.Problem
	base.App.Revoked, statusProblem = isOff(&base, "app", app.Status)
	base.Problem = cmp.Or(base.Problem, statusProblem)
	if app.err != nil {
		base.Problem = adapter.Problem(reason.MalformedRecord, "", "The app cannot be read: %v.", app.err)
		if len(app.Keys) == 0 {
			return []sources.Record{base}
		}
	}
	records := make([]sources.Record, len(app.Keys))
	for i, key := range app.Keys {
		records[i] = key.record(base, at)
	}
	return records
}

func (k keyJSON) record(r sources.Record, at appPlace) sources.Record {
	r.Warnings = r.Warnings[:len(r.Warnings):len(r.Warnings)]
	const export = "Export the apps with their credentials, or read the organization itself with apigee:ORG or edge:ORG."
	switch {
	case k.err != nil:
		r.Key, r.Problem = k.Key, adapter.Problem(reason.MalformedRecord, "credentials", "The credential cannot be read: %v.", k.err)
		return r
	case k.Key.IsZero():
		r.Problem = cmp.Or(r.Problem, adapter.Problem(reason.MissingKey, "consumerKey", "The credential has no consumerKey. "+export))
		return r
	case input.IsPlaceholder(k.Key.Reveal()):
		r.Problem = adapter.Problem(reason.NotAKey, "consumerKey", "The consumerKey is a placeholder, not the value. "+export)
		return r
	case input.IsPlaceholder(k.Secret.Reveal()):
		r.Problem = adapter.Problem(reason.NotAKey, "consumerSecret", "The consumerSecret is a placeholder, not the value. "+export)
	case k.Secret.IsZero() && at.File == "":
		r.Problem = adapter.Problem(reason.InvalidSecret, "consumerSecret", "The organization gave the key without its secret. Read it with a role that may see secrets, such as roles/apigee.developerAdmin.")
	case k.Secret.IsZero():
		adapter.Warn(&r, reason.NotCarried, "consumerSecret", "The file has no consumerSecret for the key, so it gets a random one, and OAuth clients will fail. "+export)
	}
	r.Key, r.Secret, r.Scopes, r.Attributes = k.Key, k.Secret, k.Scopes, k.Attributes.byName()
	var statusProblem *sources.Problem
	r.Revoked, statusProblem = isOff(&r, "key", k.Status)
	r.Problem = cmp.Or(r.Problem, statusProblem, k.setProducts(&r), k.setExpiry(&r))
	if len(k.Products) == 0 && at.Unbounded {
		adapter.Warn(&r, reason.Reinterpreted, "apiProducts", "On Edge a key with no product may open every proxy, and on Apigee X it opens none. If its client is in use, give it a product.")
	}
	return r
}

func isOff(r *sources.Record, what string, word input.Text) (bool, *sources.Problem) {
	status, err := input.ParseStatus(string(word))
	if err != nil {
		return true, adapter.Problem(reason.InvalidStatus, "status", "The %s's status is not a known one. Write approved or revoked.", what)
	}
	if status == input.Pending {
		adapter.Warn(r, reason.Reinterpreted, "status", "The %s is pending, which in Apigee X only a product can be, so it arrives revoked. Approve it there when it is due.", what)
	}
	return status == input.Off || status == input.Pending, nil
}

func (k keyJSON) setProducts(r *sources.Record) *sources.Problem {
	for _, grant := range k.Products {
		status, err := input.ParseGrantStatus(string(grant.Status))
		switch {
		case grant.err != nil:
			return adapter.Problem(reason.MalformedRecord, "apiProducts", "One of the key's products cannot be read: %v.", grant.err)
		case grant.Product == "" || input.IsPlaceholder(string(grant.Product)):
			return adapter.Problem(reason.InvalidValue, "apiProducts", "One of the key's products has no name, or a placeholder for one. Fill in apiproduct.")
		case err != nil:
			return adapter.Problem(reason.InvalidStatus, "apiProducts", "The product %q has an unknown status. Write approved, revoked or pending.", grant.Product)
		}
		r.Products = append(r.Products, sources.Grant{Product: string(grant.Product), Status: status})
	}
	return nil
}

func (k keyJSON) setExpiry(r *sources.Record) *sources.Problem {
	const lastMillis, longestSeconds = 253402300799e3, 9e9 // what a date and a time.Duration can hold
	const firstSecond = 1e9                                // in 2001
	// Tools that pass JSON through floats may write 1.7e+12.
	number := func(text input.Text) (float64, bool) {
		n, err := strconv.ParseFloat(cmp.Or(strings.TrimSpace(string(text)), "-1"), 64)
		return n, err == nil && n >= -1
	}
	at, atOK := number(k.ExpiresAt)
	in, inOK := number(k.ExpiresIn)
	switch {
	case !atOK:
		return adapter.Problem(reason.InvalidExpiry, "expiresAt", "The expiresAt is neither a time in epoch milliseconds nor -1. Correct it.")
	case at >= firstSecond && at < firstSecond*100:
		// In milliseconds this is before 1974, and the key would be skipped as expired.
		return adapter.Problem(reason.InvalidExpiry, "expiresAt", "The expiresAt looks like epoch seconds, and Apigee writes milliseconds. Multiply it by 1000.")
	case at > 0:
		r.ExpiresAt = time.UnixMilli(int64(min(at, lastMillis))).UTC()
	case !inOK || in == 0 || in > longestSeconds:
		return adapter.Problem(reason.InvalidExpiry, "expiresInSeconds", "The expiresInSeconds is neither a number of seconds above 0 nor -1. Correct it.")
	case in > 0:
		r.Lifetime = time.Duration(in * float64(time.Second))
	}
	return nil
}
