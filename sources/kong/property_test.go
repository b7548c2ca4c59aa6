package kong_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

// The model types are one workspace of Kong's. As JSON, they are a decK file.
type (
	modelWorkspace struct {
		Name      string          `json:"_workspace"`
		Services  []modelService  `json:"services"`
		Plugins   []modelPlugin   `json:"plugins"`
		Consumers []modelConsumer `json:"consumers"`
	}
	modelService struct {
		Name    string        `json:"name"`
		Routes  []modelRoute  `json:"routes"`
		Plugins []modelPlugin `json:"plugins"`
	}
	modelRoute struct {
		Name    string        `json:"name"`
		Plugins []modelPlugin `json:"plugins"`
	}
	modelPlugin struct {
		Name    string   `json:"name"`
		Enabled bool     `json:"enabled"`
		Route   string   `json:"route,omitempty"`
		Service string   `json:"service,omitempty"`
		Config  modelACL `json:"config"`
	}
	modelACL struct {
		Allow          []string `json:"allow"`
		Deny           []string `json:"deny"`
		ConsumerGroups bool     `json:"include_consumer_groups"`
	}
	modelConsumer struct {
		Username string              `json:"username"`
		Keys     []map[string]string `json:"keyauth_credentials"`
		ACLs     []map[string]string `json:"acls"`
		Groups   []string            `json:"groups"`
	}
)

// nearest returns the plugin of that name which Kong runs on the route, or nil.
func (w modelWorkspace) nearest(name string, service modelService, route modelRoute) *modelPlugin {
	naming := func(route, service string) []modelPlugin {
		return slices.DeleteFunc(slices.Clone(w.Plugins), func(p modelPlugin) bool { return p.Route != route || p.Service != service })
	}
	for _, plugin := range slices.Concat(route.Plugins, naming(route.Name, ""), service.Plugins, naming("", service.Name), naming("", "")) {
		if plugin.Name == name && plugin.Enabled {
			return &plugin
		}
	}
	return nil
}

func (acl modelACL) admits(c modelConsumer) bool {
	isMember := func(group string) bool {
		inACLGroup := slices.ContainsFunc(c.ACLs, func(row map[string]string) bool { return row["group"] == group })
		return inACLGroup || (acl.ConsumerGroups && slices.Contains(c.Groups, group))
	}
	if len(acl.Deny) > 0 {
		return !slices.ContainsFunc(acl.Deny, isMember)
	}
	return slices.ContainsFunc(acl.Allow, isMember)
}

func randomWorkspace(r *rand.Rand, name string) modelWorkspace {
	w := modelWorkspace{Name: name}
	groups := func(least int) []string {
		var some []string
		for _, i := range r.Perm(4)[:least+r.IntN(3-least)] {
			some = append(some, fmt.Sprint("g", i))
		}
		return some
	}
	// plugins returns those to nest in a place, and writes others at the top level, where they name it.
	plugins := func(route, service string) (nested []modelPlugin) {
		acl := modelACL{Allow: groups(1), ConsumerGroups: r.IntN(2) == 0}
		if r.IntN(3) == 0 {
			acl.Allow, acl.Deny = nil, acl.Allow
		}
		for _, plugin := range []modelPlugin{{Name: "key-auth"}, {Name: "acl", Config: acl}} {
			plugin.Enabled = r.IntN(8) > 0
			switch r.IntN(5) {
			case 0:
				nested = append(nested, plugin)
			case 1:
				plugin.Route, plugin.Service = route, service
				w.Plugins = append(w.Plugins, plugin)
			}
		}
		return nested
	}

	global := plugins("", "")
	w.Plugins = append(w.Plugins, global...)
	for s := range 1 + r.IntN(3) {
		service := modelService{Name: fmt.Sprint("s", s)}
		service.Plugins = plugins("", service.Name)
		for i := range 1 + r.IntN(2) {
			route := fmt.Sprint(service.Name, "r", i)
			service.Routes = append(service.Routes, modelRoute{Name: route, Plugins: plugins(route, "")})
		}
		w.Services = append(w.Services, service)
	}
	for i := range 4 {
		c := modelConsumer{Username: fmt.Sprint(name, i), Groups: groups(0)}
		c.Keys = []map[string]string{{"key": c.Username}}
		for _, group := range groups(0) {
			c.ACLs = append(c.ACLs, map[string]string{"group": group})
		}
		w.Consumers = append(w.Consumers, c)
	}
	return w
}

// opens reports whether Apigee lets the key onto a route of the workspace, with the products that the manual asks for.
func opens(key sources.Record, workspace string, acl *modelPlugin) bool {
	products := []string{"open"}
	if acl != nil {
		products = nil
		for _, group := range acl.Config.Allow {
			products = append(products, group, workspace+"-"+group)
		}
	}
	return !key.Revoked && slices.ContainsFunc(key.Products, func(g sources.Grant) bool { return slices.Contains(products, g.Product) })
}

func warnsOfAccess(key sources.Record) bool {
	return slices.ContainsFunc(key.Warnings, func(w sources.Problem) bool {
		return w.Reason == reason.NoProducts || strings.Contains(w.Message, "loses") || strings.Contains(w.Message, "arrives revoked")
	})
}

func TestNoKeyGainsARouteOrLosesOneUnsaid(t *testing.T) {
	mappings := []sources.Mapping{{}, {DefaultProducts: []string{"open"}}, {AddProducts: []string{"open"}}}
	var kept, lost int
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 1))
		workspaces := []modelWorkspace{randomWorkspace(r, "east"), randomWorkspace(r, "west")}[:1+r.IntN(2)]
		var text strings.Builder
		for _, w := range workspaces {
			if err := json.NewEncoder(&text).Encode(w); err != nil {
				t.Fatal(err)
			}
		}
		source, err := mappings[seed%3].Apply(file.New([]string{"-"}, file.Options{Stdin: strings.NewReader(text.String())}))
		if err != nil {
			t.Fatal(err)
		}

		for i, key := range sourcetest.Read(t, source).Records {
			home := workspaces[i/4]
			for _, route := range judge(workspaces, home.Name, home.Consumers[i%4], key) {
				switch {
				case route.inApigee && !route.inKong:
					t.Fatalf("seed %d: %s gains %s in\n%s", seed, sourcetest.Line(key), route.name, &text)
				case route.inApigee:
					kept++
				case route.inKong && !warnsOfAccess(key):
					t.Fatalf("seed %d: %s loses %s unsaid in\n%s", seed, sourcetest.Line(key), route.name, &text)
				case route.inKong:
					lost++
				}
			}
		}
	}
	if kept < lost {
		t.Errorf("keys kept only %d routes, and lost %d", kept, lost)
	}
}

type decision struct {
	name             string
	inKong, inApigee bool
}

// judge asks both gateways about each route that takes a key.
func judge(workspaces []modelWorkspace, home string, c modelConsumer, key sources.Record) []decision {
	var all []decision
	for _, w := range workspaces {
		for _, service := range w.Services {
			for _, route := range service.Routes {
				acl := w.nearest("acl", service, route)
				// One added product is for one workspace's routes.
				isForeignOpenRoute := w.Name != home && acl == nil
				if w.nearest("key-auth", service, route) == nil || isForeignOpenRoute {
					continue
				}
				inKong := w.Name == home && (acl == nil || acl.Config.admits(c))
				all = append(all, decision{name: w.Name + "/" + route.Name, inKong: inKong, inApigee: opens(key, w.Name, acl)})
			}
		}
	}
	return all
}
