package threescale

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// An application holds one credential, which its service's mode picks: a user
// key, or an id with keys.
type application struct {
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
	// AppKeys is nil where the item does not say, as in a JSON list.
	AppKeys *appKeys `json:"keys" xml:"keys"`

	ReferrerFilters []string `json:"-" xml:"referrer_filters>referrer_filter"`

	origin sources.Origin
	// customFields are those that the provider has defined.
	customFields map[string]string
	// decodeErr is why the item could not be read in full.
	decodeErr error
}

// appKeys are the secrets that go with an application id.
type appKeys struct {
	Values []sources.Secret `xml:"key"`
}

// needsAppKeys reports whether the application may have app keys that its item does not show.
func (a application) needsAppKeys() bool {
	showsAppKeys := a.AppKeys != nil || !a.ClientSecret.IsZero()
	return a.decodeErr == nil && !a.ApplicationID.IsZero() && !showsAppKeys
}

// allAppKeys returns the app keys, with an OpenID Connect client's secret first.
func (a application) allAppKeys() []sources.Secret {
	var keys []sources.Secret
	if a.AppKeys != nil {
		keys = slices.DeleteFunc(slices.Clone(a.AppKeys.Values), a.ClientSecret.Equal)
	}
	if !a.ClientSecret.IsZero() {
		keys = slices.Insert(keys, 0, a.ClientSecret)
	}
	return keys
}

func (a application) secrets() adapter.Secrets {
	return append(a.allAppKeys(), a.UserKey, a.ApplicationID, a.ClientID, a.VerificationKey)
}

// An account is a customer.
type account struct {
	ID      input.Text `json:"id" xml:"id"`
	OrgName input.Text `json:"org_name" xml:"org_name"`
	State   input.Text `json:"state" xml:"state"`
	// Users is empty in a JSON list.
	Users []user `json:"-" xml:"users>user"`
}

// A user is a person in an account.
type user struct {
	ID        input.Text `json:"id" xml:"id"`
	Role      input.Text `json:"role" xml:"role"`
	State     input.Text `json:"state" xml:"state"`
	Email     input.Text `json:"email" xml:"email"`
	UserName  input.Text `json:"username" xml:"username"`
	FirstName input.Text `json:"first_name" xml:"first_name"`
	LastName  input.Text `json:"last_name" xml:"last_name"`
}

func (a account) ownerName() string {
	return string(cmp.Or(a.admin().Email, a.OrgName, "account-"+a.ID))
}

// admin returns the first admin, whom later changes of staff are least likely
// to displace. An active one goes before any other.
func (a account) admin() user {
	var admins, activeAdmins []user
	for _, u := range a.Users {
		if u.Role != "admin" || u.Email == "" {
			continue
		}
		admins = append(admins, u)
		if u.State == "active" {
			activeAdmins = append(activeAdmins, u)
		}
	}

	byID := func(a, b user) int { return adapter.CompareIDs(a.ID, b.ID) }
	switch {
	case len(activeAdmins) > 0:
		return slices.MinFunc(activeAdmins, byID)
	case len(admins) > 0:
		return slices.MinFunc(admins, byID)
	}
	return user{}
}

// A service is an API, which newer versions call a product.
type service struct {
	ID   input.Text `json:"id" xml:"id"`
	Name input.Text `json:"name" xml:"name"`
	// Mode is userKeyMode, or anything else for application ids.
	Mode            input.Text `json:"backend_version" xml:"backend_version"`
	ReferrerFilters input.Text `json:"referrer_filters_required" xml:"referrer_filters_required"`
}

const userKeyMode = "1"

// An applicationPlan belongs to one service.
type applicationPlan struct {
	ID   input.Text `json:"id" xml:"id"`
	Name input.Text `json:"name" xml:"name"`
}
