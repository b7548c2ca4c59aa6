package sim_test

import (
	"slices"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
)

type item struct{ AppID, Name, Email, AppGroup, DeveloperEmail string }

type page struct {
	App, Developer, AppGroups, AppGroupApps, APIProduct []item
	NextPageToken                                       string
}

// items returns the page's items by the field that pages them.
func (p page) items() []string {
	var names []string
	for _, a := range p.App {
		names = append(names, a.AppID)
	}
	for _, i := range slices.Concat(p.Developer, p.AppGroups, p.AppGroupApps, p.APIProduct) {
		names = append(names, i.Email+i.Name)
	}
	return names
}

func TestPagingIsInclusiveAndCutsSilently(t *testing.T) {
	const n = 1050
	o := emptyOrg(t, sim.Config{})
	for i, name := range numbered("n%d", n) {
		app := []sim.App{{Name: name, Status: []sim.Status{sim.Approved, sim.Revoked}[i%2]}}
		o.seed(sim.Owner{Name: name + "@example.com"}, sim.Owner{Kind: sim.AppGroup, Name: name},
			sim.Owner{Name: "ann@example.com", Apps: app}, sim.Owner{Kind: sim.AppGroup, Name: "team", Apps: app})
		o.SeedProducts(sim.Product{Name: name})
	}
	for _, test := range []struct {
		path, next   string
		first, total int
	}{
		{"/developers?count=5000", "startKey", 1000, n + 1},
		{ann + "/apps?count=1000", "startKey", 100, n},
		{"/apiproducts?count=5000", "startKey", 1000, n + len(products)},
		{"/apps?rows=5000", "startKey", 1000, 2 * n},
		{"/apps?pageSize=5000", "pageToken", 1000, 2 * n},
		{"/apps?pageSize=300&status=revoked", "pageToken", 300, n},
		{"/apps?pageSize=300&filter=appGroup=team", "pageToken", 300, n},
		{"/appgroups?pageSize=5000", "pageToken", 1000, n + 1},
		{team + "/apps?pageSize=400", "pageToken", 400, n},
	} {
		p := get[page](o, test.path)
		all := p.items()
		equal(t, test.path+": first page", len(all), test.first)
		for p.NextPageToken != "" || test.next == "startKey" && len(p.items()) > 1 {
			last, next := all[len(all)-1], p.NextPageToken
			if test.next == "startKey" {
				next = last
			}
			p = get[page](o, test.path+"&"+test.next+"="+next)
			equal(t, test.path+": repeated item", p.items()[0], last)
			all = append(all, p.items()[1:]...)
		}
		equal(t, test.path+": in order", slices.IsSorted(all), true)
		equal(t, test.path+": total", len(slices.Compact(all)), test.total)
	}
	equal(t, "token without pageSize", get[page](o, team+"/apps").NextPageToken, "")
	equal(t, "token of a one-item page", get[page](o, team+"/apps?pageSize=1").NextPageToken, "n1")
	equal(t, "names in a developer", len(get[struct{ Apps []string }](o, ann).Apps), 100)
}

func TestEmptyLists(t *testing.T) {
	o := emptyOrg(t, sim.Config{})
	equal(t, "developers", o.do("GET /developers"), "HTTP 200 {}")
	equal(t, "apps", o.do("GET /apps"), "HTTP 200 {}")
	equal(t, "AppGroups", o.do("GET /appgroups"), `HTTP 200 {"totalSize":-2}`)
}

func TestOrgWideAppsAreSelected(t *testing.T) {
	o := usedOrg(t, sim.Config{})
	selected := func(query string) (names []string) {
		for _, a := range get[page](o, "/apps?expand=true&"+query).App {
			names = append(names, (a.DeveloperEmail + a.AppGroup)[:2]+"/"+a.Name)
		}
		slices.Sort(names)
		return names
	}
	id := get[item](o, teamApp).AppID
	for query, want := range map[string][]string{
		"status=revoked":                             {"an/closed"},
		"filter=status=revoked":                      {"an/closed"},
		"keyStatus=revoked":                          {"an/dormant", "an/shop"},
		"status=approved&keyStatus=approved":         {"an/shop", "bo/shop", "te/shop"},
		"status=revoked&keyStatus=revoked":           nil,
		"filter=consumerKey=ann-off":                 {"an/shop"},
		"filter=consumerKey=gone":                    nil,
		"filter=developerEmail=bo%2Bx@example.com":   {"bo/shop"},
		"filter=appGroup=gone":                       nil,
		"filter=appType=AppGroup":                    {"te/shop"},
		"filter=appName=dormant":                     {"an/dormant"},
		"filter=appId=" + id:                         {"te/shop"},
		"ids=" + id + ",gone," + id:                  {"te/shop"},
		"apiProduct=silver&filter=appType=Developer": {"an/closed", "an/shop", "bo/shop"},
	} {
		equal(t, query, selected(query), want)
	}
	o.expect("POST "+teamKey+"?action=revoke", "HTTP 200")
	equal(t, "after a revocation", selected("keyStatus=revoked"), []string{"an/dormant", "an/shop", "te/shop"})
	o.expect("GET /apps/"+id, `"appGroup":"team"`)
	o.expect("GET "+team+"/apps/"+id, "HTTP 404")
}
