package kong

import (
	"bytes"
	"cmp"
	"encoding/json"
	"iter"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A document is one declarative configuration or one saved reply. Its entities
// may refer to those of other documents, so all are read before any is joined.
type document struct {
	file    *input.File
	skipped skippedCounts
	header

	consumers   []*fileConsumer
	groups      []groupRow
	members     []member
	acls        []aclRow
	plugins     []filePlugin
	credentials []*credential
	// listed is the list that a reply's rows belong to.
	listed string
}

// header is what a document holds beside its lists.
type header struct {
	Workspace input.Text `json:"_workspace"`
	Transform input.Text `json:"_transform"`
	Konnect   struct {
		ControlPlane input.Text `json:"control_plane_name"`
		RuntimeGroup input.Text `json:"runtime_group_name"`
	} `json:"_konnect"`
	Info struct {
		SelectTags jsonList[input.Text] `json:"select_tags"`
	} `json:"_info"`
	PluginConfigs map[string]json.RawMessage `json:"_plugin_configs"`

	Next   input.Text `json:"next"`
	Offset input.Text `json:"offset"`
	// Group is set in the reply to GET /consumer_groups/NAME, whose consumers are its members.
	Group reference `json:"consumer_group"`
}

type member struct {
	Group    reference `json:"consumer_group"`
	Consumer reference `json:"consumer"`
}

type filePlugin struct {
	pluginRow
	line int
}

type fileConsumer struct {
	consumerRow
	unreadable bool
	aclGroups  []string
	// The document's credentials from first up to end are nested in this consumer.
	first, end int
}

// lists are the top-level lists that matter, in decK's files and in Kong's own.
var lists = map[string]func(*document, input.Value) error{
	"consumers[]":                (*document).addConsumer,
	"consumer_groups[]":          (*document).addGroup,
	"consumer_group_consumers[]": func(d *document, v input.Value) error { return decodeOnto(&d.members, v) },
	"acls[]":                     func(d *document, v input.Value) error { return decodeOnto(&d.acls, v) },
	"plugins[]":                  func(d *document, v input.Value) error { return d.addPlugin(v, pluginRow{}) },
	"services[].plugins[]":       (*document).addRoutePlugin,
	"routes[].plugins[]":         (*document).addRoutePlugin,
	"keyauth_credentials[]":      credentials(keyAuth),
	"keyauth_enc_credentials[]":  credentials(keyAuthEnc),
	"oauth2_credentials[]":       credentials(oauth2Client),
	"basicauth_credentials[]":    skip(basicAuth),
	"hmacauth_credentials[]":     skip(hmacAuth),
	"jwt_secrets[]":              skip(jwt),
	"mtls_auth_credentials[]":    skip(mtlsAuth),
	"oauth2_tokens[]":            skip(accessToken),
	"keys[]":                     skip(jwk),
	"certificates[]":             skip(certificate),

	"services[].routes[].plugins[]": (*document).addRoutePlugin,
}

func credentials(kind credentialKind) func(*document, input.Value) error {
	return func(d *document, v input.Value) error {
		d.credentials = append(d.credentials, new(decodeCredential(kind, v, d.file.Name)))
		return nil
	}
}

func skip(noun string) func(*document, input.Value) error {
	return func(d *document, _ input.Value) error {
		d.skipped[noun]++
		return nil
	}
}

func decodeOnto[T any](list *[]T, v input.Value) error {
	var entity T
	err := v.Decode(&entity)
	*list = append(*list, entity)
	return err
}

// addPlugin adds a plugin with the scope that its place in the file gives it.
func (d *document) addPlugin(v input.Value, scope pluginRow) error {
	var p pluginRow
	if err := v.Decode(&p); err != nil {
		return err
	}
	p.Consumer, p.Group, p.Route = cmp.Or(scope.Consumer, p.Consumer), cmp.Or(scope.Group, p.Group), cmp.Or(scope.Route, p.Route)
	d.plugins = append(d.plugins, filePlugin{p, v.Line})
	return nil
}

// addRoutePlugin is for a plugin inside a route or a service. Which one makes no difference.
func (d *document) addRoutePlugin(v input.Value) error {
	return d.addPlugin(v, pluginRow{Route: reference{Name: "some"}})
}

func (d *document) addGroup(v input.Value) error {
	type Group = groupRow // errors name an embedded field
	var group struct {
		Group
		Consumers jsonList[reference]
		Plugins   jsonList[json.RawMessage]
	}
	if err := v.Decode(&group); err != nil {
		return err
	}
	ref := reference{ID: group.ID, Name: group.Name}
	d.groups = append(d.groups, group.Group)
	for _, consumer := range group.Consumers {
		d.members = append(d.members, member{ref, consumer})
	}
	return d.addPlugins(v, group.Plugins, pluginRow{Group: ref})
}

func (d *document) addConsumer(v input.Value) error {
	type Consumer = consumerRow // errors name an embedded field
	var c struct {
		Consumer
		ACLs    jsonList[aclRow]
		Groups  jsonList[reference]
		Plugins jsonList[json.RawMessage]

		KeyAuth    jsonList[json.RawMessage] `json:"keyauth_credentials"`
		KeyAuthEnc jsonList[json.RawMessage] `json:"keyauth_enc_credentials"`
		OAuth2     jsonList[json.RawMessage] `json:"oauth2_credentials"`
		BasicAuth  jsonList[struct{}]        `json:"basicauth_credentials"`
		HMACAuth   jsonList[struct{}]        `json:"hmacauth_credentials"`
		JWT        jsonList[struct{}]        `json:"jwt_secrets"`
		MTLSAuth   jsonList[struct{}]        `json:"mtls_auth_credentials"`
	}
	if err := v.DecodeSpelt(&c, "keyauth_credentials", "keyauth_enc_credentials", "oauth2_credentials", "acls", "groups", "plugins"); err != nil {
		d.addUnreadableConsumer(v, err)
		return nil
	}
	entry := &fileConsumer{consumerRow: c.Consumer, first: len(d.credentials)}
	d.addCredentials(keyAuth, v, c.KeyAuth)
	d.addCredentials(keyAuthEnc, v, c.KeyAuthEnc)
	d.addCredentials(oauth2Client, v, c.OAuth2)
	entry.end = len(d.credentials)
	for _, acl := range c.ACLs {
		entry.aclGroups = append(entry.aclGroups, string(acl.Group))
	}
	d.consumers = append(d.consumers, entry)

	ref := c.ref()
	for _, group := range c.Groups {
		d.members = append(d.members, member{group, ref})
	}
	d.skipped[basicAuth] += len(c.BasicAuth)
	d.skipped[hmacAuth] += len(c.HMACAuth)
	d.skipped[jwt] += len(c.JWT)
	d.skipped[mtlsAuth] += len(c.MTLSAuth)
	return d.addPlugins(v, c.Plugins, pluginRow{link: link{Consumer: &ref}})
}

func (d *document) addCredentials(kind credentialKind, parent input.Value, entries []json.RawMessage) {
	for v := range nested(parent, entries) {
		d.credentials = append(d.credentials, new(decodeCredential(kind, v, d.file.Name)))
	}
}

func (d *document) addPlugins(parent input.Value, entries []json.RawMessage, scope pluginRow) error {
	for v := range nested(parent, entries) {
		if err := d.addPlugin(v, scope); err != nil {
			return err
		}
	}
	return nil
}

// addUnreadableConsumer reports the entry in place of the keys that it may hold.
func (d *document) addUnreadableConsumer(v input.Value, err error) {
	var ref reference
	_ = v.Decode(&ref) // as much of its name as can be had
	if v.Raw[0] != '{' {
		ref = reference{}
	}
	at := len(d.credentials)
	d.consumers = append(d.consumers, &fileConsumer{
		consumerRow: consumerRow{ID: ref.ID, Username: ref.Username, CustomID: ref.CustomID}, unreadable: true, first: at, end: at + 1,
	})
	d.credentials = append(d.credentials, &credential{
		kind: keyAuth, origin: sources.Origin{File: d.file.Name, Line: v.Line},
		problem: adapter.Problem(reason.MalformedRecord, "consumer", "The consumer, and with it any keys in it, cannot be read: %v.", err),
	})
}

// nested yields the entries of a list inside parent, each with its own line.
func nested(parent input.Value, entries []json.RawMessage) iter.Seq[input.Value] {
	return func(yield func(input.Value) bool) {
		line, rest := parent.Line, parent.Raw
		for _, entry := range entries {
			before, after, _ := bytes.Cut(rest, entry)
			line += bytes.Count(before, []byte("\n"))
			if !yield(input.Value{Line: line, Raw: entry}) {
				return
			}
			line, rest = line+bytes.Count(entry, []byte("\n")), after
		}
	}
}
