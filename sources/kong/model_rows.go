package kong

import (
	"bytes"
	"cmp"
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// A List also reads {}, which is how old versions of Kong write an empty array.
type jsonList[T any] []T

// UnmarshalJSON implements json.Unmarshaler.
func (l *jsonList[T]) UnmarshalJSON(data []byte) error {
	if data[0] == '{' && len(bytes.TrimSpace(data[1:])) == 1 {
		*l = jsonList[T]{}
		return nil
	}
	return json.Unmarshal(data, (*[]T)(l))
}

// A Ref points to an entity. It is written as an object, or as text that is an id or a name.
type reference struct {
	ID       input.Text `json:"id"`
	Name     input.Text `json:"name"`
	Username input.Text `json:"username"`
	CustomID input.Text `json:"custom_id"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (r *reference) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return r.ID.UnmarshalJSON(data)
	}
	type fields reference
	return json.Unmarshal(data, (*fields)(r))
}

func (r reference) String() string { return string(cmp.Or(r.Name, r.Username, r.CustomID, r.ID)) }

// link is an entity's consumer, which Kong 0.x called consumer_id.
type link struct {
	Consumer   *reference `json:"consumer"`
	ConsumerID input.Text `json:"consumer_id"`
}

func (l link) consumer() reference {
	if l.Consumer != nil {
		return *l.Consumer
	}
	return reference{ID: l.ConsumerID}
}

// A Consumer is a client of the gateway.
type consumerRow struct {
	ID       input.Text           `json:"id"`
	Username input.Text           `json:"username"`
	CustomID input.Text           `json:"custom_id"`
	Tags     jsonList[input.Text] `json:"tags"`
}

func (c consumerRow) ref() reference {
	return reference{ID: c.ID, Username: c.Username, CustomID: c.CustomID}
}

// An ACL puts a consumer into an ACL group.
type aclRow struct {
	link
	Group input.Text `json:"group"`
}

// A Group is a consumer group.
type groupRow struct {
	ID   input.Text `json:"id"`
	Name input.Text `json:"name"`
}

// A Plugin applies to whatever it names, or to everything if it names nothing.
type pluginRow struct {
	link
	Name      string     `json:"name"`
	Enabled   input.Text `json:"enabled"`
	Group     reference  `json:"consumer_group"`
	Service   reference  `json:"service"`
	Route     reference  `json:"route"`
	ServiceID input.Text `json:"service_id"`
	RouteID   input.Text `json:"route_id"`
	APIID     input.Text `json:"api_id"`
	// Config has another shape for each plugin, and may hold secrets.
	Config json.RawMessage `json:"config"`
	// SharedConfig names an entry of decK's _plugin_configs.
	SharedConfig string `json:"_config"`
}

func (p pluginRow) decidesAccess() bool { return p.Name == "acl" || p.Name == "request-termination" }

func (p pluginRow) onEveryRoute() bool {
	return p.Service == reference{} && p.Route == reference{} && cmp.Or(p.ServiceID, p.RouteID, p.APIID) == ""
}

// A Kind is a kind of credential that can move.
type credentialKind string

// The kinds, by the name of their plugin.
const (
	keyAuth      credentialKind = "key-auth"
	keyAuthEnc   credentialKind = "key-auth-enc"
	oauth2Client credentialKind = "oauth2"
)

// credential is a row of any Kind.
type credentialRow struct {
	link
	ID   input.Text           `json:"id"`
	Tags jsonList[input.Text] `json:"tags"`
	Key  secret               `json:"key"`
	TTL  input.Text           `json:"ttl"`
	*clientFields
}

// decodeCredentialRow returns as much as it could read, also with an error.
func decodeCredentialRow(kind credentialKind, v input.Value) (credentialRow, error) {
	// encoding/json allocates an embedded pointer only if its name is exported.
	type Client = clientFields
	var row struct {
		link
		ID   input.Text           `json:"id"`
		Tags jsonList[input.Text] `json:"tags"`
		Key  secret               `json:"key"`
		TTL  input.Text           `json:"ttl"`
		*Client
	}
	if kind == oauth2Client {
		row.Client = &Client{}
	}
	err := v.Decode(&row)
	return credentialRow{link: row.link, ID: row.ID, Tags: row.Tags, Key: row.Key, TTL: row.TTL, clientFields: row.Client}, err
}

// A Client is the part of a credential that only OAuth2 has.
type clientFields struct {
	Name         input.Text `json:"name"`
	ClientID     secret     `json:"client_id"`
	ClientSecret secret     `json:"client_secret"`
	HashSecret   input.Text `json:"hash_secret"`
	RedirectURIs uris       `json:"redirect_uris"`
	RedirectURI  uris       `json:"redirect_uri"`
}

// A secret is any scalar, as it was written.
type secret struct{ sources.Secret }

func (s *secret) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(bytes.TrimLeft(data, "{ \n"), []byte(`"vault://`)) && data[0] == '{' {
		// Without quotes, YAML reads a vault reference as a mapping.
		data = []byte(`"{vault://}"`)
	}
	var text input.Text
	err := text.UnmarshalJSON(data)
	s.Secret = sources.NewSecret(string(text))
	return err
}

// uris is a list, or in Kong 0.x a single one.
type uris jsonList[string]

func (u *uris) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		*u = uris{""}
		return json.Unmarshal(data, &(*u)[0])
	}
	return (*jsonList[string])(u).UnmarshalJSON(data)
}

func texts(list []input.Text) []string {
	var all []string
	for _, text := range list {
		all = append(all, string(text))
	}
	return all
}
