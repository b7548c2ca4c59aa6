package azure

import (
	"slices"
	"strings"
)

// A kind is the collection that a resource belongs to, as its path spells it.
type kind string

const (
	kindSubscriptions kind = "subscriptions"
	kindUsers         kind = "users"
	kindProducts      kind = "products"
	kindAPIs          kind = "apis"
	kindWorkspaces    kind = "workspaces"
	// kindUnknown is that of a path that has none of the known shapes.
	kindUnknown kind = "unknown"
)

// A location is where a resource id, or a short path such as /products/gold, points.
type location struct {
	// service is empty for a short path.
	service string
	// workspace is empty outside a workspace.
	workspace string
	// kind is empty for the service or the workspace itself.
	kind kind
	// name is empty for a whole collection.
	name string
}

// parseLocation reads [.../Microsoft.ApiManagement/service/NAME][/workspaces/NAME][/KIND[/NAME]].
func parseLocation(id string) location {
	var loc location
	if !strings.Contains(id, "/") {
		return loc
	}
	parts := strings.FieldsFunc(id, func(r rune) bool { return r == '/' })

	provider := slices.IndexFunc(parts, func(part string) bool { return strings.EqualFold(part, "Microsoft.ApiManagement") })
	if provider >= 0 && provider+2 < len(parts) {
		loc.service = strings.ToLower(parts[provider+2])
		parts = parts[provider+3:]
	}
	if len(parts) >= 2 && strings.EqualFold(parts[0], string(kindWorkspaces)) {
		loc.workspace = strings.ToLower(parts[1])
		parts = parts[2:]
	}

	if len(parts) > 2 {
		loc.kind = kindUnknown
		return loc
	}
	if len(parts) > 0 {
		loc.kind = kind(strings.ToLower(parts[0]))
	}
	if len(parts) > 1 {
		loc.name = parts[1]
	}
	return loc
}

// lookupKey leaves out the service, which a short path does not name, and ignores case.
func (l location) lookupKey() location {
	return location{workspace: l.workspace, kind: l.kind, name: strings.ToLower(l.name)}
}

// mayShareService is true unless the two name different services.
func (l location) mayShareService(other location) bool {
	eitherIsShort := l.service == "" || other.service == ""
	return eitherIsShort || l.service == other.service
}
