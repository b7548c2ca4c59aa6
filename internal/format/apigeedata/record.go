package apigeedata

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/format/saved"
	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A Place says where an app was found.
type Place struct {
	// File is empty for a live organization.
	File string
	Line int
	// Owner is zero if it is not known.
	Owner Ref
	// Unbounded is for an Edge organization in which a key with no product may open everything.
	Unbounded bool
}

// Records returns one for each of the app's keys, and at least one for an app that is malformed.
func (d *Directory) Records(app App, at Place) []sources.Record {
	base := sources.Record{
		Origin: sources.Origin{File: at.File, Line: at.Line, ID: "app " + cmp.Or(string(app.Name), app.AppID, "with no name")},
		Name:   string(app.Name),
		App:    sources.App{Name: string(app.Name), ID: string(app.Name), CallbackURL: app.CallbackURL, Attributes: app.Attributes.byName()},
		Fields: map[string]string{"app_id": app.AppID, "developer_id": app.DeveloperID},
	}
	switch {
	case at.Owner != Ref{}:
		base.Origin.ID += " of " + at.Owner.Name
		d.setOwner(&base, at.Owner)
	case app.DeveloperID != "":
		base.Problem = problem(reason.MissingOwner, "developerId", "The app's developer is known only by an id. Put developers.json of the same organization beside this file: apigeecli developers export writes it, and so does GET /developers?expand=true.")
		base.Name = "" // or the app would become an AppGroup of its own
	}
	var statusProblem *sources.Problem
	base.App.Revoked, statusProblem = isOff(&base, "app", app.Status)
	base.Problem = cmp.Or(base.Problem, statusProblem)
	if app.err != nil {
		base.Problem = problem(reason.MalformedRecord, "", "The app cannot be read: %v.", app.err)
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

func (k Key) record(r sources.Record, at Place) sources.Record {
	r.Warnings = r.Warnings[:len(r.Warnings):len(r.Warnings)]
	const export = "Export the apps with their credentials, or read the organization itself with apigee:ORG or edge:ORG."
	switch {
	case k.err != nil:
		r.Key, r.Problem = k.Key, problem(reason.MalformedRecord, "credentials", "The credential cannot be read: %v.", k.err)
		return r
	case k.Key.IsZero():
		r.Problem = cmp.Or(r.Problem, problem(reason.MissingKey, "consumerKey", "The credential has no consumerKey. "+export))
		return r
	case saved.IsPlaceholder(k.Key.Reveal()):
		r.Problem = problem(reason.NotAKey, "consumerKey", "The consumerKey is a placeholder, not the value. "+export)
		return r
	case saved.IsPlaceholder(k.Secret.Reveal()):
		r.Problem = problem(reason.NotAKey, "consumerSecret", "The consumerSecret is a placeholder, not the value. "+export)
	case k.Secret.IsZero() && at.File == "":
		r.Problem = problem(reason.InvalidSecret, "consumerSecret", "The organization gave the key without its secret. Read it with a role that may see secrets, such as roles/apigee.developerAdmin.")
	case k.Secret.IsZero():
		warn(&r, reason.NotCarried, "consumerSecret", "The file has no consumerSecret for the key, so it gets a random one, and OAuth clients will fail. "+export)
	}
	r.Key, r.Secret, r.Scopes, r.Attributes = k.Key, k.Secret, k.Scopes, k.Attributes.byName()
	var statusProblem *sources.Problem
	r.Revoked, statusProblem = isOff(&r, "key", k.Status)
	r.Problem = cmp.Or(r.Problem, statusProblem, k.setProducts(&r), k.setExpiry(&r))
	if len(k.Products) == 0 && at.Unbounded {
		warn(&r, reason.Reinterpreted, "apiProducts", "On Edge a key with no product may open every proxy, and on Apigee X it opens none. If its client is in use, give it a product.")
	}
	return r
}

func isOff(r *sources.Record, what string, word input.Text) (bool, *sources.Problem) {
	status, err := input.ParseStatus(string(word))
	if err != nil {
		return true, problem(reason.InvalidStatus, "status", "The %s's status is not a known one. Write approved or revoked.", what)
	}
	if status == input.Pending {
		warn(r, reason.Reinterpreted, "status", "The %s is pending, which in Apigee X only a product can be, so it arrives revoked. Approve it there when it is due.", what)
	}
	return status == input.Off || status == input.Pending, nil
}

var grantStatuses = map[input.Status]sources.GrantStatus{
	input.Unstated: sources.Approved, input.On: sources.Approved, input.Off: sources.Revoked, input.Pending: sources.Pending,
}

func (k Key) setProducts(r *sources.Record) *sources.Problem {
	for _, grant := range k.Products {
		status, err := input.ParseStatus(string(grant.Status))
		switch {
		case grant.Product == "" || saved.IsPlaceholder(string(grant.Product)):
			return problem(reason.InvalidValue, "apiProducts", "One of the key's products has no name, or a placeholder for one. Fill in apiproduct.")
		case err != nil:
			return problem(reason.InvalidStatus, "apiProducts", "The product %q has an unknown status. Write approved, revoked or pending.", grant.Product)
		}
		r.Products = append(r.Products, sources.Grant{Product: string(grant.Product), Status: grantStatuses[status]})
	}
	return nil
}

func (k Key) setExpiry(r *sources.Record) *sources.Problem {
	const lastMillis, longestSeconds = 253402300799e3, 9e9 // what a date and a time.Duration can hold
	// Tools that pass JSON through floats may write 1.7e+12.
	number := func(text input.Text) (float64, bool) {
		n, err := strconv.ParseFloat(cmp.Or(strings.TrimSpace(string(text)), "-1"), 64)
		return n, err == nil && n >= -1
	}
	at, atOK := number(k.ExpiresAt)
	in, inOK := number(k.ExpiresIn)
	switch {
	case !atOK:
		return problem(reason.InvalidExpiry, "expiresAt", "The expiresAt is neither a time in epoch milliseconds nor -1. Correct it.")
	case at > 0:
		r.ExpiresAt = time.UnixMilli(int64(min(at, lastMillis))).UTC()
	case !inOK || in == 0 || in > longestSeconds:
		return problem(reason.InvalidExpiry, "expiresInSeconds", "The expiresInSeconds is neither a number of seconds above 0 nor -1. Correct it.")
	case in > 0:
		r.Lifetime = time.Duration(in * float64(time.Second))
	}
	return nil
}

func problem(code sources.Reason, field, format string, args ...any) *sources.Problem {
	return &sources.Problem{Reason: code, Field: field, Message: fmt.Sprintf(format, args...)}
}

func warn(r *sources.Record, code sources.Reason, field, format string, args ...any) {
	r.Warnings = append(r.Warnings, *problem(code, field, format, args...))
}
