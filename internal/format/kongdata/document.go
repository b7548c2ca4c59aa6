package kongdata

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
)

// A document is one declarative configuration or one saved reply. Its entities
// may refer to those of other documents, so all are read before any is joined.
type document struct {
	file    *input.File
	skipped Skipped
	header

	consumers   []fileConsumer
	groups      []Group
	members     []member
	acls        []ACL
	plugins     []filePlugin
	credentials []Credential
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
		SelectTags List[input.Text] `json:"select_tags"`
	} `json:"_info"`
	PluginConfigs map[string]json.RawMessage `json:"_plugin_configs"`

	Next   input.Text `json:"next"`
	Offset input.Text `json:"offset"`
	// Group is set in the reply to GET /consumer_groups/NAME, whose consumers are its members.
	Group Ref `json:"consumer_group"`
}

type member struct {
	Group    Ref `json:"consumer_group"`
	Consumer Ref `json:"consumer"`
}

type filePlugin struct {
	Plugin
	line int
}

type fileConsumer struct {
	Consumer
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
	"plugins[]":                  func(d *document, v input.Value) error { return d.addPlugin(v, Plugin{}) },
	"services[].plugins[]":       (*document).addRoutePlugin,
	"routes[].plugins[]":         (*document).addRoutePlugin,
	"keyauth_credentials[]":      credentials(KeyAuth),
	"keyauth_enc_credentials[]":  credentials(KeyAuthEnc),
	"oauth2_credentials[]":       credentials(OAuth2),
	"basicauth_credentials[]":    skip(BasicAuth),
	"hmacauth_credentials[]":     skip(HMACAuth),
	"jwt_secrets[]":              skip(JWT),
	"mtls_auth_credentials[]":    skip(MTLSAuth),
	"oauth2_tokens[]":            skip(accessToken),
	"keys[]":                     skip(jwk),
	"certificates[]":             skip(certificate),

	"services[].routes[].plugins[]": (*document).addRoutePlugin,
}

func credentials(kind Kind) func(*document, input.Value) error {
	return func(d *document, v input.Value) error {
		d.credentials = append(d.credentials, decodeCredential(kind, v, d.file.Name))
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
func (d *document) addPlugin(v input.Value, scope Plugin) error {
	var p Plugin
	if err := v.Decode(&p); err != nil {
		return err
	}
	p.Consumer, p.Group, p.Route = cmp.Or(scope.Consumer, p.Consumer), cmp.Or(scope.Group, p.Group), cmp.Or(scope.Route, p.Route)
	d.plugins = append(d.plugins, filePlugin{p, v.Line})
	return nil
}

// addRoutePlugin is for a plugin inside a route or a service. Which one makes no difference.
func (d *document) addRoutePlugin(v input.Value) error {
	return d.addPlugin(v, Plugin{Route: Ref{Name: "some"}})
}

func (d *document) addGroup(v input.Value) error {
	var group struct {
		Group
		Consumers List[Ref]
		Plugins   List[json.RawMessage]
	}
	if err := v.Decode(&group); err != nil {
		return err
	}
	ref := Ref{ID: group.ID, Name: group.Name}
	d.groups = append(d.groups, group.Group)
	for _, consumer := range group.Consumers {
		d.members = append(d.members, member{ref, consumer})
	}
	return eachNested(v, group.Plugins, func(v input.Value) error { return d.addPlugin(v, Plugin{Group: ref}) })
}

func (d *document) addConsumer(v input.Value) error {
	var c struct {
		Consumer
		ACLs    List[ACL]
		Groups  List[Ref]
		Plugins List[json.RawMessage]

		KeyAuth    List[json.RawMessage] `json:"keyauth_credentials"`
		KeyAuthEnc List[json.RawMessage] `json:"keyauth_enc_credentials"`
		OAuth2     List[json.RawMessage] `json:"oauth2_credentials"`
		BasicAuth  List[struct{}]        `json:"basicauth_credentials"`
		HMACAuth   List[struct{}]        `json:"hmacauth_credentials"`
		JWT        List[struct{}]        `json:"jwt_secrets"`
		MTLSAuth   List[struct{}]        `json:"mtls_auth_credentials"`
	}
	if err := v.Decode(&c); err != nil {
		d.addUnreadableConsumer(v, err)
		return nil
	}
	entry := fileConsumer{Consumer: c.Consumer, first: len(d.credentials)}
	_ = eachNested(v, c.KeyAuth, func(v input.Value) error { return credentials(KeyAuth)(d, v) })
	_ = eachNested(v, c.KeyAuthEnc, func(v input.Value) error { return credentials(KeyAuthEnc)(d, v) })
	_ = eachNested(v, c.OAuth2, func(v input.Value) error { return credentials(OAuth2)(d, v) })
	entry.end = len(d.credentials)
	for _, acl := range c.ACLs {
		entry.aclGroups = append(entry.aclGroups, string(acl.Group))
	}
	d.consumers = append(d.consumers, entry)

	ref := c.ref()
	for _, group := range c.Groups {
		d.members = append(d.members, member{group, ref})
	}
	d.skipped[BasicAuth] += len(c.BasicAuth)
	d.skipped[HMACAuth] += len(c.HMACAuth)
	d.skipped[JWT] += len(c.JWT)
	d.skipped[MTLSAuth] += len(c.MTLSAuth)
	return eachNested(v, c.Plugins, func(v input.Value) error { return d.addPlugin(v, Plugin{link: link{Consumer: &ref}}) })
}

// addUnreadableConsumer reports the entry in place of the keys that it may hold.
func (d *document) addUnreadableConsumer(v input.Value, err error) {
	var ref Ref
	_ = v.Decode(&ref) // as much of its name as can be had
	if v.Raw[0] != '{' {
		ref = Ref{}
	}
	at := len(d.credentials)
	d.consumers = append(d.consumers, fileConsumer{
		Consumer: Consumer{ID: ref.ID, Username: ref.Username, CustomID: ref.CustomID}, unreadable: true, first: at, end: at + 1,
	})
	entry := Credential{kind: KeyAuth, problem: problem(reason.MalformedRecord, "consumer", "The consumer, and with it any keys in it, cannot be read: %v.", err)}
	entry.origin.File, entry.origin.Line = d.file.Name, v.Line
	d.credentials = append(d.credentials, entry)
}

// eachNested visits the entries of a list inside parent, each with its own line.
func eachNested(parent input.Value, entries []json.RawMessage, visit func(input.Value) error) error {
	line, rest := parent.Line, parent.Raw
	for _, entry := range entries {
		before, after, _ := bytes.Cut(rest, entry)
		line += bytes.Count(before, []byte("\n"))
		if err := visit(input.Value{Line: line, Raw: entry}); err != nil {
			return err
		}
		line, rest = line+bytes.Count(entry, []byte("\n")), after
	}
	return nil
}

// addRow adds a row of a saved reply, which does not say what it lists.
func (d *document) addRow(v input.Value) error {
	var fields map[string]json.RawMessage
	_ = v.Decode(&fields) // what is no object is reported as a key that cannot be read
	list := listOf(func(name string) bool { return fields[name] != nil })
	if list == "" {
		return nil
	}
	d.listed = cmp.Or(d.listed, list)
	return lists[list](d, v)
}

// listOf tells a row's list by its fields. A jwt row has a key too, which is an issuer.
func listOf(has func(field string) bool) string {
	linked := has("consumer") || has("consumer_id")
	switch {
	case has("algorithm") || has("rsa_public_key") || has("key") && has("secret"):
		return "jwt_secrets[]"
	case has("password"):
		return "basicauth_credentials[]"
	case has("secret"):
		return "hmacauth_credentials[]"
	case has("subject_name"):
		return "mtls_auth_credentials[]"
	case has("access_token"):
		return "oauth2_tokens[]"
	case has("cert"):
		return "certificates[]"
	case has("kid"):
		return "keys[]"
	case has("client_id"):
		return "oauth2_credentials[]"
	case has("group"):
		return "acls[]"
	case has("config"):
		return "plugins[]"
	case has("key"):
		return "keyauth_credentials[]"
	case has("username") || has("custom_id"):
		return "consumers[]"
	case has("name") && !linked:
		return "" // a service, a route or a group without its members
	}
	return "keyauth_credentials[]"
}

// define adds what others refer to.
func (d *document) define(w *Workspace) {
	for _, group := range d.groups {
		w.AddGroup(group)
	}
	for _, entry := range d.consumers {
		c := w.addConsumer(entry.Consumer)
		c.aclGroups, c.unreadable = appendNew(c.aclGroups, entry.aclGroups...), c.unreadable || entry.unreadable
		for i := entry.first; i < entry.end; i++ {
			d.credentials[i].holder = c
		}
		if d.Group != (Ref{}) {
			d.members = append(d.members, member{d.Group, entry.ref()})
		}
	}
	d.consumers = nil
}

// join adds what refers to consumers and groups.
func (d *document) join(w *Workspace, sharedConfigs map[string]json.RawMessage) error {
	for _, acl := range d.acls {
		w.AddACL(acl)
	}
	for _, m := range d.members {
		w.AddMember(m.Group, m.Consumer)
	}
	for _, p := range d.plugins {
		err := p.inherit(sharedConfigs)
		if err == nil {
			err = w.AddPlugin(p.Plugin)
		}
		if err != nil {
			return d.file.Errorf(p.line, "%w", err)
		}
	}
	return nil
}

// inherit fills in the settings that the plugin takes from _plugin_configs.
func (p *Plugin) inherit(sharedConfigs map[string]json.RawMessage) error {
	if p.SharedConfig == "" || !p.decidesAccess() {
		return nil
	}
	var settings map[string]json.RawMessage
	if json.Unmarshal(sharedConfigs[p.SharedConfig], &settings) != nil || len(p.Config) > 0 && json.Unmarshal(p.Config, &settings) != nil {
		return fmt.Errorf("the %s plugin takes its settings from %q; add the file that has it under _plugin_configs", p.Name, p.SharedConfig)
	}
	var err error
	p.Config, err = json.Marshal(settings)
	return err
}
