// Package fakeedge answers reads as the management API of Apigee Edge does, for tests.
package fakeedge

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

// Org is the organization's name.
const Org = "legacy"

// An Owner is a developer if its name is an e-mail, and otherwise a company.
type Owner struct {
	Name       string
	Status     string
	Attributes map[string]string
	// Members are a company's developers, with their roles.
	Members map[string]string
	Apps    []App
}

// An App belongs to an Owner. An empty status is approved, here and in a Key.
type App struct {
	Name, Status, CallbackURL string
	Attributes                map[string]string
	Keys                      []Key
}

// A Key is a credential.
type Key struct {
	Key, Secret, Status string
	// Products are names, each with an optional ":status".
	Products []string
	Scopes   []string
	// ExpiresAt is written as it is. Nil is -1.
	ExpiresAt any
}

// A Gateway is an http.Handler. Its zero value is an empty organization in the cloud.
type Gateway struct {
	Owners []Owner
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
	// Gone is an entry that is deleted once it has been listed, so that it fails as a startKey.
	Gone string
}

type object = map[string]any

type entry struct {
	id   string
	body func() object
}

func (g Gateway) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	status, body := g.answer(req)
	if status != http.StatusOK {
		body = object{"code": "management.service.Refused", "message": http.StatusText(status), "contexts": []string{}}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func (g Gateway) answer(req *http.Request) (int, any) {
	// Edge reads a raw "+" in a path as a space.
	path, inOrg := strings.CutPrefix(req.URL.Path, "/v1/organizations/"+Org)
	switch {
	case req.Header.Get("Authorization") != g.Authorization:
		return http.StatusUnauthorized, nil
	case req.Method != http.MethodGet || req.Header.Get("Accept") != "application/json":
		return http.StatusMethodNotAllowed, nil
	case !inOrg || strings.Contains(req.URL.EscapedPath(), "+") || g.NoCompanies && strings.HasPrefix(path, "/companies"):
		return http.StatusNotFound, nil
	case path == "":
		return http.StatusOK, object{"name": Org, "properties": object{"property": attributes(map[string]string{
			"features.isCpsEnabled":                                strconv.FormatBool(!g.Private),
			"features.keymanagement.disable.unbounded.permissions": strconv.FormatBool(g.Bounded),
		})}}
	case path == "/apps":
		return g.list(req, "app", "rows", 1000, true, g.allApps(req))
	case path == "/developers":
		return g.list(req, "developer", "count", 1000, true, g.owners("developers"))
	case path == "/companies":
		return g.list(req, "company", "count", 1000, true, g.owners("companies"))
	}
	return g.belowOwner(req, strings.Split(path, "/")[1:])
}

func (g Gateway) belowOwner(req *http.Request, steps []string) (int, any) {
	i := slices.IndexFunc(g.Owners, func(o Owner) bool { return len(steps) > 1 && o.collection() == steps[0] && o.Name == steps[1] })
	if i < 0 {
		return http.StatusNotFound, nil
	}
	owner, below := g.Owners[i], strings.Join(steps[2:], "/")
	var apps []entry
	for j, app := range owner.Apps {
		if apps = append(apps, entry{app.Name, func() object { return g.app(i, j) }}); below == "apps/"+app.Name {
			return http.StatusOK, g.app(i, j)
		}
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

func (g Gateway) list(req *http.Request, wrapper, sizeParam string, most int, expandsPages bool, entries []entry) (int, any) {
	size, _ := strconv.Atoi(req.FormValue(sizeParam))
	startKey, expand := req.FormValue("startKey"), req.FormValue("expand") == "true"
	switch paged := size > 0 || startKey != ""; {
	case paged && (g.RefusesPaging || g.PagedExpandRefused && expand && sizeParam == "count"):
		return http.StatusBadRequest, nil
	case g.Private && sizeParam == "rows":
		entries = entries[:min(len(entries), 10_000)]
	case !g.Private:
		from := slices.IndexFunc(entries, func(e entry) bool { return e.id == startKey })
		if startKey != "" && (from < 0 || startKey == g.Gone) {
			return http.StatusNotFound, nil
		}
		entries = entries[max(from, 0):]
		if startKey != "" {
			entries = slices.DeleteFunc(entries, func(e entry) bool { return e.id == g.Gone })
		}
		entries = entries[:min(len(entries), cmp.Or(size, most), cmp.Or(g.PageSize, most))]
		expand = expand && (expandsPages || !paged)
	}
	listed := make([]any, len(entries))
	for i, e := range entries {
		if listed[i] = e.id; expand {
			listed[i] = e.body()
		}
	}
	if !expand {
		return http.StatusOK, listed
	}
	return http.StatusOK, object{wrapper: listed}
}

func (g Gateway) owners(collection string) []entry {
	var entries []entry
	for i, owner := range g.Owners {
		if owner.collection() == collection {
			entries = append(entries, entry{owner.Name, func() object { return g.owner(i) }})
		}
	}
	return entries
}

func (g Gateway) allApps(req *http.Request) []entry {
	shows := func(param, status string) bool {
		filter := req.FormValue(param)
		return filter == "" && !g.HidesRevoked || cmp.Or(filter, "approved") == cmp.Or(status, "approved")
	}
	var entries []entry
	for i, owner := range g.Owners {
		for j, app := range owner.Apps {
			hasKey := len(app.Keys) == 0 || slices.ContainsFunc(app.Keys, func(k Key) bool { return shows("keyStatus", k.Status) })
			if hasKey && shows("status", app.Status) && (!g.HidesCompanyApps || owner.collection() == "developers") {
				entries = append(entries, entry{appID(i, j), func() object { return g.app(i, j) }})
			}
		}
	}
	return entries
}

func (o Owner) collection() string {
	if strings.Contains(o.Name, "@") {
		return "developers"
	}
	return "companies"
}

func appID(owner, app int) string { return fmt.Sprintf("%08d-0000-4000-8000-%012d", owner, app) }

func developerID(owner int) string { return fmt.Sprintf("%s@@@%08d", Org, owner) }

func (g Gateway) owner(i int) object {
	o := g.Owners[i]
	if o.collection() == "companies" {
		return object{"name": o.Name, "displayName": o.Name, "organization": Org, "status": cmp.Or(o.Status, "active"), "attributes": attributes(o.Attributes)}
	}
	user, _, _ := strings.Cut(o.Name, "@")
	return object{
		"email": o.Name, "developerId": developerID(i), "firstName": "First", "lastName": "Last", "userName": user,
		"organizationName": Org, "status": cmp.Or(o.Status, "active"), "attributes": attributes(o.Attributes),
	}
}

func (g Gateway) app(i, j int) object {
	owner, app := g.Owners[i], g.Owners[i].Apps[j]
	keys := []object{}
	for _, key := range app.Keys {
		products := []object{}
		for _, product := range key.Products {
			name, status, _ := strings.Cut(product, ":")
			products = append(products, object{"apiproduct": name, "status": cmp.Or(status, "approved")})
		}
		keys = append(keys, object{
			"consumerKey": key.Key, "consumerSecret": cmp.Or(key.Secret, "a-secret"), "status": cmp.Or(key.Status, "approved"), "apiProducts": products,
			"scopes": append([]string{}, key.Scopes...), "attributes": []object{}, "expiresAt": cmp.Or(key.ExpiresAt, any(-1)), "issuedAt": 1500000000000,
		})
	}
	body := object{
		"appId": appID(i, j), "name": app.Name, "status": cmp.Or(app.Status, "approved"), "callbackUrl": app.CallbackURL,
		"attributes": attributes(app.Attributes), "credentials": keys, "createdBy": "operator@example.com", "companyName": owner.Name,
	}
	if owner.collection() == "developers" {
		body["developerId"], body["companyName"] = developerID(i), ""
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
