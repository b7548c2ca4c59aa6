// Package azuredata gives the meaning of Azure API Management's subscriptions,
// and reads the files that hold them.
package azuredata

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// A Kind is the collection that a Resource belongs to.
type Kind string

// The kinds that bear on keys.
const (
	Subscriptions Kind = "subscriptions"
	Users         Kind = "users"
	Products      Kind = "products"
)

// A Resource is a subscription, a user or a product.
type Resource struct {
	Origin sources.Origin
	// Kind is empty if the entry does not show it.
	Kind Kind
	// Name is the last part of the resource's ID: for a subscription, the sid.
	ID, Name string
	Properties
	// Damage is why the entry could not be read in full.
	Damage error
}

// Properties are those of all three kinds.
type Properties struct {
	DisplayName, State input.Text

	OwnerID, Scope                                  input.Text
	CreatedDate, StartDate, ExpirationDate, EndDate input.Text
	Keys

	Email, FirstName, LastName input.Text
}

// Keys is the reply of listSecrets.
type Keys struct{ PrimaryKey, SecondaryKey sources.Secret }

// Decode reads an entry as Resource Manager sends it, as the az CLI flattens
// it or as PowerShell names it, with the keys at either level or under "secrets".
func Decode(v input.Value) Resource {
	var flat struct {
		ID, Name, Type input.Text
		Properties
		// PowerShell's names
		SubscriptionID, UserID, ProductID, Title input.Text
	}
	damage := v.Decode(&flat)
	// Decoding into the same place lets the inner level fill what the outer lacks.
	nested := struct {
		Properties    *Properties
		Secrets, Keys *Keys
	}{Properties: &flat.Properties}
	outer, flatScope := flat.Keys, flat.Scope+flat.ProductID != ""
	damage = cmp.Or(damage, v.Decode(&nested))
	flat.Keys = cmp.Or(outer, *cmp.Or(nested.Secrets, nested.Keys, &flat.Keys))

	r := Resource{ID: string(flat.ID), Name: string(flat.Name), Properties: flat.Properties, Damage: damage}
	own := locate(r.ID)
	switch {
	case own.kind != "" && own.kind != unknownKind:
		r.Kind = own.kind
	case r.Scope != "" || r.OwnerID != "" || r.Keys != Keys{} || flat.SubscriptionID != "":
		r.Kind = Subscriptions
	case r.Email != "":
		r.Kind = Users
	default:
		r.Kind = Kind(strings.ToLower(string(flat.Type[strings.LastIndexByte(string(flat.Type), '/')+1:])))
	}
	// In PowerShell, Name is a subscription's display name.
	if r.Kind == Subscriptions && flat.SubscriptionID != "" && r.DisplayName == "" && flatScope {
		r.DisplayName, r.Name = flat.Name, string(flat.SubscriptionID)
	}
	if r.OwnerID == "" && flat.UserID != "" && r.Kind == Subscriptions {
		r.OwnerID = "/users/" + flat.UserID
	}
	if r.Scope == "" && flat.ProductID != "" {
		r.Scope = "/products/" + flat.ProductID
	}
	r.DisplayName = cmp.Or(r.DisplayName, flat.Title)
	r.Name = cmp.Or(own.name, r.Name)
	return r
}

// A place is where a resource id, or a short path such as /products/gold, points.
type place struct {
	// service is empty for a short path, and workspace outside a workspace.
	service, workspace string
	kind               Kind
	name               string
}

// unknownKind is that of a path that has none of the known shapes.
const unknownKind Kind = "unknown"

func locate(id string) (p place) {
	if !strings.Contains(id, "/") {
		return p
	}
	parts := strings.FieldsFunc(id, func(r rune) bool { return r == '/' })
	if i := slices.IndexFunc(parts, func(part string) bool { return strings.EqualFold(part, "Microsoft.ApiManagement") }); i >= 0 && i+2 < len(parts) {
		p.service, parts = strings.ToLower(parts[i+2]), parts[i+3:]
	}
	if len(parts) >= 2 && strings.EqualFold(parts[0], "workspaces") {
		p.workspace, parts = strings.ToLower(parts[1]), parts[2:]
	}
	switch len(parts) {
	case 0:
	case 1, 2:
		p.kind, p.name = Kind(strings.ToLower(parts[0])), strings.Join(parts[1:], "")
	default:
		p.kind = unknownKind
	}
	return p
}

func (r Resource) place() place {
	own := locate(r.ID)
	own.kind, own.name = r.Kind, r.Name
	return own
}

// resolve locates a path that r holds. A short one lies in r's own service.
func (r Resource) resolve(path input.Text) place {
	to := locate(string(path))
	to.service = cmp.Or(to.service, r.place().service)
	return to
}
