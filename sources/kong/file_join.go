package kong

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// joinDocuments gives each document its workspace, and fills the workspaces with all but the credentials.
// It returns the workspaces in order.
func joinDocuments(documents []*document) ([]*workspace, error) {
	names := workspaceNames(documents)
	workspaces := map[string]*workspace{}
	sharedConfigs := map[string]json.RawMessage{}
	for i, doc := range documents {
		name := names[i]
		if workspaces[name] == nil {
			workspaces[name] = newWorkspace(name)
		}
		doc.workspace = workspaces[name]
		doc.joinDefinitions()
		maps.Copy(sharedConfigs, doc.header.PluginConfigs)
	}

	for _, doc := range documents {
		if err := doc.joinReferences(sharedConfigs); err != nil {
			return nil, err
		}
	}

	byName := func(a, b *workspace) int { return strings.Compare(a.name, b.name) }
	sorted := slices.SortedFunc(maps.Values(workspaces), byName)
	settle(sorted)
	return sorted, nil
}

// selectWorkspaces keeps the wanted workspaces, or all if none is named.
func selectWorkspaces(all []*workspace, wanted []string) ([]*workspace, error) {
	if len(wanted) == 0 {
		return all, nil
	}

	var names []string
	for _, w := range all {
		names = append(names, w.name)
	}
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("--workspace: the Kong files have no workspace %q; they have %s", name, strings.Join(names, ", "))
		}
	}
	return slices.DeleteFunc(all, func(w *workspace) bool { return !slices.Contains(wanted, w.name) }), nil
}

// workspaceNames returns the name of each document's workspace.
func workspaceNames(documents []*document) []string {
	names := statedWorkspaceNames(documents)

	// As in decK, files that name no workspace join the one that the others name. A consumer of the same name on both
	// sides shows that they are dumps of two workspaces instead.
	fallback := defaultWorkspace
	distinct := appendUnique([]string(nil), names...)
	couldJoin := len(distinct) == 1 && slices.Contains(names, "")
	if couldJoin && !repeatsConsumer(documents, names) {
		fallback = distinct[0]
	}

	for i := range names {
		names[i] = cmp.Or(names[i], fallback)
	}
	return names
}

// statedWorkspaceNames returns the name that each document gives its workspace, or "". Where the documents are of
// several Konnect control planes, the name starts with the control plane.
func statedWorkspaceNames(documents []*document) []string {
	var controlPlanes []string
	for _, doc := range documents {
		controlPlanes = appendUnique(controlPlanes, doc.controlPlane())
	}

	names := make([]string, len(documents))
	for i, doc := range documents {
		names[i] = string(doc.header.Workspace)
		if len(controlPlanes) > 1 && doc.controlPlane() != "" {
			names[i] = strings.TrimSuffix(doc.controlPlane()+"/"+names[i], "/")
		}
	}
	return names
}

func (d *document) controlPlane() string {
	return string(cmp.Or(d.header.Konnect.ControlPlane, d.header.Konnect.RuntimeGroup))
}

// repeatsConsumer reports whether documents of different workspaces have a consumer of the same name.
func repeatsConsumer(documents []*document, workspaces []string) bool {
	workspaceOf := map[string]string{}
	for i, doc := range documents {
		for _, row := range doc.consumers {
			name := row.label()
			if other, seen := workspaceOf[name]; seen && other != workspaces[i] {
				return true
			}
			workspaceOf[name] = workspaces[i]
		}
	}
	return false
}

// joinDefinitions adds the groups, routes and consumers to the workspace.
func (d *document) joinDefinitions() {
	for _, group := range d.groups {
		d.workspace.addGroup(group)
	}
	routing := &d.workspace.routing
	routing.services = append(routing.services, d.services...)
	routing.routes = append(routing.routes, d.routes...)

	mergedInto := map[*consumer]*consumer{}
	for _, row := range d.consumers {
		if holder := d.workspace.addConsumer(row); holder != row {
			mergedInto[row] = holder
		}
		if !d.header.Group.isZero() {
			d.members = append(d.members, memberRow{Group: d.header.Group, Consumer: row.ref()})
		}
	}
	for i, cred := range d.credentials {
		d.credentials[i].holder = cmp.Or(mergedInto[cred.holder], cred.holder)
	}
	d.consumers = nil
}

// joinReferences adds the rows that refer to groups and consumers, which any document may have defined.
func (d *document) joinReferences(sharedConfigs map[string]json.RawMessage) error {
	for _, acl := range d.acls {
		d.workspace.addACL(acl)
	}
	for _, member := range d.members {
		d.workspace.addMember(member.Group, member.Consumer)
	}
	for _, plugin := range d.plugins {
		if err := plugin.inheritConfig(sharedConfigs); err != nil {
			return plugin.file.Errorf(plugin.line, "%w", err)
		}
		if err := d.workspace.addPlugin(plugin.pluginRow); err != nil {
			return plugin.file.Errorf(plugin.line, "%w", err)
		}
	}
	d.acls, d.members = nil, nil // there may be some for every key
	return nil
}

// inheritConfig fills in the settings that the plugin takes from _plugin_configs. Its own settings win.
func (p *filePlugin) inheritConfig(sharedConfigs map[string]json.RawMessage) error {
	isMissing := sharedConfigs[p.SharedConfig] == nil
	if p.SharedConfig == "" || (isMissing && !p.decidesAccess()) {
		return nil
	}

	var settings map[string]json.RawMessage
	err := json.Unmarshal(sharedConfigs[p.SharedConfig], &settings)
	if err == nil && len(p.Config) > 0 {
		err = json.Unmarshal(p.Config, &settings)
	}
	if err != nil {
		return fmt.Errorf("the %s plugin takes its settings from %q; add the file that has it under _plugin_configs",
			p.Name, p.SharedConfig)
	}

	p.Config, err = json.Marshal(settings)
	return err
}
