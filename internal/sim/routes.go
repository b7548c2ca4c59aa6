package sim

import "strings"

const listProductsPermission = "apiproducts.list"

type handler func(*call) (reply, *apiError)

type route struct {
	method     string
	pattern    []string // below /v1/organizations/ORG
	kind       OwnerKind
	permission string // without its "apigee." prefix
	handle     handler
	parameters []string // the query parameters that it takes
}

func newRoute(methodAndPath, permission string, handle handler, parameters []string) route {
	method, path, _ := strings.Cut(methodAndPath, " ")
	r := route{method: method, permission: permission, handle: handle, parameters: parameters}
	if path != "" {
		r.pattern = strings.Split(path, "/")
	}
	if strings.HasPrefix(path, "appgroups") {
		r.kind = AppGroup
	}
	return r
}

// routes lists all that the simulator serves. The first match wins, so keys/create stands before keys/{key}.
func routes() []route {
	var all []route
	add := func(methodAndPath, permission string, handle handler, parameters ...string) {
		all = append(all, newRoute(methodAndPath, permission, handle, parameters))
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

	addAttributes := func(parent, resource string) {
		add("GET "+parent+"/attributes", resource+".list", listAttributes)
		add("POST "+parent+"/attributes", resource+".createOrUpdate", replaceAttributes)
		add("GET "+parent+"/attributes/{item}", resource+".get", getAttribute)
		add("POST "+parent+"/attributes/{item}", resource+".createOrUpdate", setAttribute)
		add("DELETE "+parent+"/attributes/{item}", resource+".delete", deleteAttribute)
	}
	addAttributes(dev, "developerattributes")
	addAttributes(devApp, "developerappattributes")

	add("GET apps", "apps.list", listOrgApps,
		"expand", "includeCred", "rows", "startKey", "pageSize", "pageToken",
		"ids", "apiProduct", "status", "keyStatus", "filter")
	add("GET apps/{item}", "apps.get", getOrgApp)
	add("POST apiproducts", "apiproducts.create", createProduct)
	add("GET apiproducts", listProductsPermission, listProducts,
		"expand", "count", "startKey", "attributename", "attributevalue", "space")
	add("GET apiproducts/{item}", "apiproducts.get", getProduct)
	add("GET", "organizations.get", getOrg)
	return all
}
