// Package kongdata knows Kong's entities and what they mean for a key in
// Apigee. The live source and the file [Format] both fill a [Workspace] with
// consumers, groups and plugins, and then hand it the credentials.
package kongdata

import (
	"bytes"
	"cmp"
	"encoding/json"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// A List also reads {}, which is how old versions of Kong write an empty array.
type List[T any] []T

// UnmarshalJSON implements json.Unmarshaler.
func (l *List[T]) UnmarshalJSON(data []byte) error {
	if data[0] == '{' && len(bytes.TrimSpace(data[1:])) == 1 {
		*l = List[T]{}
		return nil
	}
	return json.Unmarshal(data, (*[]T)(l))
}

// A Ref points to an entity. It is written as an object, or as text that is an id or a name.
type Ref struct {
	ID       input.Text `json:"id"`
	Name     input.Text `json:"name"`
	Username input.Text `json:"username"`
	CustomID input.Text `json:"custom_id"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (r *Ref) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return r.ID.UnmarshalJSON(data)
	}
	type fields Ref
	return json.Unmarshal(data, (*fields)(r))
}

func (r Ref) String() string { return string(cmp.Or(r.Name, r.Username, r.CustomID, r.ID)) }

// link is an entity's consumer, which Kong 0.x called consumer_id.
type link struct {
	Consumer   *Ref       `json:"consumer"`
	ConsumerID input.Text `json:"consumer_id"`
}

func (l link) consumer() Ref {
	if l.Consumer != nil {
		return *l.Consumer
	}
	return Ref{ID: l.ConsumerID}
}

// A Consumer is a client of the gateway.
type Consumer struct {
	ID       input.Text       `json:"id"`
	Username input.Text       `json:"username"`
	CustomID input.Text       `json:"custom_id"`
	Tags     List[input.Text] `json:"tags"`
}

func (c Consumer) ref() Ref { return Ref{ID: c.ID, Username: c.Username, CustomID: c.CustomID} }

// An ACL puts a consumer into an ACL group.
type ACL struct {
	link
	Group input.Text `json:"group"`
}

// A Group is a consumer group.
type Group struct {
	ID   input.Text `json:"id"`
	Name input.Text `json:"name"`
}

// A Plugin applies to whatever it names, or to everything if it names nothing.
type Plugin struct {
	link
	Name      string     `json:"name"`
	Enabled   input.Text `json:"enabled"`
	Group     Ref        `json:"consumer_group"`
	Service   Ref        `json:"service"`
	Route     Ref        `json:"route"`
	ServiceID input.Text `json:"service_id"`
	RouteID   input.Text `json:"route_id"`
	APIID     input.Text `json:"api_id"`
	// Config has another shape for each plugin, and may hold secrets.
	Config json.RawMessage `json:"config"`
	// SharedConfig names an entry of decK's _plugin_configs.
	SharedConfig string `json:"_config"`
}

func (p Plugin) decidesAccess() bool { return p.Name == "acl" || p.Name == "request-termination" }

func (p Plugin) onEveryRoute() bool {
	return p.Service == Ref{} && p.Route == Ref{} && cmp.Or(p.ServiceID, p.RouteID, p.APIID) == ""
}

// A Kind is a kind of credential that can move.
type Kind string

// The kinds, by the name of their plugin.
const (
	KeyAuth    Kind = "key-auth"
	KeyAuthEnc Kind = "key-auth-enc"
	OAuth2     Kind = "oauth2"
)

// credential is a row of any Kind.
type credential struct {
	link
	ID   input.Text       `json:"id"`
	Tags List[input.Text] `json:"tags"`
	Key  secret           `json:"key"`
	TTL  input.Text       `json:"ttl"`
	*Client
}

// A Client is the part of a credential that only OAuth2 has.
type Client struct {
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
type uris List[string]

func (u *uris) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		*u = uris{""}
		return json.Unmarshal(data, &(*u)[0])
	}
	return (*List[string])(u).UnmarshalJSON(data)
}

func texts(list []input.Text) []string {
	var all []string
	for _, text := range list {
		all = append(all, string(text))
	}
	return all
}
