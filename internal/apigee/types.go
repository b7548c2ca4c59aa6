package apigee

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

// An OwnerRef names a developer or an AppGroup.
type OwnerRef struct {
	Kind sources.OwnerKind
	Name string
}

func (o OwnerRef) isAppGroup() bool { return o.Kind == sources.AppGroup }

// collection names the owner's kind in paths and in IAM permissions.
func (o OwnerRef) collection() string {
	if o.isAppGroup() {
		return "appgroups"
	}
	return "developers"
}

// appPermission is the IAM permission for doing verb to the owner's apps.
func (o OwnerRef) appPermission(verb string) string {
	if o.isAppGroup() {
		return "appgroupapps." + verb
	}
	return "developerapps." + verb
}

// An AppRef names an app.
type AppRef struct {
	Owner OwnerRef
	Name  string
}

// An Owner is a developer or an AppGroup as the org has it.
type Owner struct {
	Status     string     `json:"status"`
	Attributes Attributes `json:"attributes"`
	CreatedAt  Millis     `json:"createdAt"`
	Email      string     `json:"email"`

	// Developers only.
	DeveloperID string `json:"developerId"`
	FirstName   string `json:"firstName"`
	LastName    string `json:"lastName"`
	UserName    string `json:"userName"`

	// AppGroups only.
	Name        string `json:"name"`
	DisplayName string `json:"displayName"`
	ChannelID   string `json:"channelId"`
	ChannelURI  string `json:"channelUri"`
}

// Ref names an owner that was listed as kind.
func (o Owner) Ref(kind sources.OwnerKind) OwnerRef {
	if kind == sources.AppGroup {
		return OwnerRef{Kind: kind, Name: o.Name}
	}
	return OwnerRef{Kind: kind, Name: o.Email}
}

// IsBare reports whether a listing gave only this developer's e-mail.
func (o Owner) IsBare() bool {
	isAppGroup := o.Name != ""
	hasDetails := o.DeveloperID != "" || o.Status != ""
	return !isAppGroup && !hasDetails
}

// Inactive reports whether the owner's keys are switched off.
func (o Owner) Inactive() bool { return o.Status != "" && o.Status != "active" }

// An App is a developer's or an AppGroup's app, with its keys.
type App struct {
	AppID       string     `json:"appId"`
	Name        string     `json:"name"`
	Status      string     `json:"status"`
	CallbackURL string     `json:"callbackUrl"`
	Attributes  Attributes `json:"attributes"`
	CreatedAt   Millis     `json:"createdAt"`
	Keys        []Key      `json:"credentials"`
	// One of these names the owner.
	DeveloperID string `json:"developerId"`
	AppGroup    string `json:"appGroup"`
}

// Revoked reports whether the app's keys are switched off.
func (a App) Revoked() bool { return isOff(a.Status) }

// Key returns the app's key with this value, or nil. The app may be nil.
func (a *App) Key(value sources.Secret) *Key {
	if a == nil {
		return nil
	}
	for i := range a.Keys {
		if a.Keys[i].Key.Equal(value) {
			return &a.Keys[i]
		}
	}
	return nil
}

// KeyFinder returns a function that does what Key does in constant time, for the keys that the app has now.
func (a *App) KeyFinder() func(value sources.Secret) *Key {
	byValue := map[string]*Key{}
	if a != nil {
		for i, key := range a.Keys {
			byValue[key.Key.Reveal()] = &a.Keys[i]
		}
	}
	return func(value sources.Secret) *Key { return byValue[value.Reveal()] }
}

// A Key is one credential.
type Key struct {
	Key        sources.Secret `json:"consumerKey"`
	Secret     sources.Secret `json:"consumerSecret"`
	Status     string         `json:"status"`
	Products   []Grant        `json:"apiProducts"`
	Scopes     []string       `json:"scopes"`
	Attributes Attributes     `json:"attributes"`
	IssuedAt   Millis         `json:"issuedAt"`
	ExpiresAt  Millis         `json:"expiresAt"`
}

// Revoked reports whether the key is switched off.
func (k Key) Revoked() bool { return isOff(k.Status) }

// Grant returns the status of product on the key, or "" if the key lacks it.
func (k Key) Grant(product string) sources.GrantStatus {
	for _, grant := range k.Products {
		if grant.Product == product {
			return grant.Status
		}
	}
	return ""
}

// isOff takes a status that it does not know for off, and a missing one for approved.
func isOff(status string) bool { return status != "" && status != "approved" }

// A Grant is a product on a key.
type Grant struct {
	Product string              `json:"apiproduct"`
	Status  sources.GrantStatus `json:"status"`
}

// A Product is an API product.
type Product struct {
	Name         string   `json:"name"`
	ApprovalType string   `json:"approvalType"`
	Scopes       []string `json:"scopes"`
}

// InitialStatus is the status that the product has when it is attached to a key.
func (p Product) InitialStatus() sources.GrantStatus {
	if p.ApprovalType == "manual" {
		return sources.Pending
	}
	return sources.Approved
}

// Attributes are a list of names and values on the wire.
type Attributes map[string]string

type attribute struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// MarshalJSON writes the list, sorted by name.
func (a Attributes) MarshalJSON() ([]byte, error) {
	list := make([]attribute, 0, len(a))
	for _, name := range slices.Sorted(maps.Keys(a)) {
		list = append(list, attribute{Name: name, Value: a[name]})
	}
	return json.Marshal(list)
}

// UnmarshalJSON reads the list.
func (a *Attributes) UnmarshalJSON(data []byte) error {
	var list []attribute
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	if len(list) == 0 {
		return nil
	}
	*a = make(Attributes, len(list))
	for _, attr := range list {
		(*a)[attr.Name] = attr.Value
	}
	return nil
}

// Millis is a time in epoch milliseconds. Zero is never, or unknown.
type Millis int64

// Time returns the time, which is zero if m is.
func (m Millis) Time() time.Time {
	if m == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(m)).UTC()
}

// UnmarshalJSON reads a string or a number, in which -1 means never.
func (m *Millis) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	if text == "" || text == "null" {
		return nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	*m = Millis(max(n, 0))
	return err
}
