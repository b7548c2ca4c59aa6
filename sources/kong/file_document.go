package kong

import (
	"bytes"
	"cmp"
	"encoding/json"
	"iter"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A document holds the rows of one declarative configuration or one saved reply.
type document struct {
	file   *input.File
	header documentHeader
	// replyList is the list that a saved reply's rows belong to. It is empty for a declarative configuration.
	replyList string

	consumers   []*consumer
	groups      []groupRow
	members     []memberRow
	acls        []aclRow
	plugins     []filePlugin
	services    []serviceRow
	routes      []routeRow
	credentials []fileCredential

	skipped    skippedCounts
	groupLists map[string][]string
	// workspace is set by joinDocuments.
	workspace *workspace
}

func newDocument(f *input.File) *document {
	return &document{file: f, skipped: skippedCounts{}, groupLists: map[string][]string{}}
}

func (d *document) isReply() bool { return d.replyList != "" }

// A documentHeader is what a document holds beside its lists.
type documentHeader struct {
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

// A memberRow puts a consumer into a consumer group.
type memberRow struct {
	Group    reference `json:"consumer_group"`
	Consumer reference `json:"consumer"`
}

type filePlugin struct {
	pluginRow
	file *input.File
	line int
}

// A rowReader adds one row of a list to the document.
type rowReader func(*document, input.Value) error

// listReaders has the lists that matter, in decK's files and in Kong's own, by their path.
var listReaders = map[string]rowReader{
	"consumers[]":                (*document).addConsumer,
	"consumer_groups[]":          (*document).addGroup,
	"consumer_group_consumers[]": (*document).addMember,
	"acls[]":                     (*document).addACL,

	"plugins[]":  (*document).addTopLevelPlugin,
	"services[]": (*document).addService,
	"routes[]":   (*document).addTopLevelRoute,

	"keyauth_credentials[]":     credentialReader(kindKeyAuth),
	"keyauth_enc_credentials[]": credentialReader(kindKeyAuthEnc),
	"oauth2_credentials[]":      credentialReader(kindOAuth2),

	"basicauth_credentials[]": skippedCounter(skippedBasicAuth),
	"hmacauth_credentials[]":  skippedCounter(skippedHMACAuth),
	"jwt_secrets[]":           skippedCounter(skippedJWT),
	"mtls_auth_credentials[]": skippedCounter(skippedMTLSAuth),
	"oauth2_tokens[]":         skippedCounter(skippedAccessToken),
	"keys[]":                  skippedCounter(skippedJWK),
	"certificates[]":          skippedCounter(skippedCertificate),
}

func credentialReader(kind credentialKind) rowReader {
	return func(d *document, row input.Value) error {
		d.addCredential(kind, row, nil)
		return nil
	}
}

func skippedCounter(kind skippedKind) rowReader {
	return func(d *document, _ input.Value) error {
		d.skipped[kind]++
		return nil
	}
}

func (d *document) addMember(row input.Value) error {
	var member memberRow
	if err := row.Decode(&member); err != nil {
		return err
	}
	d.members = append(d.members, member)
	return nil
}

func (d *document) addACL(row input.Value) error {
	var acl aclRow
	if err := row.Decode(&acl); err != nil {
		return err
	}
	d.acls = append(d.acls, acl)
	return nil
}

// A pluginParent is what a file nests a plugin in. It takes the place of what the plugin itself names.
type pluginParent struct {
	consumer              *reference
	group, service, route reference
}

func (d *document) addTopLevelPlugin(row input.Value) error { return d.addPlugin(row, pluginParent{}) }

func (d *document) addPlugin(row input.Value, parent pluginParent) error {
	var plugin pluginRow
	if err := row.Decode(&plugin); err != nil {
		return err
	}
	plugin.Consumer = cmp.Or(parent.consumer, plugin.Consumer)
	plugin.Group = cmp.Or(parent.group, plugin.Group)
	plugin.Service = cmp.Or(parent.service, plugin.Service)
	plugin.Route = cmp.Or(parent.route, plugin.Route)
	d.plugins = append(d.plugins, filePlugin{pluginRow: plugin, file: d.file, line: row.Line})
	return nil
}

func (d *document) addNestedPlugins(rows iter.Seq[input.Value], parent pluginParent) error {
	for row := range rows {
		if err := d.addPlugin(row, parent); err != nil {
			return err
		}
	}
	return nil
}

func (d *document) addGroup(row input.Value) error {
	type Group = groupRow // a decoding error shows this name to the operator
	var fields struct {
		Group
		Consumers jsonList[reference]
		Plugins   jsonList[json.RawMessage]
	}
	if err := row.Decode(&fields); err != nil {
		return err
	}

	d.groups = append(d.groups, fields.Group)
	ref := fields.ref()
	for _, member := range fields.Consumers {
		d.members = append(d.members, memberRow{Group: ref, Consumer: member})
	}
	return d.addNestedPlugins(nestedRows(row, fields.Plugins), pluginParent{group: ref})
}

// spellCheckedLists are the lists of a consumer in which a misspelt name would lose keys or access rules unnoticed.
var spellCheckedLists = []string{
	"keyauth_credentials", "keyauth_enc_credentials", "oauth2_credentials", "acls", "groups", "plugins",
}

func (d *document) addConsumer(row input.Value) error {
	type Consumer = consumerRow // a decoding error shows this name to the operator
	var fields struct {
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
	if err := row.DecodeSpelt(&fields, spellCheckedLists...); err != nil {
		d.addUnreadableConsumer(row, err)
		return nil
	}

	added := &consumer{consumerRow: fields.Consumer, aclGroups: d.sharedGroups(fields.ACLs)}
	d.addNestedCredentials(kindKeyAuth, row, fields.KeyAuth, added)
	d.addNestedCredentials(kindKeyAuthEnc, row, fields.KeyAuthEnc, added)
	d.addNestedCredentials(kindOAuth2, row, fields.OAuth2, added)
	d.consumers = append(d.consumers, added)

	d.skipped[skippedBasicAuth] += len(fields.BasicAuth)
	d.skipped[skippedHMACAuth] += len(fields.HMACAuth)
	d.skipped[skippedJWT] += len(fields.JWT)
	d.skipped[skippedMTLSAuth] += len(fields.MTLSAuth)

	ref := fields.ref()
	for _, group := range fields.Groups {
		d.members = append(d.members, memberRow{Group: group, Consumer: ref})
	}
	return d.addNestedPlugins(nestedRows(row, fields.Plugins), pluginParent{consumer: &ref})
}

// sharedGroups returns the ACLs' groups. Consumers with the same ones share a list, which appending copies.
func (d *document) sharedGroups(acls []aclRow) []string {
	var groups []string
	for _, acl := range acls {
		groups = appendUnique(groups, string(acl.Group))
	}

	joined := strings.Join(groups, "\x00")
	if _, known := d.groupLists[joined]; !known {
		d.groupLists[joined] = slices.Clip(groups)
	}
	return d.groupLists[joined]
}

func (d *document) addNestedCredentials(kind credentialKind, parent input.Value, list []json.RawMessage, holder *consumer) {
	for row := range nestedRows(parent, list) {
		d.addCredential(kind, row, holder)
	}
}

// addUnreadableConsumer adds one credential with a problem, which stands for the keys that the consumer may hold.
func (d *document) addUnreadableConsumer(row input.Value, cause error) {
	var ref reference
	if row.Raw[0] == '{' {
		_ = row.Decode(&ref) // as much of its name as can be had
	}
	known := consumerRow{ID: ref.ID, Username: ref.Username, CustomID: ref.CustomID}
	holder := &consumer{consumerRow: known, unreadable: true}
	d.consumers = append(d.consumers, holder)
	standIn := &credential{
		kind: kindKeyAuth,
		file: d.file.Name,
		line: row.Line,
		problem: adapter.Problem(reason.MalformedRecord, "consumer",
			"The consumer, and with it any keys in it, cannot be read: %v.", cause),
	}
	d.credentials = append(d.credentials, fileCredential{ready: standIn, holder: holder})
}

// nestedRows yields the rows of a list inside parent. It finds each in the parent's text, to give it its own line.
func nestedRows(parent input.Value, list []json.RawMessage) iter.Seq[input.Value] {
	return func(yield func(input.Value) bool) {
		line := parent.Line
		remaining := parent.Raw
		for _, raw := range list {
			before, after, _ := bytes.Cut(remaining, raw)
			line += bytes.Count(before, []byte("\n"))
			if !yield(input.Value{Line: line, Raw: raw}) {
				return
			}
			line += bytes.Count(raw, []byte("\n"))
			remaining = after
		}
	}
}
