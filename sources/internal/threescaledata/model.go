// Package threescaledata gives the meaning of Red Hat 3scale's applications,
// and reads the files and replies that hold them.
package threescaledata

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// An Application holds one credential, which its service's mode picks: a user
// key, or an id with keys.
type Application struct {
	Origin sources.Origin `json:"-" xml:"-"`

	ID          input.Text `json:"id" xml:"id"`
	Name        input.Text `json:"name" xml:"name"`
	Description input.Text `json:"description" xml:"description"`
	State       input.Text `json:"state" xml:"state"`
	Enabled     input.Text `json:"enabled" xml:"enabled"`
	CreatedAt   input.Text `json:"created_at" xml:"created_at"`
	RedirectURL input.Text `json:"redirect_url" xml:"redirect_url"`
	AccountID   input.Text `json:"account_id" xml:"user_account_id"`
	OrgName     input.Text `json:"org_name" xml:"-"`
	ServiceID   input.Text `json:"service_id" xml:"service_id"`
	ServiceName input.Text `json:"service_name" xml:"-"`
	PlanID      input.Text `json:"plan_id" xml:"plan>id"`
	PlanName    input.Text `json:"plan_name" xml:"plan>name"`

	UserKey       sources.Secret `json:"user_key" xml:"user_key"`
	ApplicationID sources.Secret `json:"application_id" xml:"application_id"`
	ClientID      sources.Secret `json:"client_id" xml:"client_id"`
	ClientSecret  sources.Secret `json:"client_secret" xml:"client_secret"`
	// VerificationKey looks like a user key, but is what the provider shows to the client.
	VerificationKey sources.Secret `json:"provider_verification_key" xml:"provider_verification_key"`
	// AppKeys is nil where the entry does not say, as in a JSON list.
	AppKeys *AppKeys `json:"keys" xml:"keys"`

	ReferrerFilters []string `json:"-" xml:"referrer_filters>referrer_filter"`
	// Custom holds the fields that the provider has defined.
	Custom map[string]string `json:"-" xml:"-"`
	// Damage is why the entry could not be read in full.
	Damage error `json:"-" xml:"-"`
}

// AppKeys are the secrets that go with an application id.
type AppKeys struct {
	Values []sources.Secret `xml:"key"`
}

// NeedsAppKeys reports whether the entry lacks app keys that it may have.
func (a Application) NeedsAppKeys() bool {
	return a.Damage == nil && !a.ApplicationID.IsZero() && a.AppKeys == nil && a.ClientSecret.IsZero()
}

// An Account is a customer.
type Account struct {
	ID      input.Text `json:"id" xml:"id"`
	OrgName input.Text `json:"org_name" xml:"org_name"`
	State   input.Text `json:"state" xml:"state"`
	// Users is empty in a JSON list.
	Users []User `json:"-" xml:"users>user"`
}

// A User is a person in an Account.
type User struct {
	ID        input.Text `json:"id" xml:"id"`
	Role      input.Text `json:"role" xml:"role"`
	State     input.Text `json:"state" xml:"state"`
	Email     input.Text `json:"email" xml:"email"`
	UserName  input.Text `json:"username" xml:"username"`
	FirstName input.Text `json:"first_name" xml:"first_name"`
	LastName  input.Text `json:"last_name" xml:"last_name"`
}

// admin returns the first admin, whom later changes of staff are least likely
// to displace. An active one goes before any other.
func (a Account) admin() User {
	admins := slices.DeleteFunc(slices.Clone(a.Users), func(u User) bool { return u.Role != "admin" || u.Email == "" })
	if active := slices.DeleteFunc(slices.Clone(admins), func(u User) bool { return u.State != "active" }); len(active) > 0 {
		admins = active
	}
	if len(admins) == 0 {
		return User{}
	}
	return slices.MinFunc(admins, func(a, b User) int { return CompareIDs(a.ID, b.ID) })
}

// CompareIDs puts numeric ids in order.
func CompareIDs(a, b input.Text) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }

// A Service is an API, which newer versions call a product.
type Service struct {
	ID   input.Text `json:"id" xml:"id"`
	Name input.Text `json:"name" xml:"name"`
	// Mode is "1" for user keys, and anything else for application ids.
	Mode            input.Text `json:"backend_version" xml:"backend_version"`
	ReferrerFilters input.Text `json:"referrer_filters_required" xml:"referrer_filters_required"`
}

// A Plan is an application plan of one service.
type Plan struct {
	ID   input.Text `json:"id" xml:"id"`
	Name input.Text `json:"name" xml:"name"`
}
