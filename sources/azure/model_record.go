package azure

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

var subscriptionStates = []string{"active", "suspended", "submitted", "rejected", "cancelled", "expired"}

// send hands the sink both keys of a subscription: both work, and nothing says
// which one its client uses.
func (d *directory) send(sub resource, sink sources.Sink) error {
	if sub.isAllAccess() {
		d.counts.allAccess++
		return nil
	}
	shared := d.sharedRecord(sub)
	if sub.decodeErr != nil {
		shared.Problem = adapter.Malformed(sub.decodeErr)
		return sink.Add(shared)
	}

	for _, key := range keysToSend(sub.keyPair, &shared) {
		r := shared
		r.Origin.ID += ", " + key.field
		if problem := sub.checkKey(key.field, key.value, d.missingKeyAdvice); problem != nil {
			r.Problem = problem
		} else {
			r.Key = key.value
		}
		if err := sink.Add(r); err != nil {
			return err
		}
	}
	return nil
}

// A namedKey is a key and the field that it is in.
type namedKey struct {
	field string
	value sources.Secret
}

// keysToSend returns the pair's distinct keys, with a warning on r if one is
// missing. A pair with none gives one empty key, so that the subscription is reported.
func keysToSend(pair keyPair, r *sources.Record) []namedKey {
	primary := namedKey{"primaryKey", pair.PrimaryKey}
	secondary := namedKey{"secondaryKey", pair.SecondaryKey}
	warnOfMissing := func(key namedKey) {
		adapter.Warn(r, reason.NotCarried, key.field, "The entry has no %s. A client that uses that one will be refused.", key.field)
	}
	switch {
	case primary.value.Equal(secondary.value):
		return []namedKey{primary}
	case secondary.value.IsZero():
		warnOfMissing(secondary)
		return []namedKey{primary}
	case primary.value.IsZero():
		warnOfMissing(primary)
		return []namedKey{secondary}
	}
	return []namedKey{primary, secondary}
}

// sharedRecord is what the records of a subscription's two keys have in common.
func (d *directory) sharedRecord(sub resource) sources.Record {
	secrets := adapter.Secrets{sub.PrimaryKey, sub.SecondaryKey}
	sid := secrets.Safe(sub.name)
	loc := sub.location()
	r := sources.Record{Origin: sub.origin, Revoked: sub.state() != "active"}
	r.Origin.ID = strings.TrimSpace("subscription " + sid)

	claim := d.claim(sub)
	claim.Name = cmp.Or(secrets.Safe(claim.Name), sid)
	r.App.Name = d.appNames.Settle(&r, claim)
	r.App.ID = path.Join(loc.service, loc.workspace, sid)

	ownerProblem := d.setOwner(&r, sub)
	stateProblem := checkState(sub)
	product, scopeProblem := d.product(sub)
	if scopeProblem == nil {
		r.Products = []sources.Grant{{Product: product, Status: sources.Approved}}
	}
	r.Problem = cmp.Or(stateProblem, scopeProblem, ownerProblem)

	r.Attributes = secrets.Attributes(&r, map[string]string{
		"azure_subscription":    sub.name,
		"azure_created_date":    string(sub.CreatedDate),
		"azure_start_date":      string(sub.StartDate),
		"azure_expiration_date": string(sub.ExpirationDate),
		"azure_end_date":        string(sub.EndDate),
	})
	if sub.ExpirationDate != "" && !r.Revoked {
		adapter.Warn(&r, reason.Reinterpreted, "expirationDate",
			"Azure does not enforce the expirationDate, so the key does not expire. "+
				"The date is kept as the attribute azure_expiration_date.")
	}
	r.Fields = secrets.Fields(map[string]string{
		"name":        r.App.Name,
		"sid":         sub.name,
		"displayName": string(sub.DisplayName),
		"userId":      sub.userID(),
		"product":     product,
		"workspace":   loc.workspace,
	})
	return r
}

// setOwner sets r's owner, and the Name that the mapping gives an owner who has none. r has its app already.
func (d *directory) setOwner(r *sources.Record, sub resource) *sources.Problem {
	owner, problem := d.owner(sub)
	r.Owner = owner
	r.Name = r.App.Name
	switch {
	case sub.OwnerID == "":
		// A standalone subscription is its own owner.
		r.Owner.ID = r.App.ID
	case owner.Name == "":
		r.Name = "user-" + sub.userID()
		if !d.usersListed {
			d.counts.ownerByID++
		}
	}
	return problem
}

func checkState(sub resource) *sources.Problem {
	if slices.Contains(subscriptionStates, sub.state()) {
		return nil
	}
	return adapter.Problem(reason.InvalidStatus, "state",
		"The state is not one of %s. In PowerShell, export with ConvertTo-Json -EnumsAsStrings.",
		strings.Join(subscriptionStates, ", "))
}
