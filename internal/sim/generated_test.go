package sim_test

import (
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"

	"google.golang.org/api/apigee/v1"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/option"

	"github.com/keyhaul/keyhaul/internal/sim"
)

const orgName = "organizations/acme"

// documentedCaller adds what the generated client leaves to its user: the token,
// and the empty octet-stream body that the reference asks of an action.
type documentedCaller struct{ next http.RoundTripper }

func (d documentedCaller) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+token)
	if r.URL.Query().Has("action") {
		r.Header.Set("Content-Type", "application/octet-stream")
		r.Body, r.GetBody, r.ContentLength = nil, nil, 0
	}
	return d.next.RoundTrip(r)
}

func googleClient(t *testing.T, o org) *apigee.OrganizationsService {
	server := httptest.NewServer(o)
	t.Cleanup(server.Close)
	service, err := apigee.NewService(t.Context(), option.WithEndpoint(server.URL),
		option.WithHTTPClient(&http.Client{Transport: documentedCaller{server.Client().Transport}}))
	must(t, err)
	return service.Organizations
}

func done[T any](t *testing.T, do func(...googleapi.CallOption) (T, error)) T {
	t.Helper()
	reply, err := do()
	must(t, err)
	return reply
}

func (o org) expectVerdict(key, product string, want sim.Refusal) {
	o.t.Helper()
	if ok, why := o.Opens(key, product); why != want || ok != (want == "") {
		o.t.Errorf("%s on %s: got %v, %q, want %q", key, product, ok, why, want)
	}
}

var tier = []*apigee.GoogleCloudApigeeV1Attribute{{Name: "tier", Value: "one"}}

// migratedApp is where both kinds of owner end up.
var migratedApp = []sim.App{{Name: "my shop", Status: sim.Approved, Keys: []sim.Key{{
	Key: "k1", Secret: "s1", Status: sim.Approved, ExpiresAt: epoch.Add(time.Hour),
	Products: []sim.Grant{{Product: "gold", Status: sim.Approved}},
	Scopes:   []string{"write"}, Attributes: map[string]string{"tier": "one"},
}}}}

func TestGeneratedClientOnDeveloperKeys(t *testing.T) {
	type keyBody = apigee.GoogleCloudApigeeV1DeveloperAppKey
	const (
		owner = orgName + "/developers/ann@example.com"
		app   = owner + "/apps/my shop"
		key   = app + "/keys/k1"
	)
	o := emptyOrg(t, sim.Config{})
	developers := googleClient(t, o).Developers
	keys := developers.Apps.Keys

	done(t, developers.Create(orgName, &apigee.GoogleCloudApigeeV1Developer{Email: "ann@example.com", FirstName: "A", LastName: "N", UserName: "ann"}).Do)
	created := done(t, developers.Apps.Create(owner, &apigee.GoogleCloudApigeeV1DeveloperApp{Name: "my shop", KeyExpiresIn: 5}).Do)
	equal(t, "generated key's expiry", created.Credentials[0].ExpiresAt, epoch.UnixMilli()+5)
	done(t, keys.Delete(app+"/keys/"+created.Credentials[0].ConsumerKey).Do)

	done(t, keys.Create(app, &keyBody{ConsumerKey: "k1", ConsumerSecret: "s1", ExpiresInSeconds: 3600, Status: "revoked", ApiProducts: []any{"gold"}}).Do)
	o.expectVerdict("k1", "gold", sim.NoProducts)
	second := done(t, keys.Create_.Create(app, &keyBody{ConsumerKey: "k2"}).Do)
	equal(t, "expiry", second.ExpiresAt, -1)
	equal(t, "deleted secret", done(t, keys.Delete(app+"/keys/k2").Do).ConsumerSecret, second.ConsumerSecret)

	done(t, keys.UpdateDeveloperAppKey(key, &keyBody{ApiProducts: []any{"gold", "partner tier"}, Scopes: []string{"read"}, Attributes: tier}).Do)
	o.expectVerdict("k1", "gold", "")
	o.expectVerdict("k1", "partner tier", sim.ProductPending)
	done(t, keys.Apiproducts.UpdateDeveloperAppKeyApiProduct(key+"/apiproducts/partner tier").Action("approve").Do)
	o.expectVerdict("k1", "partner tier", "")
	done(t, keys.Apiproducts.Delete(key+"/apiproducts/partner tier").Do)
	o.expectVerdict("k1", "partner tier", sim.ProductMissing)
	done(t, keys.ReplaceDeveloperAppKey(key, &keyBody{Scopes: []string{"write"}}).Do)

	done(t, keys.UpdateDeveloperAppKey(key, nil).Action("revoke").Do)
	equal(t, "status", done(t, keys.Get(key).Do).Status, "revoked")
	done(t, keys.UpdateDeveloperAppKey(key, nil).Action("approve").Do)
	done(t, developers.SetDeveloperStatus(owner).Action("inactive").Do)

	equal(t, "org", o.Snapshot().Owners, []sim.Owner{{
		Name: "ann@example.com", Status: sim.Inactive, Person: sim.Person{FirstName: "A", LastName: "N", UserName: "ann"}, Apps: migratedApp,
	}})
}

func TestGeneratedClientOnAppGroupKeys(t *testing.T) {
	type (
		keyBody = apigee.GoogleCloudApigeeV1AppGroupAppKey
		update  = apigee.GoogleCloudApigeeV1UpdateAppGroupAppKeyRequest
	)
	const (
		owner = orgName + "/appgroups/the team"
		app   = owner + "/apps/my shop"
		key   = app + "/keys/k1"
	)
	o := emptyOrg(t, sim.Config{})
	groups := googleClient(t, o).Appgroups
	keys := groups.Apps.Keys

	group := done(t, groups.Create(orgName, &apigee.GoogleCloudApigeeV1AppGroup{Name: "the team", DisplayName: "Team", Status: "inactive"}).Do)
	equal(t, "id", group.AppGroupId, "acme@@@the team")
	created := done(t, groups.Apps.Create(owner, &apigee.GoogleCloudApigeeV1AppGroupApp{Name: "my shop", KeyExpiresIn: 5}).Do)
	equal(t, "generated key's expiry", created.Credentials[0].ExpiresAt, epoch.UnixMilli()+5000)
	done(t, keys.Delete(app+"/keys/"+created.Credentials[0].ConsumerKey).Do)

	done(t, keys.Create(app, &keyBody{ConsumerKey: "k1", ConsumerSecret: "s1", ExpiresInSeconds: 3600}).Do)
	done(t, keys.UpdateAppGroupAppKey(key, &update{
		ApiProducts: []string{"gold", "silver", "gold"}, AppGroupAppKey: &keyBody{Scopes: []string{"write"}, Attributes: tier},
	}).Do)
	done(t, keys.Apiproducts.UpdateAppGroupAppKeyApiProduct(key+"/apiproducts/silver").Action("revoke").Do)
	o.expectVerdict("k1", "silver", sim.ProductRevoked)
	done(t, keys.Apiproducts.Delete(key+"/apiproducts/silver").Do)

	done(t, keys.UpdateAppGroupAppKey(key, &update{Action: "revoke"}).Do)
	equal(t, "status", done(t, keys.Get(key).Do).Status, "revoked")
	done(t, keys.UpdateAppGroupAppKey(key, &update{Action: "approve"}).Do)

	equal(t, "org", o.Snapshot().Owners, []sim.Owner{{
		Kind: sim.AppGroup, Name: "the team", Status: sim.Active, Group: sim.Group{DisplayName: "Team"}, Apps: migratedApp,
	}})
}

func TestGeneratedClientOnProductsAndListings(t *testing.T) {
	client := googleClient(t, usedOrg(t, sim.Config{}))
	equal(t, "org", done(t, client.Get(orgName).Do).Name, "acme")

	done(t, client.Apiproducts.Create(orgName, &apigee.GoogleCloudApigeeV1ApiProduct{Name: "tin", ApprovalType: "manual", Attributes: tier}).Do)
	equal(t, "approval", done(t, client.Apiproducts.Get(orgName+"/apiproducts/tin").Do).ApprovalType, "manual")
	listed := done(t, client.Apiproducts.List(orgName).Attributename("tier").Attributevalue("one").Do)
	equal(t, "products", listed.ApiProduct, []*apigee.GoogleCloudApigeeV1ApiProduct{{Name: "tin"}})

	keysByApp := map[string]int{}
	must(t, client.Apps.List(orgName).Expand(true).IncludeCred(true).PageSize(2).Pages(t.Context(),
		func(page *apigee.GoogleCloudApigeeV1ListAppsResponse) error {
			for _, a := range page.App {
				keysByApp[a.DeveloperEmail+a.AppGroup+"/"+a.Name] = len(a.Credentials)
			}
			return nil
		}))
	equal(t, "apps", keysByApp, map[string]int{
		"ann@example.com/shop": 2, "ann@example.com/closed": 1, "ann@example.com/dormant": 1, "ann@example.com/50%25": 0,
		"bo+x@example.com/shop": 1, "team/shop": 1,
	})
}

func TestEveryFieldOfGooglesSchemasIsKnown(t *testing.T) {
	for call, schema := range map[string]any{
		"POST /developers":          apigee.GoogleCloudApigeeV1Developer{},
		"POST /appgroups":           apigee.GoogleCloudApigeeV1AppGroup{},
		"POST /apiproducts":         apigee.GoogleCloudApigeeV1ApiProduct{},
		"PUT " + annApp:             apigee.GoogleCloudApigeeV1DeveloperApp{},
		"PUT " + teamApp:            apigee.GoogleCloudApigeeV1AppGroupApp{},
		"POST " + annKey:            apigee.GoogleCloudApigeeV1DeveloperAppKey{},
		"POST " + teamKey:           apigee.GoogleCloudApigeeV1UpdateAppGroupAppKeyRequest{},
		"POST " + teamApp + "/keys": apigee.GoogleCloudApigeeV1AppGroupAppKey{},
	} {
		o := usedOrg(t, sim.Config{})
		o.expect(call+` {"colour":null}`, "Unknown name")
		for field := range reflect.TypeOf(schema).Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if got := o.do(call + ` {"` + name + `":null}`); name != "-" && strings.Contains(got, "Invalid JSON") {
				t.Errorf("%s with %s: %s", call, name, got)
			}
		}
	}
}
