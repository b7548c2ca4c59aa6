package kong

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// join returns each document's workspace, with all but the credentials in it.
func (r *reading) join() ([]*workspace, error) {
	byName := map[string]*workspace{}
	sharedConfigs := map[string]json.RawMessage{}
	var workspaces []*workspace
	for i, name := range workspaceNames(r.documents) {
		if byName[name] == nil {
			byName[name] = newWorkspace(name)
		}
		workspaces = append(workspaces, byName[name])
		r.documents[i].define(byName[name])
		maps.Copy(sharedConfigs, r.documents[i].PluginConfigs)
	}
	for i, d := range r.documents {
		if err := d.join(workspaces[i], sharedConfigs); err != nil {
			return nil, err
		}
	}
	return workspaces, nil
}

// workspaceNames gives each document's workspace. As in decK, files that name
// none join the one that the others name, unless a consumer of the same name in
// both shows that they are dumps of two workspaces.
func workspaceNames(documents []*document) []string {
	planeOf := func(d *document) string { return string(cmp.Or(d.Konnect.ControlPlane, d.Konnect.RuntimeGroup)) }
	var planes, named []string
	for _, d := range documents {
		planes = appendNew(planes, planeOf(d))
	}
	names := make([]string, len(documents))
	for i, d := range documents {
		if names[i] = string(d.Workspace); len(planes) > 1 && planeOf(d) != "" {
			names[i] = strings.TrimSuffix(planeOf(d)+"/"+names[i], "/")
		}
		named = appendNew(named, names[i])
	}
	fallback := defaultWorkspace
	if len(named) == 1 && slices.Contains(names, "") && !shareConsumer(documents, names) {
		fallback = named[0]
	}
	for i := range names {
		names[i] = cmp.Or(names[i], fallback)
	}
	return names
}

// shareConsumer reports whether documents of different workspaces have a consumer of one name.
func shareConsumer(documents []*document, workspaces []string) bool {
	home := map[string]string{}
	for i, d := range documents {
		for _, c := range d.consumers {
			if other, seen := home[c.ref().String()]; seen && other != workspaces[i] {
				return true
			}
			home[c.ref().String()] = workspaces[i]
		}
	}
	return false
}

// define adds what others refer to.
func (d *document) define(w *workspace) {
	for _, group := range d.groups {
		w.AddGroup(group)
	}
	for _, entry := range d.consumers {
		c := w.addConsumer(entry.consumerRow)
		c.aclGroups, c.unreadable = appendNew(c.aclGroups, entry.aclGroups...), c.unreadable || entry.unreadable
		for i := entry.first; i < entry.end; i++ {
			d.credentials[i].holder = c
		}
		if d.Group != (reference{}) {
			d.members = append(d.members, member{d.Group, entry.ref()})
		}
	}
	d.consumers = nil
}

// join adds what refers to consumers and groups.
func (d *document) join(w *workspace, sharedConfigs map[string]json.RawMessage) error {
	for _, acl := range d.acls {
		w.AddACL(acl)
	}
	for _, m := range d.members {
		w.AddMember(m.Group, m.Consumer)
	}
	for _, p := range d.plugins {
		err := p.inherit(sharedConfigs)
		if err == nil {
			err = w.AddPlugin(p.pluginRow)
		}
		if err != nil {
			return d.file.Errorf(p.line, "%w", err)
		}
	}
	return nil
}

// inherit fills in the settings that the plugin takes from _plugin_configs.
func (p *pluginRow) inherit(sharedConfigs map[string]json.RawMessage) error {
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
