package kong

import (
	"cmp"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
)

// A place is where a plugin is, or a route with its service. Each part is a name or an id, or empty.
type place struct{ route, service input.Text }

func placeOf(plugin pluginRow) place {
	return place{
		route:   cmp.Or(idOrName(plugin.Route), plugin.RouteID, plugin.APIID),
		service: cmp.Or(idOrName(plugin.Service), plugin.ServiceID),
	}
}

func idOrName(ref reference) input.Text { return cmp.Or(ref.ID, ref.Name, ref.Username, ref.CustomID) }

func (p place) isGlobal() bool { return p == place{} }

// outwards lists the places whose plugins apply here, the nearest first.
func (p place) outwards() []place {
	nearer := slices.DeleteFunc([]place{p, {route: p.route}, {service: p.service}}, place.isGlobal)
	return append(nearer, place{})
}

func (p place) label() string {
	switch {
	case p.route != "":
		return "route " + string(p.route)
	case p.service != "":
		return "service " + string(p.service)
	}
	return "any other route"
}

// A keyCheck is a plugin that asks for one kind of credential.
type keyCheck struct {
	kind  credentialKind
	place place
}

// routeNames has the names of some routes, by the kind of credential that they take.
type routeNames map[credentialKind][]string

// routing tells which acl plugin decides on which route. It serves only to warn of the routes that a key loses,
// because a source may have plugins without their routes.
type routing struct {
	services []serviceRow
	routes   []routeRow
	checks   []keyCheck
	// open are the routes that take a key and have no acl plugin.
	open routeNames
}

// assign gives each route that takes a key to the rule that decides on it, or to r.open.
func (r *routing) assign(rules []*aclRule) {
	byName := r.namer()
	var pluginPlaces []place
	rulesAt := map[place]*aclRule{}
	for _, rule := range rules {
		rulesAt[byName(rule.place)] = rule
		pluginPlaces = append(pluginPlaces, byName(rule.place))
	}
	kindsAt := map[place][]credentialKind{}
	for _, check := range r.checks {
		at := byName(check.place)
		kindsAt[at] = append(kindsAt[at], check.kind)
		pluginPlaces = append(pluginPlaces, at)
	}

	r.open = routeNames{}
	for _, route := range r.allRoutes(byName, pluginPlaces) {
		var rule *aclRule
		var kinds []credentialKind
		for _, at := range route.outwards() {
			rule = cmp.Or(rule, rulesAt[at])
			kinds = appendUnique(kinds, kindsAt[at]...)
		}

		names := r.open
		if rule != nil {
			names = rule.routes
		}
		for _, kind := range kinds {
			names[kind] = append(names[kind], route.label())
		}
	}
}

// namer returns a function that puts names in place of ids, since a file may refer to one entity by either.
func (r *routing) namer() func(place) place {
	routes := map[input.Text]input.Text{}
	for _, route := range r.routes {
		routes[route.ID] = route.Name
	}
	services := map[input.Text]input.Text{}
	for _, service := range r.services {
		services[service.ID] = service.Name
	}
	delete(routes, "")
	delete(services, "")

	return func(p place) place {
		return place{route: cmp.Or(routes[p.route], p.route), service: cmp.Or(services[p.service], p.service)}
	}
}

// allRoutes returns the known routes. The place of a plugin that is on none of them stands for the routes that the source lacks.
func (r *routing) allRoutes(byName func(place) place, pluginPlaces []place) []place {
	var all []place
	covered := map[place]bool{}
	for _, route := range r.routes {
		at := byName(place{route: cmp.Or(route.ID, route.Name), service: idOrName(route.Service)})
		all = append(all, at)
		for _, outer := range at.outwards() {
			covered[outer] = true
		}
	}
	for _, at := range pluginPlaces {
		if !covered[at] {
			covered[at] = true
			all = append(all, at)
		}
	}
	return all
}
