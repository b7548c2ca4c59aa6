package azuredata

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

var (
	subscriptionStates = []string{"active", "suspended", "submitted", "rejected", "cancelled", "expired"}
	userStates         = []string{"active", "blocked", "pending", "deleted"}
)

func (r Resource) state() string { return adapter.Word(r.State) }

func (r Resource) created() time.Time {
	// The date only ranks subscriptions of one name, and the sid does where it cannot be read.
	created, _ := input.Dates{}.Parse(string(r.CreatedDate))
	return created
}

// IsAllAccess reports whether r is the built-in subscription, or another that is scoped to the service itself.
func (r Resource) IsAllAccess() bool {
	scope := locate(string(r.Scope))
	return r.Name == "master" || strings.Contains(string(r.Scope), "/") && scope.kind == "" && scope.workspace == ""
}

// checkKey returns why value is not one of r's keys, or nil.
func (r Resource) checkKey(field string, value sources.Secret, advice string) *sources.Problem {
	// The id holds both the sid and the GUID of the Azure subscription.
	return adapter.CheckKey(field, value, advice, append(strings.Split(r.ID, "/"), r.Name)...)
}

func (r Resource) holdsKey() bool {
	return r.checkKey("", r.PrimaryKey, "") == nil || r.checkKey("", r.SecondaryKey, "") == nil
}

// Send hands the sink both keys of a subscription: both work, and nothing says
// which one its client uses.
func (d *Directory) Send(s Resource, sink sources.Sink) error {
	if s.IsAllAccess() {
		d.allAccess++
		return nil
	}
	shared := d.record(s)
	if s.Damage != nil {
		shared.Problem = adapter.Malformed(s.Damage)
		return sink.Add(shared)
	}
	slots := []struct {
		field string
		value sources.Secret
	}{{"primaryKey", s.PrimaryKey}, {"secondaryKey", s.SecondaryKey}}
	switch {
	case s.PrimaryKey.Equal(s.SecondaryKey):
		slots = slots[:1]
	case s.SecondaryKey.IsZero():
		adapter.Warn(&shared, reason.NotCarried, "secondaryKey", "The entry has no secondaryKey. A client that uses that one will be refused.")
		slots = slots[:1]
	case s.PrimaryKey.IsZero():
		adapter.Warn(&shared, reason.NotCarried, "primaryKey", "The entry has no primaryKey. A client that uses that one will be refused.")
		slots = slots[1:]
	}
	for _, slot := range slots {
		r := shared
		r.Origin.ID += ", " + slot.field
		if problem := s.checkKey(slot.field, slot.value, d.Advice); problem != nil {
			r.Problem = problem
		} else {
			r.Key = slot.value
		}
		if err := sink.Add(r); err != nil {
			return err
		}
	}
	return nil
}

// record is what a subscription's two keys share.
func (d *Directory) record(s Resource) sources.Record {
	secrets := adapter.Secrets{s.PrimaryKey, s.SecondaryKey}
	claim, own, user := d.claim(s), s.place(), s.resolve(s.OwnerID).name
	if secrets.Safe(claim.Name) == "" {
		claim.Name = secrets.Safe(s.Name)
	}
	r := sources.Record{Origin: s.Origin, Revoked: s.state() != "active"}
	r.Origin.ID = strings.TrimSpace("subscription " + secrets.Safe(s.Name))
	r.App = sources.App{Name: d.names.Settle(&r, claim), ID: path.Join(own.service, own.workspace, secrets.Safe(s.Name))}

	var ownerProblem, stateProblem *sources.Problem
	r.Name = r.App.Name
	switch r.Owner, ownerProblem = d.owner(s); {
	case s.OwnerID == "":
		r.Owner.ID = r.App.ID
	case r.Owner.Name == "":
		r.Name = "user-" + user
		if !d.HasUsers {
			d.ownersByID++
		}
	}
	if !slices.Contains(subscriptionStates, s.state()) {
		stateProblem = adapter.Problem(reason.InvalidStatus, "state",
			"The state is not one of %s. In PowerShell, export with ConvertTo-Json -EnumsAsStrings.", strings.Join(subscriptionStates, ", "))
	}
	product, scopeProblem := d.product(s)
	if scopeProblem == nil {
		r.Products = []sources.Grant{{Product: product, Status: sources.Approved}}
	}
	r.Problem = cmp.Or(stateProblem, scopeProblem, ownerProblem)

	r.Attributes = secrets.Attributes(&r, map[string]string{
		"azure_subscription": s.Name, "azure_created_date": string(s.CreatedDate), "azure_start_date": string(s.StartDate),
		"azure_expiration_date": string(s.ExpirationDate), "azure_end_date": string(s.EndDate),
	})
	if s.ExpirationDate != "" && !r.Revoked {
		adapter.Warn(&r, reason.Reinterpreted, "expirationDate",
			"Azure does not enforce the expirationDate, so the key does not expire. The date is kept as the attribute azure_expiration_date.")
	}
	r.Fields = secrets.Fields(map[string]string{
		"name": r.App.Name, "sid": s.Name, "displayName": string(s.DisplayName), "userId": user,
		"product": product, "workspace": own.workspace,
	})
	return r
}

func (d *Directory) owner(s Resource) (sources.Owner, *sources.Problem) {
	if s.OwnerID == "" {
		return sources.Owner{}, nil
	}
	at := s.resolve(s.OwnerID)
	if at.kind != Users || at.name == "" {
		return sources.Owner{}, adapter.Problem(reason.InvalidOwner, "ownerId", "The ownerId does not end in /users/ID. Export the subscription again.")
	}
	// Users belong to the service, also where a workspace refers to them.
	at.workspace = ""
	owner := sources.Owner{ID: path.Join(at.service, "users", strings.ToLower(at.name))}
	user, found := d.find(at)
	switch {
	case !found && !d.HasUsers:
		return owner, nil
	case !found:
		return owner, adapter.Problem(reason.MissingOwner, "ownerId", "The user %q is not among the service's users, so it may be blocked or deleted. List the users again.", at.name)
	case user.Damage != nil || !slices.Contains(userStates, user.state()):
		return owner, adapter.Problem(reason.InvalidOwner, "ownerId", "The entry of the user %q is damaged or has no known state. List the users again.", at.name)
	}
	owner.FirstName, owner.LastName = string(user.FirstName), string(user.LastName)
	owner.Name, owner.Inactive = cmp.Or(string(user.Email), "user-"+at.name), user.state() != "active"
	return owner, nil
}

func (d *Directory) product(s Resource) (string, *sources.Problem) {
	scope := s.resolve(s.Scope)
	scope.workspace = cmp.Or(scope.workspace, s.place().workspace)
	prefix := ""
	if scope.workspace != "" {
		prefix = scope.workspace + "-"
	}
	switch {
	case scope.kind == "apis" && scope.name != "":
		d.apiScoped++
		return "api-" + scope.name, nil
	case scope.kind == "apis", scope.kind == "" && locate(string(s.Scope)).workspace != "":
		d.apiScoped++
		return prefix + "all-apis", nil
	case scope.kind != Products || scope.name == "":
		return "", adapter.Problem(reason.InvalidValue, "scope", "The scope does not end in /products/ID, /apis/ID or /apis, so what the key opens is unknown. Export the subscription again.")
	}
	product, _ := d.find(scope)
	switch title := string(product.DisplayName); {
	case title == "":
		d.productsByID++
		return prefix + scope.name, nil
	case d.titles[title] > 1:
		return prefix + title + "-" + product.Name, nil
	default:
		return title, nil
	}
}
