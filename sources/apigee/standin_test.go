package apigee_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// edgeOrg is the organization's name.
const edgeOrg = "legacy"

// An edgeOwner is a developer if its name is an e-mail, and otherwise a company.
type edgeOwner struct {
	Name       string
	Status     string
	Attributes map[string]string
	// Members are a company's developers, with their roles.
	Members map[string]string
	Apps    []edgeApp
}

// An edgeApp belongs to an edgeOwner. An empty status is approved, here and in an edgeKey.
type edgeApp struct {
	Name, Status, CallbackURL string
	Attributes                map[string]string
	Keys                      []edgeKey
}

// An edgeKey is a credential.
type edgeKey struct {
	Key, Secret, Status string
	// Products are names, each with an optional ":status".
	Products []string
	Scopes   []string
	// ExpiresAt is written as it is. Nil is -1.
	ExpiresAt any
}

// An edgeStandIn answers reads as the management API of Apigee Edge does. Its zero value is an empty organization
// in the cloud. For Apigee X, the simulator serves.
type edgeStandIn struct {
	Owners []edgeOwner
	// Authorization is the header's one accepted value.
	Authorization string
	// Private neither pages nor lists more than 10,000 apps. RefusesPaging makes the attempt a 400.
	Private, RefusesPaging bool
	// PageSize cuts pages in the cloud short.
	PageSize int
	// Bounded sets the property that refuses keys with no product.
	Bounded bool

	// What the documentation leaves open.
	PagedExpandRefused, HidesRevoked, HidesCompanyApps, NoCompanies bool
	// SlowAbove makes the list of all apps time out unless it is asked for at most this many.
	SlowAbove int
	// Gone is an item that is deleted once it has been listed, so that it fails as a startKey.
	Gone string
}

type object = map[string]any

type listItem struct {
	id   string
	body func() object
}

func (g edgeStandIn) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	status, body := g.answer(req)
	if status != http.StatusOK {
		body = object{"code": "management.service.Refused", "message": http.StatusText(status), "contexts": []string{}}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func (g edgeStandIn) answer(req *http.Request) (int, any) {
	path, inOrg := strings.CutPrefix(req.URL.Path, "/v1/organizations/"+edgeOrg)
	// Edge reads a raw "+" in a path as a space.
	hasRawPlus := strings.Contains(req.URL.EscapedPath(), "+")
	lacksFeature := g.NoCompanies && strings.HasPrefix(path, "/companies")

	switch {
	case req.Header.Get("Authorization") != g.Authorization:
		return http.StatusUnauthorized, nil
	case req.Method != http.MethodGet || req.Header.Get("Accept") != "application/json":
		return http.StatusMethodNotAllowed, nil
	case !inOrg, hasRawPlus, lacksFeature:
		return http.StatusNotFound, nil
	case path == "":
		return http.StatusOK, object{"name": edgeOrg, "properties": object{"property": attributes(map[string]string{
			"features.isCpsEnabled":                                strconv.FormatBool(!g.Private),
			"features.keymanagement.disable.unbounded.permissions": strconv.FormatBool(g.Bounded),
		})}}
	case path == "/apps" && g.timesOut(req):
		return http.StatusGatewayTimeout, nil
	case path == "/apps":
		return g.list(req, "app", "rows", 1000, true, g.allApps(req))
	case path == "/developers":
		return g.list(req, "developer", "count", 1000, true, g.owners("developers"))
	case path == "/companies":
		return g.list(req, "company", "count", 1000, true, g.owners("companies"))
	}
	return g.belowOwner(req, strings.Split(path, "/")[1:])
}

func (g edgeStandIn) timesOut(req *http.Request) bool {
	rows, err := strconv.Atoi(req.FormValue("rows"))
	return g.SlowAbove > 0 && (err != nil || rows > g.SlowAbove)
}

func (g edgeStandIn) belowOwner(req *http.Request, steps []string) (int, any) {
	if len(steps) < 2 {
		return http.StatusNotFound, nil
	}
	i := slices.IndexFunc(g.Owners, func(o edgeOwner) bool { return o.collection() == steps[0] && o.Name == steps[1] })
	if i < 0 {
		return http.StatusNotFound, nil
	}

	owner := g.Owners[i]
	below := strings.Join(steps[2:], "/")
	var apps []listItem
	for j, app := range owner.Apps {
		if below == "apps/"+app.Name {
			return http.StatusOK, g.app(i, j)
		}
		apps = append(apps, listItem{app.Name, func() object { return g.app(i, j) }})
	}
	switch below {
	case "":
		return http.StatusOK, g.owner(i)
	case "apps":
		return g.list(req, "app", "count", 100, owner.collection() == "developers", apps)
	case "developers":
		members := []object{}
		for _, email := range slices.Sorted(maps.Keys(owner.Members)) {
			members = append(members, object{"email": email, "role": owner.Members[email]})
		}
		return http.StatusOK, object{"developer": members}
	}
	return http.StatusNotFound, nil
}

func (g edgeStandIn) list(
	req *http.Request, wrapper, sizeParam string, most int, expandsPages bool, items []listItem,
) (int, any) {
	size, _ := strconv.Atoi(req.FormValue(sizeParam))
	startKey := req.FormValue("startKey")
	expand := req.FormValue("expand") == "true"
	paged := size > 0 || startKey != ""
	refusesExpand := g.PagedExpandRefused && expand && sizeParam == "count"

	switch {
	case paged && g.RefusesPaging, paged && refusesExpand:
		return http.StatusBadRequest, nil
	case g.Private && sizeParam == "rows":
		items = items[:min(len(items), 10_000)]
	case !g.Private:
		from := slices.IndexFunc(items, func(e listItem) bool { return e.id == startKey })
		isUnknown := from < 0 || startKey == g.Gone
		if startKey != "" && isUnknown {
			return http.StatusNotFound, nil
		}
		items = items[max(from, 0):]
		if startKey != "" {
			items = slices.DeleteFunc(items, func(e listItem) bool { return e.id == g.Gone })
		}
		items = items[:min(len(items), cmp.Or(size, most), cmp.Or(g.PageSize, most))]
		expand = expand && (expandsPages || !paged)
	}
	listed := make([]any, len(items))
	for i, e := range items {
		listed[i] = e.id
		if expand {
			listed[i] = e.body()
		}
	}
	if !expand {
		return http.StatusOK, listed
	}
	return http.StatusOK, object{wrapper: listed}
}

func (g edgeStandIn) owners(collection string) []listItem {
	var items []listItem
	for i, owner := range g.Owners {
		if owner.collection() == collection {
			items = append(items, listItem{owner.Name, func() object { return g.owner(i) }})
		}
	}
	return items
}

func (g edgeStandIn) allApps(req *http.Request) []listItem {
	shows := func(param, status string) bool {
		filter := req.FormValue(param)
		if filter == "" && !g.HidesRevoked {
			return true
		}
		return cmp.Or(filter, "approved") == cmp.Or(status, "approved")
	}
	var items []listItem
	for i, owner := range g.Owners {
		for j, app := range owner.Apps {
			hasKey := len(app.Keys) == 0 || slices.ContainsFunc(app.Keys, func(k edgeKey) bool { return shows("keyStatus", k.Status) })
			passesFilters := hasKey && shows("status", app.Status)
			isHidden := g.HidesCompanyApps && owner.collection() == "companies"
			if passesFilters && !isHidden {
				items = append(items, listItem{appID(i, j), func() object { return g.app(i, j) }})
			}
		}
	}
	return items
}

func (o edgeOwner) collection() string {
	if strings.Contains(o.Name, "@") {
		return "developers"
	}
	return "companies"
}

func appID(owner, app int) string { return fmt.Sprintf("%08d-0000-4000-8000-%012d", owner, app) }

func developerID(owner int) string { return fmt.Sprintf("%s@@@%08d", edgeOrg, owner) }

func (g edgeStandIn) owner(i int) object {
	o := g.Owners[i]
	if o.collection() == "companies" {
		return object{
			"name": o.Name, "displayName": o.Name, "organization": edgeOrg,
			"status": cmp.Or(o.Status, "active"), "attributes": attributes(o.Attributes),
		}
	}
	user, _, _ := strings.Cut(o.Name, "@")
	return object{
		"email": o.Name, "developerId": developerID(i), "firstName": "First", "lastName": "Last", "userName": user,
		"organizationName": edgeOrg, "status": cmp.Or(o.Status, "active"), "attributes": attributes(o.Attributes),
	}
}

func (g edgeStandIn) app(i, j int) object {
	owner, app := g.Owners[i], g.Owners[i].Apps[j]
	keys := []object{}
	for _, key := range app.Keys {
		products := []object{}
		for _, product := range key.Products {
			name, status, _ := strings.Cut(product, ":")
			products = append(products, object{"apiproduct": name, "status": cmp.Or(status, "approved")})
		}
		keys = append(keys, object{
			"consumerKey":    key.Key,
			"consumerSecret": cmp.Or(key.Secret, "a-secret"),
			"status":         cmp.Or(key.Status, "approved"),
			"apiProducts":    products,
			"scopes":         append([]string{}, key.Scopes...),
			"attributes":     []object{},
			"expiresAt":      cmp.Or(key.ExpiresAt, any(-1)),
			"issuedAt":       1500000000000,
		})
	}
	body := object{
		"appId": appID(i, j), "name": app.Name, "status": cmp.Or(app.Status, "approved"), "callbackUrl": app.CallbackURL,
		"attributes": attributes(app.Attributes), "credentials": keys, "createdBy": "operator@example.com", "companyName": owner.Name,
	}
	if owner.collection() == "developers" {
		body["developerId"] = developerID(i)
		body["companyName"] = ""
	}
	return body
}

func attributes(values map[string]string) []object {
	list := []object{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		list = append(list, object{"name": name, "value": values[name]})
	}
	return list
}
