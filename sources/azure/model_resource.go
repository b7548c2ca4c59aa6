package azure

import (
	"cmp"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A resource is a subscription, a user or a product.
type resource struct {
	origin sources.Origin
	// kind is empty if the item does not show it.
	kind kind
	id   string
	// name is the last part of the id: for a subscription, the sid.
	name string
	properties
	// decodeErr is why the item could not be read in full.
	decodeErr error
}

// properties are those of all three kinds.
type properties struct {
	DisplayName input.Text
	State       input.Text

	// Of a subscription:
	OwnerID        input.Text
	Scope          input.Text
	CreatedDate    input.Text
	StartDate      input.Text
	ExpirationDate input.Text
	EndDate        input.Text
	keyPair

	// Of a user:
	Email     input.Text
	FirstName input.Text
	LastName  input.Text
}

// A keyPair is the reply of listSecrets.
type keyPair struct{ PrimaryKey, SecondaryKey sources.Secret }

func (k keyPair) hasKeys() bool { return k != keyPair{} }

func (r resource) state() string { return adapter.FoldState(r.State) }

func (r resource) created() time.Time {
	// The date only ranks subscriptions of one name, and the sid does where it cannot be read.
	created, _ := input.Dates{}.Parse(string(r.CreatedDate))
	return created
}

func (r resource) location() location {
	loc := parseLocation(r.id)
	loc.kind = r.kind
	loc.name = r.name
	return loc
}

// resolve locates a path that r holds. A short one lies in r's own service.
func (r resource) resolve(path input.Text) location {
	loc := parseLocation(string(path))
	loc.service = cmp.Or(loc.service, r.location().service)
	return loc
}

// ownerLocation is where a subscription's ownerId points.
func (r resource) ownerLocation() location {
	loc := r.resolve(r.OwnerID)
	// Users belong to the service, also where a workspace refers to them.
	loc.workspace = ""
	return loc
}

// userID is the last part of a subscription's ownerId.
func (r resource) userID() string { return parseLocation(string(r.OwnerID)).name }

// isAllAccess reports whether r is the built-in subscription, or another that is scoped to the service itself.
func (r resource) isAllAccess() bool {
	if r.name == "master" {
		return true
	}
	if !strings.Contains(string(r.Scope), "/") {
		return false
	}
	scope := parseLocation(string(r.Scope))
	return scope.kind == "" && scope.workspace == ""
}

// checkKey returns why value is not one of r's keys, or nil.
func (r resource) checkKey(field string, value sources.Secret, advice string) *sources.Problem {
	// The id holds both the sid and the GUID of the Azure subscription.
	ids := append(strings.Split(r.id, "/"), r.name)
	return adapter.CheckKey(field, value, advice, ids...)
}

// hasRealKey reports whether one of the two keys is more than an id or a placeholder.
func (r resource) hasRealKey() bool {
	return r.checkKey("", r.PrimaryKey, "") == nil || r.checkKey("", r.SecondaryKey, "") == nil
}
