package kong

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// attachments are what a plugin is on. Each is a pluginRow with only that part set.
type attachments struct{ holders, places []pluginRow }

func (t *translator) addRoute(o *object) {
	backends := o.backends()
	if len(backends) == 0 {
		backends = []string{""}
	}
	for _, service := range backends {
		t.doc.routes = append(t.doc.routes, routeRow{Name: o.routeName(), Service: reference{Name: input.Text(service)}})
	}
}

func (o *object) routeName() input.Text {
	return input.Text(o.name.String() + " (" + o.name.kind + ")")
}

// addPlugins adds each plugin once for every place that it is on.
func (t *translator) addPlugins() error {
	attached := t.attachPlugins()
	for _, o := range t.objects {
		if o.name.kind != kubePlugin && o.name.kind != kubeClusterPlugin {
			continue
		}
		isDisabled := o.Disabled != "" && !isFalse(o.Disabled)
		if isDisabled {
			continue
		}

		for _, row := range o.scopes(attached[o]) {
			row.Name = o.Plugin
			row.Condition = o.Condition
			row.Protocols = o.Protocols
			config, err := t.configOf(o)
			if err != nil && row.decidesAccess() {
				return o.file.Errorf(o.line, "it is not known whom the %s plugin %s shuts out: %w", o.Plugin, o.name, err)
			}
			row.Config = config
			t.doc.plugins = append(t.doc.plugins, filePlugin{pluginRow: row, file: o.file, line: o.line})
		}
	}
	return nil
}

// attachPlugins follows the annotations from the objects to their plugins.
func (t *translator) attachPlugins() map[*object]attachments {
	attached := map[*object]attachments{}
	for _, o := range t.objects {
		row, isHolder := t.scopeOf(o)
		if !isHolder && row.onEveryRoute() {
			continue
		}
		for _, name := range o.pluginNames() {
			plugin := t.findPlugin(o, name)
			on := attached[plugin]
			switch {
			case plugin == nil:
				t.addMissingPlugin(o, name, row)
				continue
			case isHolder:
				on.holders = append(on.holders, row)
			default:
				on.places = append(on.places, row)
			}
			attached[plugin] = on
		}
	}
	return attached
}

// findPlugin returns the plugin that o names as NAME or NAMESPACE:NAME, or nil.
func (t *translator) findPlugin(o *object, name input.Text) *object {
	if namespace, short, found := strings.Cut(string(name), ":"); found {
		return t.byName[objectName{kind: kubePlugin, namespace: namespace, name: short}]
	}
	return cmp.Or(t.byName[o.beside(kubePlugin, name)], t.byName[objectName{kind: kubeClusterPlugin, name: string(name)}])
}

// addMissingPlugin adds a row of no known kind, so that the keys which the plugin may limit get a warning.
func (t *translator) addMissingPlugin(o *object, name input.Text, row pluginRow) {
	t.missing = append(t.missing, "the plugin "+o.beside(kubePlugin, name).String())
	row.Name = string(name) + " (not in the files)"
	t.doc.plugins = append(t.doc.plugins, filePlugin{pluginRow: row, file: o.file, line: o.line})
}

// scopeOf returns a row for a plugin on o, and whether o holds keys. The row is empty if o can have no plugin.
func (t *translator) scopeOf(o *object) (row pluginRow, isHolder bool) {
	switch kind := o.name.kind; {
	case kind == kubeConsumer:
		return pluginRow{link: link{ConsumerID: input.Text(o.name.String())}}, true
	case kind == kubeGroup:
		return pluginRow{Group: t.groupRef(o.name)}, true
	case kind == kubeService:
		row.Service.Name = input.Text(o.name.String())
	case slices.Contains(kubeRoutes, kind):
		row.Route.Name = o.routeName()
	}
	return row, false
}

// scopes returns a row for each place of the plugin o. One that is on a consumer and on a route applies only where both meet.
func (o *object) scopes(on attachments) []pluginRow {
	var rows []pluginRow
	if o.name.kind == kubeClusterPlugin && o.Metadata.Labels.Global == "true" {
		rows = append(rows, pluginRow{})
	}
	if len(on.holders) == 0 || len(on.places) == 0 {
		rows = slices.Concat(rows, on.holders, on.places)
	}
	for _, holder := range on.holders {
		for _, row := range on.places {
			row.link = holder.link
			row.Group = holder.Group
			rows = append(rows, row)
		}
	}

	// Its route may only be missing from the files, and a group that it denies must not become a product.
	if len(rows) == 0 && o.Plugin == aclPlugin {
		return []pluginRow{{Route: reference{Name: input.Text("of the plugin " + o.name.String())}}}
	}
	return rows
}

// configOf returns the plugin's settings, which a Secret may hold.
func (t *translator) configOf(o *object) (json.RawMessage, error) {
	if len(o.ConfigPatches) > 0 {
		return o.Config, errors.New("it has configPatches; write their values into its config in a copy of the file")
	}
	ref := o.ConfigFrom.SecretKeyRef
	if ref.Name == "" {
		return o.Config, nil
	}

	errUnread := errors.New("its settings are in the Secret " + string(ref.Name) + ", which is missing or cannot be read")
	secret := t.byName[objectName{kind: kubeSecret, namespace: cmp.Or(o.name.namespace, string(ref.Namespace)), name: string(ref.Name)}]
	if secret == nil {
		return nil, errUnread
	}
	text, err := secret.secretValue(string(ref.Key))
	if err != nil {
		return nil, errUnread
	}

	var config json.RawMessage
	keep := func(value input.Value) error {
		config = bytes.Clone(value.Raw)
		return nil
	}
	err = input.FromText(o.file.Name, text).YAML(keep, input.Document)
	if err != nil || config == nil {
		return nil, errUnread
	}
	return config, nil
}
