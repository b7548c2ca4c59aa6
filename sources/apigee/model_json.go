package apigee

import (
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// The types here are Apigee's entities as JSON. X, Edge and the tools' files write them nearly alike.

// An ownerJSON is a developer, an AppGroup or one of Edge's companies.
type ownerJSON struct {
	Status     input.Text    `json:"status"`
	Attributes attributeList `json:"attributes"`
	Email      string        `json:"email"`

	// Developers only.
	DeveloperID string     `json:"developerId"`
	FirstName   input.Text `json:"firstName"`
	LastName    input.Text `json:"lastName"`
	UserName    input.Text `json:"userName"`

	// AppGroups and companies only.
	Name        string `json:"name"`
	DisplayName string `json:"displayName"`
	ChannelID   string `json:"channelId"`
	ChannelURI  string `json:"channelUri"`
}

// A memberJSON is a developer in a company. Its roles are separated by commas.
type memberJSON struct {
	Email string `json:"email"`
	Role  string `json:"role"`
}

// An appJSON is an app with its keys.
type appJSON struct {
	AppID       string        `json:"appId"`
	Name        input.Text    `json:"name"`
	Status      input.Text    `json:"status"`
	CallbackURL string        `json:"callbackUrl"`
	Attributes  attributeList `json:"attributes"`
	Keys        []keyJSON     `json:"credentials"`
	// CreatedBy is an operator, never the owner. Only Edge has it.
	CreatedBy string `json:"createdBy"`

	// These name the owner, where the source gives one.
	AppGroup       string `json:"appGroup"`
	CompanyName    string `json:"companyName"`
	DeveloperID    string `json:"developerId"`
	DeveloperEmail string `json:"developerEmail"`

	// err says why it could not be decoded in full.
	err error
}

// decodeApp never fails: what cannot be read becomes a problem on the app's records.
func decodeApp(raw []byte) appJSON {
	var app appJSON
	app.err = input.Value{Raw: raw}.DecodeSpelt(&app, "status", "credentials")
	return app
}

// isFromEdge reports whether the app has a field that only Edge writes.
func (a appJSON) isFromEdge() bool { return a.CreatedBy != "" || a.CompanyName != "" }

// isExported reports whether one of the app's keys is.
func (a appJSON) isExported() bool { return slices.ContainsFunc(a.Keys, keyJSON.isExported) }

// A keyJSON is one credential.
type keyJSON struct {
	Key        sources.Secret `json:"consumerKey"`
	Secret     sources.Secret `json:"consumerSecret"`
	Status     input.Text     `json:"status"`
	Products   []grantJSON    `json:"apiProducts"`
	Scopes     []string       `json:"scopes"`
	Attributes attributeList  `json:"attributes"`
	IssuedAt   input.Text     `json:"issuedAt"`
	// ExpiresAt is in epoch milliseconds: a number in Edge, a string in X.
	ExpiresAt input.Text `json:"expiresAt"`
	// ExpiresIn is in seconds. Only a file that is written for an import has it.
	ExpiresIn input.Text `json:"expiresInSeconds"`

	// err says why it could not be decoded in full.
	err error
}

// isExported reports whether the key has a field that Apigee sets, and that a file for an import has no use for.
// An organization gives every status of such a key, so one that is missing has been lost on the way.
func (k keyJSON) isExported() bool { return k.IssuedAt != "" || k.Status != "" }

// UnmarshalJSON never fails, so that a malformed key does not cost the app its other keys.
func (k *keyJSON) UnmarshalJSON(data []byte) error {
	type fields keyJSON
	k.err = input.Value{Raw: data}.DecodeSpelt((*fields)(k), "status", "expiresAt", "apiProducts", "consumerSecret")
	return nil
}

// A grantJSON is a product on a key.
type grantJSON struct {
	Product input.Text `json:"apiproduct"`
	Status  input.Text `json:"status"`

	// err says why it could not be decoded in full.
	err error
}

// UnmarshalJSON also reads a bare name, as the Maven plugin writes it.
func (g *grantJSON) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return g.Product.UnmarshalJSON(data)
	}
	type fields grantJSON
	g.err = input.Value{Raw: data}.DecodeSpelt((*fields)(g), "status")
	return nil
}

// An attributeList is how Apigee writes a map of names to values.
type attributeList []attributeJSON

type attributeJSON struct {
	Name  input.Text `json:"name"`
	Value input.Text `json:"value"`
}

func (a attributeList) byName() map[string]string {
	if len(a) == 0 {
		return nil
	}
	values := make(map[string]string, len(a))
	for _, attribute := range a {
		values[string(attribute.Name)] = string(attribute.Value)
	}
	return values
}
