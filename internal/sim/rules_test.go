package sim_test

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
)

func TestRefusalsChangeNothing(t *testing.T) {
	const names = `"firstName":"a","lastName":"b","userName":"c"}`
	o := usedOrg(t, sim.Config{})
	before := o.Snapshot()
	for _, test := range []struct{ call, status, text string }{
		{"PUT " + teamKey + " {}", "404 <!DOCTYPE html>", "team-live"},
		{"POST " + teamApp + "?action=revoke", "404 <!DOCTYPE html>", ""},
		{"GET " + annApp + "/keys", "404 <!DOCTYPE html>", ""},
		{"GET /developers/bo+x@example.com", "404", "Developer bo x@example.com"},
		{"GET /developers/x@example.com", "404", "DeveloperDoesNotExist"},
		{"GET /developers/x@example.com/apps", "404", "DeveloperIdDoesNotExist"},
		{"GET /appgroups/gone", "404", "NOT_FOUND"},
		{"GET /apiproducts/tin", "404", "NOT_FOUND"},
		{"GET " + teamApp + "/keys/ann-live", "404", "Invalid consumer key for Given App: ann-live"},
		{"GET " + team + "/apps?expand=true", "400", `Unknown name \"expand\"`},
		{"GET /apps?apptype=developer", "400", "Unknown name"},
		{"GET /apps?status=pending", "400", "Invalid value"},
		{"GET /apps?filter=colour=red", "400", "Invalid filter"},
		{"GET /apps?rows=5&pageSize=5", "400", "cannot be combined"},
		{"GET /developers?startKey=ann@example.com", "400", "count"},
		{`POST /developers {"email":"Cy@example.com",` + names, "400", "has to be lowercase"},
		{`POST /developers {"email":"cy@example.com"}`, "400", "required"},
		{`POST /developers {"email":"ann@example.com",` + names, "409", "DeveloperAlreadyExists"},
		{`POST /developers {"createdBy":"me"}`, "400", `Unknown name \"createdBy\"`},
		{`POST /appgroups {"name":"a#b"}`, "400", "Invalid AppGroup name"},
		{`POST /appgroups {"name":`, "400", "Invalid JSON"},
		{`POST /appgroups {"name":"` + strings.Repeat("n", 1<<20) + `"}`, "400", "payload size"},
		{`POST /apiproducts {"name":"gold","approvalType":"auto"}`, "409", "already exists"},
		{"POST " + ann + `/apps {"name":"shop"}`, "409", "app_already_exists"},
		{"POST " + ann + `/apps {"name":"-x"}`, "400", "Invalid app name"},
		{"POST " + ann + `/apps {"name":"x","appGroup":"team"}`, "400", "Unknown name"},
		{"POST " + ann + `/apps {"name":"x","scopes":["read"]}`, "400", "InvalidScopes"},
		{"POST " + ann + `/apps {"name":"x",` + attributes(numbered("a%d", 19)...) + "}", "400", "limit of 18"},
		{"POST " + ann + `/apps {"name":"x","attributes":[{"name":"a","value":"` + strings.Repeat("v", 2049) + `"}]}`, "400", "longer than"},
		{"POST " + teamApp + `/keys {"consumerKey":"ann-live"}`, "409", `"message":"ConsumerKey already exists","status":"ABORTED"`},
		{"POST " + annApp + `/keys {"consumerKey":"a.b"}`, "400", "a.b"},
		{"POST " + annApp + `/keys {"consumerKey":"k","expiresInSeconds":-2}`, "400", "lifetime"},
		{"POST " + annApp + `/keys {"consumerKey":"k","expiresInSeconds":"9223372036854775807"}`, "400", "lifetime"},
		{"POST " + annKey + ` {"apiproducts":["gold"]}`, "400", "Unknown name"},
		{"POST " + annKey + ` {"apiProducts":["partner tier","tin"]}`, "400", "tin"},
		{"POST " + annKey + ` {"apiProducts":["partner tier"],"scopes":["admin"]}`, "400", "[read, write]"},
		{"POST " + annKey + "?action=revoke {}", "400", "octet-stream"},
		{"POST " + annKey + "?action=revoked", "400", "Invalid action"},
		{"POST " + teamKey + ` {"scopes":["read"]}`, "400", "Unknown name"},
		{"POST " + teamKey + ` {"appGroupAppKey":{"attributes":[{"key":"a"}]}}`, "400", `Unknown name \"key\"`},
		{"POST " + teamKey + ` {"action":"revoke","apiProducts":["tin"]}`, "400", "tin"},
		{"DELETE " + annKey + "/apiproducts/partner%20tier", "400", "not associated"},
	} {
		o.expect(test.call, "HTTP "+test.status, test.text)
	}
	equal(t, "org", o.Snapshot(), before)
	equal(t, "writes applied", o.Stats().Applied, 0)
}

func TestKeyShape(t *testing.T) {
	o := usedOrg(t, sim.Config{})
	equal(t, "reply", o.do(newKey(annApp, `"consumerSecret":"s","expiresInSeconds":60,"attributes":[]`)),
		`HTTP 200 {"consumerKey":"new","consumerSecret":"s","status":"approved","issuedAt":"1893553440000","expiresAt":"1893553500000"}`)
}

func TestAppUpdatesReplaceAttributesAndMayGenerateKeys(t *testing.T) {
	o := emptyOrg(t, sim.Config{})
	o.seed(sim.Owner{Name: "ann@example.com", Apps: []sim.App{{Name: "shop", Attributes: map[string]string{"old": "v"}}}})
	for _, step := range []struct {
		call       string
		attributes map[string]string
		keys       int
	}{
		{"POST " + annApp + `/attributes/a {"value":"1"}`, map[string]string{"old": "v", "a": "1"}, 0},
		{"DELETE " + annApp + "/attributes/old", map[string]string{"a": "1"}, 0},
		{"POST " + annApp + `/attributes {"attribute":[{"name":"b"}]}`, map[string]string{"b": ""}, 0},
		{"PUT " + annApp + " {" + attributes("c") + "}", map[string]string{"c": "v"}, 0},
		{"PUT " + annApp + ` {"apiProducts":["gold"]}`, nil, 1},
		{"POST " + annApp + " {}", nil, 2},
	} {
		o.expect(step.call, "HTTP 200")
		app := o.Snapshot().Owners[0].Apps[0]
		equal(t, step.call+": attributes", app.Attributes, step.attributes)
		equal(t, step.call+": keys", len(app.Keys), step.keys)
	}
}

func TestOwnerUpdatesReplaceAllButStatus(t *testing.T) {
	o := emptyOrg(t, sim.Config{})
	old := map[string]string{"old": "v"}
	o.seed(sim.Owner{Name: "ann@example.com", Status: sim.Inactive, Attributes: old},
		sim.Owner{Kind: sim.AppGroup, Name: "team", Group: sim.Group{Email: "t@example.com"}, Attributes: old})
	id := get[struct{ DeveloperID string }](o, ann).DeveloperID
	o.expect("PUT /developers/"+id+` {"email":"cy@example.com","firstName":"a","lastName":"b","userName":"c","status":"active"}`, "HTTP 200")
	o.expect("PUT "+team+` {"status":"inactive",`+attributes("new")+"}", "HTTP 200")
	equal(t, "owners", o.Snapshot().Owners, []sim.Owner{
		{Name: "cy@example.com", Status: sim.Inactive, Person: sim.Person{FirstName: "a", LastName: "b", UserName: "c"}},
		{Kind: sim.AppGroup, Name: "team", Status: sim.Active, Attributes: map[string]string{"new": "v"}},
	})
}

func TestDeletingAnOwnerFreesAllUnderIt(t *testing.T) {
	o := usedOrg(t, sim.Config{})
	o.expect("DELETE "+ann, "HTTP 200")
	o.expect("GET /apps", `"totalSize":2`)
	for _, key := range []string{"ann-live", "ann-off", "closed-live", "dormant-off"} {
		o.expectVerdict(key, "gold", sim.UnknownKey)
	}
}

func TestAnyProduct(t *testing.T) {
	o := usedOrg(t, sim.Config{AnyProduct: true})
	o.expect("GET /apiproducts/tin", `"approvalType":"auto"`)
	o.expect("POST "+annKey+` {"apiProducts":["lead"]}`, `{"apiproduct":"lead","status":"approved"}`)
	o.expect("GET /apiproducts", "tin", "lead")
	o.expect("GET /apiproducts/a%23b", "HTTP 404")
}
