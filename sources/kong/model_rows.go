package kong

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// The rows here are Kong's entities as JSON. The Admin API and the files write them alike.

// A jsonList also reads {}, which is how old versions of Kong write an empty array.
type jsonList[T any] []T

func (l *jsonList[T]) UnmarshalJSON(data []byte) error {
	isEmptyObject := data[0] == '{' && len(bytes.TrimSpace(data[1:])) == 1
	if isEmptyObject {
		*l = jsonList[T]{}
		return nil
	}
	return json.Unmarshal(data, (*[]T)(l))
}

// A reference points to an entity. It is written as an object, or as text that is an id or a name.
type reference struct {
	// ID also takes the text form, so it may hold a name.
	ID       input.Text `json:"id"`
	Name     input.Text `json:"name"`
	Username input.Text `json:"username"`
	CustomID input.Text `json:"custom_id"`
}

func (r *reference) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return r.ID.UnmarshalJSON(data)
	}
	type fields reference
	return json.Unmarshal(data, (*fields)(r))
}

func (r reference) isZero() bool { return r == reference{} }

// label returns the most readable of the entity's names.
func (r reference) label() string { return string(cmp.Or(r.Name, r.Username, r.CustomID, r.ID)) }

// A link is a row's consumer, which Kong 0.x called consumer_id.
type link struct {
	Consumer   *reference `json:"consumer"`
	ConsumerID input.Text `json:"consumer_id"`
}

func (l link) consumerRef() reference {
	if l.Consumer != nil {
		return *l.Consumer
	}
	return reference{ID: l.ConsumerID}
}

// A consumerRow is a client of the gateway.
type consumerRow struct {
	ID       input.Text           `json:"id"`
	Username input.Text           `json:"username"`
	CustomID input.Text           `json:"custom_id"`
	Tags     jsonList[input.Text] `json:"tags"`
}

func (c consumerRow) ref() reference {
	return reference{ID: c.ID, Username: c.Username, CustomID: c.CustomID}
}

func (c consumerRow) label() string { return c.ref().label() }

// An aclRow puts a consumer into an ACL group.
type aclRow struct {
	link
	Group input.Text `json:"group"`
}

// A groupRow is a consumer group.
type groupRow struct {
	ID   input.Text `json:"id"`
	Name input.Text `json:"name"`
}

func (g groupRow) ref() reference { return reference{ID: g.ID, Name: g.Name} }

// A serviceRow is an upstream API, which routes lead to.
type serviceRow struct {
	ID   input.Text `json:"id"`
	Name input.Text `json:"name"`
}

// A routeRow is a way into the gateway.
type routeRow struct {
	ID      input.Text `json:"id"`
	Name    input.Text `json:"name"`
	Service reference  `json:"service"`
}

// The plugins that can shut a consumer out.
const (
	aclPlugin         = "acl"
	terminationPlugin = "request-termination"
	addressPlugin     = "ip-restriction"
)

// A pluginRow applies to whatever it names, or to everything if it names nothing.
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
	// Condition and Protocols can limit the plugin to some calls.
	Condition input.Text `json:"condition"`
	Protocols textList   `json:"protocols"`
	// Config has another shape for each plugin, and may hold secrets.
	Config json.RawMessage `json:"config"`
	// SharedConfig names one of decK's _plugin_configs.
	SharedConfig string `json:"_config"`
}

func (p pluginRow) decidesAccess() bool { return p.Name == aclPlugin || p.Name == terminationPlugin }

func (p pluginRow) onEveryRoute() bool {
	return p.Service.isZero() && p.Route.isZero() && cmp.Or(p.ServiceID, p.RouteID, p.APIID) == ""
}

func (p pluginRow) onEveryCall() bool {
	coversHTTP := slices.Contains(p.Protocols, "http") && slices.Contains(p.Protocols, "https")
	mayBeAny := len(p.Protocols) == 0 || slices.ContainsFunc(p.Protocols, isVariable)
	return p.Condition == "" && (coversHTTP || mayBeAny)
}

// A credentialKind is a kind of credential that can move, by the name of its plugin.
type credentialKind string

const (
	kindKeyAuth    credentialKind = "key-auth"
	kindKeyAuthEnc credentialKind = "key-auth-enc"
	kindOAuth2     credentialKind = "oauth2"
)

func (k credentialKind) canMove() bool {
	return k == kindKeyAuth || k == kindKeyAuthEnc || k == kindOAuth2
}

// A credentialRow is a credential of any kind.
type credentialRow struct {
	// consumer is nil if the row names none.
	consumer *reference
	id       input.Text
	tags     []input.Text
	key      sources.Secret
	ttl      input.Text
	// client is never nil for OAuth2.
	client *clientFields
}

// clientFields are those that only an OAuth2 credential has.
type clientFields struct {
	Name         input.Text   `json:"name"`
	ClientID     secretScalar `json:"client_id"`
	ClientSecret secretScalar `json:"client_secret"`
	HashSecret   input.Text   `json:"hash_secret"`
	RedirectURIs textList     `json:"redirect_uris"`
	RedirectURI  textList     `json:"redirect_uri"`
}

// decodeCredentialRow returns as much as it could read, even with an error.
func decodeCredentialRow(kind credentialKind, value input.Value) (credentialRow, error) {
	// encoding/json can allocate an embedded pointer only under an exported name.
	type Client = clientFields
	var fields struct {
		link
		ID   input.Text           `json:"id"`
		Tags jsonList[input.Text] `json:"tags"`
		Key  secretScalar         `json:"key"`
		TTL  input.Text           `json:"ttl"`
		*Client
	}
	if kind == kindOAuth2 {
		fields.Client = &Client{}
	}

	err := value.Decode(&fields)
	row := credentialRow{id: fields.ID, tags: fields.Tags, key: fields.Key.Secret, ttl: fields.TTL, client: fields.Client}
	if ref := fields.consumerRef(); !ref.isZero() {
		row.consumer = new(ref)
	}
	return row, err
}

// A secretScalar is a string, a number or a boolean, as it was written.
type secretScalar struct{ sources.Secret }

func (s *secretScalar) UnmarshalJSON(data []byte) error {
	// Without quotes, YAML reads a vault reference as a mapping.
	isVaultMapping := data[0] == '{' && bytes.HasPrefix(bytes.TrimLeft(data, "{ \n"), []byte(`"vault://`))
	if isVaultMapping {
		data = []byte(`"{vault://}"`)
	}

	var text input.Text
	err := text.UnmarshalJSON(data)
	s.Secret = sources.NewSecret(string(text))
	return err
}

// A textList also reads a single text, which is how Kong 0.x writes a redirect URI.
type textList []string

func (u *textList) UnmarshalJSON(data []byte) error {
	if data[0] != '"' {
		return (*jsonList[string])(u).UnmarshalJSON(data)
	}
	var text string
	err := json.Unmarshal(data, &text)
	*u = textList{text}
	return err
}

func toStrings(texts []input.Text) []string {
	var all []string
	for _, text := range texts {
		all = append(all, string(text))
	}
	return all
}
