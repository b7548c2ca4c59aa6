package apigee

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// An appContext is what a reader knows about an app beyond its JSON.
type appContext struct {
	// file is empty for a live organization.
	file string
	line int
	// owner is zero if it is not known.
	owner ownerRef
	// unbounded is for an Edge organization in which a key with no product may open everything.
	unbounded bool
}

func (c appContext) isLive() bool { return c.file == "" }

// records returns one for each of the app's keys, and at least one for an app that is malformed.
func (d *directory) records(app appJSON, found appContext) []sources.Record {
	base := d.appRecord(app, found)
	if app.err != nil && len(app.Keys) == 0 {
		return []sources.Record{base}
	}

	// Without the clip, the keys would append their own warnings to one array.
	base.Warnings = slices.Clip(base.Warnings)
	records := make([]sources.Record, len(app.Keys))
	for i, key := range app.Keys {
		records[i] = base
		key.fill(&records[i], found)
	}
	return records
}

// appRecord returns what the records of all the app's keys share.
func (d *directory) appRecord(app appJSON, found appContext) sources.Record {
	name := string(app.Name)
	record := sources.Record{
		Origin: sources.Origin{File: found.file, Line: found.line, ID: "app " + cmp.Or(name, app.AppID, "with no name")},
		Name:   name,
		App:    sources.App{Name: name, ID: name, CallbackURL: app.CallbackURL, Attributes: app.Attributes.byName()},
		Fields: map[string]string{"app_id": app.AppID, "developer_id": app.DeveloperID},
	}

	switch {
	case !found.owner.isZero():
		record.Origin.ID += " of " + found.owner.name
		d.setOwner(&record, found.owner)
	case app.DeveloperID != "":
		record.Problem = adapter.Problem(reason.MissingOwner, "developerId",
			"The app's developer is known only by an id. Put developers.json of the same organization beside this file: "+
				"apigeecli developers export writes it, and so does GET /developers?expand=true.")
		record.Name = "" // or the app would become an AppGroup of its own
	}

	revoked, statusProblem := readStatus(&record, "app", app.Status)
	record.App.Revoked = revoked
	record.Problem = cmp.Or(record.Problem, statusProblem)
	if app.err != nil {
		record.Problem = adapter.Problem(reason.MalformedRecord, "", "The app cannot be read: %v.", app.err)
	}
	return record
}

const exportAdvice = "Export the apps with their credentials, or read the organization itself with apigee:ORG or edge:ORG."

// fill adds the key to a record that holds its app and its owner.
func (k keyJSON) fill(record *sources.Record, found appContext) {
	switch {
	case k.err != nil:
		record.Key = k.Key
		record.Problem = adapter.Problem(reason.MalformedRecord, "credentials", "The credential cannot be read: %v.", k.err)
		return
	case k.Key.IsZero():
		if record.Problem == nil {
			record.Problem = adapter.Problem(reason.MissingKey, "consumerKey",
				"The credential has no consumerKey. "+exportAdvice)
		}
		return
	case input.IsPlaceholder(k.Key.Reveal()):
		record.Problem = adapter.Problem(reason.NotAKey, "consumerKey",
			"The consumerKey is a placeholder, not the value. "+exportAdvice)
		return
	}

	record.Key = k.Key
	record.Secret = k.Secret
	record.Scopes = k.Scopes
	record.Attributes = k.Attributes.byName()

	// All four run, so that the record has every field and warning even if an earlier one finds a problem.
	secretProblem := k.checkSecret(record, found)
	revoked, statusProblem := readStatus(record, "key", k.Status)
	productProblem := k.setProducts(record)
	expiryProblem := k.setExpiry(record)
	record.Revoked = revoked
	record.Problem = cmp.Or(secretProblem, record.Problem, statusProblem, productProblem, expiryProblem)

	if len(k.Products) == 0 && found.unbounded {
		adapter.Warn(record, reason.Reinterpreted, "apiProducts",
			"On Edge a key with no product may open every proxy, and on Apigee X it opens none. "+
				"If its client is in use, give it a product.")
	}
}

// checkSecret lets a file leave the secret out, with a warning. A live organization always has one.
func (k keyJSON) checkSecret(record *sources.Record, found appContext) *sources.Problem {
	switch {
	case input.IsPlaceholder(k.Secret.Reveal()):
		return adapter.Problem(reason.NotAKey, "consumerSecret",
			"The consumerSecret is a placeholder, not the value. "+exportAdvice)
	case k.Secret.IsZero() && found.isLive():
		return adapter.Problem(reason.InvalidSecret, "consumerSecret",
			"The organization gave the key without its secret. "+
				"Read it with a role that may see secrets, such as roles/apigee.developerAdmin.")
	case k.Secret.IsZero():
		adapter.Warn(record, reason.NotCarried, "consumerSecret",
			"The file has no consumerSecret for the key, so it gets a random one, and OAuth clients will fail. "+
				exportAdvice)
	}
	return nil
}

// readStatus reads the status of an app or a key, as noun says. One that is pending or unknown counts as revoked.
func readStatus(record *sources.Record, noun string, text input.Text) (revoked bool, problem *sources.Problem) {
	status, err := input.ParseStatus(string(text))
	if err != nil {
		return true, adapter.Problem(reason.InvalidStatus, "status",
			"The %s's status is not a known one. Write approved or revoked.", noun)
	}
	if status == input.Pending {
		adapter.Warn(record, reason.Reinterpreted, "status",
			"The %s is pending, which in Apigee X only a product can be, so it arrives revoked. "+
				"Approve it there when it is due.", noun)
		return true, nil
	}
	return status == input.Off, nil
}

func (k keyJSON) setProducts(record *sources.Record) *sources.Problem {
	for _, grant := range k.Products {
		if grant.err != nil {
			return adapter.Problem(reason.MalformedRecord, "apiProducts",
				"One of the key's products cannot be read: %v.", grant.err)
		}
		product := string(grant.Product)
		if product == "" || input.IsPlaceholder(product) {
			return adapter.Problem(reason.InvalidValue, "apiProducts",
				"One of the key's products has no name, or a placeholder for one. Fill in apiproduct.")
		}
		status, err := input.ParseGrantStatus(string(grant.Status))
		if err != nil {
			return adapter.Problem(reason.InvalidStatus, "apiProducts",
				"The product %q has an unknown status. Write approved, revoked or pending.", product)
		}
		record.Products = append(record.Products, sources.Grant{Product: product, Status: status})
	}
	return nil
}

const (
	// lastEpochMilli is the end of the year 9999.
	lastEpochMilli = 253402300799e3
	// maxLifetimeSeconds is about what a time.Duration can hold.
	maxLifetimeSeconds = 9e9
)

// setExpiry takes expiresAt if that is a time, and otherwise expiresInSeconds.
func (k keyJSON) setExpiry(record *sources.Record) *sources.Problem {
	millis, ok := parseExpiry(k.ExpiresAt)
	// As milliseconds these are before 1974, and the key would be skipped as expired. As seconds they start in 2001.
	looksLikeSeconds := millis >= 1e9 && millis < 1e11
	switch {
	case !ok:
		return adapter.Problem(reason.InvalidExpiry, "expiresAt",
			"The expiresAt is neither a time in epoch milliseconds nor -1. Correct it.")
	case looksLikeSeconds:
		return adapter.Problem(reason.InvalidExpiry, "expiresAt",
			"The expiresAt looks like epoch seconds, and Apigee writes milliseconds. Multiply it by 1000.")
	case millis > 0:
		record.ExpiresAt = time.UnixMilli(int64(min(millis, lastEpochMilli))).UTC()
		return nil
	}

	seconds, ok := parseExpiry(k.ExpiresIn)
	inRange := seconds != 0 && seconds <= maxLifetimeSeconds
	if !ok || !inRange {
		return adapter.Problem(reason.InvalidExpiry, "expiresInSeconds",
			"The expiresInSeconds is neither a number of seconds above 0 nor -1. Correct it.")
	}
	if seconds > 0 {
		record.Lifetime = time.Duration(seconds * float64(time.Second))
	}
	return nil
}

// parseExpiry reads a number from -1 up, where -1 and no text mean never. It reads a float, because tools that pass
// JSON through floats may write 1.7e+12.
func parseExpiry(text input.Text) (number float64, ok bool) {
	trimmed := strings.TrimSpace(string(text))
	if trimmed == "" {
		return -1, true
	}
	number, err := strconv.ParseFloat(trimmed, 64)
	return number, err == nil && number >= -1
}
