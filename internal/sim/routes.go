package sim

import (
	"net/url"
	"strings"
)

const listProducts = "apiproducts.list"

type handler func(*call) (reply, *apiError)

type route struct {
	method     string
	pattern    []string // below /v1/organizations/ORG
	kind       OwnerKind
	permission string // without its "apigee." prefix
	handle     handler
	parameters []string
}

func routes() []route {
	var all []route
	add := func(methodAndPath, permission string, handle handler, parameters ...string) {
		method, path, _ := strings.Cut(methodAndPath, " ")
		r := route{method: method, permission: permission, handle: handle, parameters: parameters}
		if path != "" {
			r.pattern = strings.Split(path, "/")
		}
		if strings.HasPrefix(path, "appgroups") {
			r.kind = AppGroup
		}
		all = append(all, r)
	}
	const (
		dev      = "developers/{owner}"
		devApp   = dev + "/apps/{app}"
		group    = "appgroups/{owner}"
		groupApp = group + "/apps/{app}"
	)

	add("POST "+devApp+"/keys/create", "appkeys.create", createKey)
	add("POST "+devApp+"/keys/{key}", "appkeys.manage", postDeveloperKey, "action")
	add("PUT "+devApp+"/keys/{key}", "appkeys.manage", putDeveloperKey)
	add("POST "+groupApp+"/keys/{key}", "appkeys.manage", postGroupKey, "action")
	for _, app := range []string{devApp, groupApp} {
		add("POST "+app+"/keys", "appkeys.create", createKey)
		add("GET "+app+"/keys/{key}", "appkeys.get", getKey)
		add("DELETE "+app+"/keys/{key}", "appkeys.delete", deleteKey)
		add("POST "+app+"/keys/{key}/apiproducts/{item}", "appkeys.manage", setGrantStatus, "action")
		add("DELETE "+app+"/keys/{key}/apiproducts/{item}", "appkeys.manage", deleteGrant)
	}

	add("POST "+dev+"/apps", "developerapps.create", createApp)
	add("GET "+dev+"/apps", "developerapps.list", listDeveloperApps, "expand", "shallowExpand", "count", "startKey")
	add("GET "+devApp, "developerapps.get", getApp, "entity", "query")
	add("POST "+devApp, "developerapps.manage", postDeveloperApp, "action")
	add("PUT "+devApp, "developerapps.manage", putDeveloperApp)
	add("DELETE "+devApp, "developerapps.delete", deleteApp)

	add("POST "+group+"/apps", "appgroupapps.create", createApp)
	add("GET "+group+"/apps", "appgroupapps.list", listGroupApps, "pageSize", "pageToken")
	add("GET "+groupApp, "appgroupapps.get", getApp)
	add("PUT "+groupApp, "appgroupapps.manage", putGroupApp, "action")
	add("DELETE "+groupApp, "appgroupapps.delete", deleteApp)

	add("POST developers", "developers.create", createDeveloper)
	add("GET developers", "developers.list", listDevelopers, "expand", "count", "startKey", "ids", "app", "includeCompany")
	add("GET "+dev, "developers.get", getOwner, "action")
	add("POST "+dev, "developers.update", setDeveloperStatus, "action")
	add("PUT "+dev, "developers.update", putDeveloper)
	add("DELETE "+dev, "developers.delete", deleteOwner)

	add("POST appgroups", "appgroups.create", createGroup)
	add("GET appgroups", "appgroups.list", listGroups, "pageSize", "pageToken", "filter")
	add("GET "+group, "appgroups.get", getOwner)
	add("PUT "+group, "appgroups.update", putGroup, "action")
	add("DELETE "+group, "appgroups.delete", deleteOwner)

	for _, on := range []struct{ path, resource string }{{dev, "developerattributes"}, {devApp, "developerappattributes"}} {
		add("GET "+on.path+"/attributes", on.resource+".list", listAttributes)
		add("POST "+on.path+"/attributes", on.resource+".createOrUpdate", replaceAttributes)
		add("GET "+on.path+"/attributes/{item}", on.resource+".get", getAttribute)
		add("POST "+on.path+"/attributes/{item}", on.resource+".createOrUpdate", setAttribute)
		add("DELETE "+on.path+"/attributes/{item}", on.resource+".delete", deleteAttribute)
	}

	add("GET apps", "apps.list", listOrgApps,
		"expand", "includeCred", "rows", "startKey", "pageSize", "pageToken", "ids", "apiProduct", "status", "keyStatus", "filter")
	add("GET apps/{item}", "apps.get", getOrgApp)
	add("POST apiproducts", "apiproducts.create", createProduct)
	add("GET apiproducts", listProducts, listAPIProducts, "expand", "count", "startKey", "attributename", "attributevalue", "space")
	add("GET apiproducts/{item}", "apiproducts.get", getProduct)
	add("GET", "organizations.get", getOrg)
	return all
}

// pathNames are a path's decoded variables. item is a product, an attribute or an app's id.
type pathNames struct {
	org, owner, app, key, item string
}

// match sets the call's route and names, unless no route has its verb and path.
func (c *call) match(routes []route, decodeTwice bool) {
	rest, ok := strings.CutPrefix(c.request.URL.EscapedPath(), "/v1/organizations/")
	if !ok {
		return
	}
	segments := strings.Split(rest, "/")
	for i, raw := range segments {
		// Apigee decodes a path as if it were a query: a raw + becomes a space.
		segment, err := url.QueryUnescape(raw)
		if err != nil || segment == "" {
			return
		}
		if decodeTwice {
			if again, err := url.PathUnescape(segment); err == nil {
				segment = again
			}
		}
		segments[i] = segment
	}
	for i := range routes {
		if names, ok := routes[i].match(c.request.Method, segments[1:]); ok {
			names.org = segments[0]
			c.route, c.path = &routes[i], names
			return
		}
	}
}

func (r *route) match(method string, segments []string) (names pathNames, ok bool) {
	if len(segments) != len(r.pattern) || method != r.method {
		return names, false
	}
	for i, segment := range segments {
		switch r.pattern[i] {
		case "{owner}":
			names.owner = segment
		case "{app}":
			names.app = segment
		case "{key}":
			names.key = segment
		case "{item}":
			names.item = segment
		case segment:
		default:
			return names, false
		}
	}
	return names, true
}
