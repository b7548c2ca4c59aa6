package apigee_test

import (
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/internal/testkit/discovery"
	"github.com/keyhaul/keyhaul/sources"
)

func TestEveryCallIsInTheDiscoveryDocument(t *testing.T) {
	t.Parallel()
	document := discovery.Load(t)
	want := append(document.Methods(".apps.keys."), strings.Fields(`
		get apps.list apiproducts.get apiproducts.list
		developers.create developers.get developers.list developers.update developers.setDeveloperStatus developers.delete
		developers.apps.create developers.apps.get developers.apps.list developers.apps.update developers.apps.attributes
		developers.apps.generateKeyPairOrUpdateDeveloperAppStatus developers.apps.delete
		appgroups.create appgroups.get appgroups.list appgroups.update appgroups.delete
		appgroups.apps.create appgroups.apps.get appgroups.apps.list appgroups.apps.update appgroups.apps.delete`)...)
	slices.Sort(want)

	// The second org makes the client fall back on its other forms of request.
	for _, quirks := range []sim.Quirks{{ShortPages: 2}, {ShortPages: 2, GroupKeyActionQueryIgnored: true, PagedExpandRefused: true}} {
		handler, called := document.Watch(t, sim.New(sim.Config{Quirks: quirks, Products: []sim.Product{{Name: "gold", Scopes: []string{"read"}}}}))
		client := apigeetest.Connect(t, handler)
		check(t, errorOf(client.Org(t.Context())))
		found(client.Product(t.Context(), "gold"))(t)
		names(t, client.Products(t.Context()), func(p apigee.Product) string { return p.Name })
		useEverything(t, client, apigee.OwnerRef{Kind: sources.Developer, Name: "ada@example.com"})
		useEverything(t, client, apigee.OwnerRef{Kind: sources.AppGroup, Name: "billing"})
		if diff := cmp.Diff(want, called()); diff != "" {
			t.Errorf("the methods called differ (-want +got):\n%s", diff)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

// useEverything calls each method of the client, with every field filled in.
func useEverything(t *testing.T, c *apigee.Client, owner apigee.OwnerRef) {
	ctx, attributes := t.Context(), apigee.Attributes{"tier": "gold"}
	check(t, c.CreateOwner(ctx, owner, apigee.Owner{
		FirstName: "a", LastName: "b", UserName: "c", Email: "team@example.com", DisplayName: "d", ChannelID: "e", ChannelURI: "f", Attributes: attributes,
	}))
	check(t, c.UpdateOwner(ctx, owner, found(c.Owner(ctx, owner))(t)))
	check(t, c.SetOwnerInactive(ctx, owner, true))
	names(t, c.Owners(ctx, owner.Kind, everyOwner), func(o apigee.Owner) string { return o.Name })

	var ref apigee.AppRef
	for _, name := range []string{"first", "second", "third"} {
		ref = apigee.AppRef{Owner: owner, Name: name}
		check(t, errorOf(c.CreateApp(ctx, ref, apigee.App{CallbackURL: "https://example.com", Attributes: attributes})))
	}
	app := found(c.App(ctx, ref))(t)
	check(t, c.UpdateApp(ctx, ref, app, app))
	check(t, c.UpdateApp(ctx, ref, app, apigee.App{CallbackURL: "https://example.org"}))
	check(t, c.SetAppRevoked(ctx, ref, true))
	names(t, c.AppsOf(ctx, owner), appName)
	names(t, c.RawAppsOf(ctx, owner), rawAppName)
	for _, view := range apigee.Views {
		names(t, c.Apps(ctx, view), appName)
		names(t, c.RawApps(ctx, view), rawAppName)
	}

	value := sources.NewSecret("key-of-" + string(owner.Kind))
	check(t, errorOf(c.CreateKey(ctx, ref, apigee.NewKey{Key: value, Secret: value, Attributes: attributes, ExpiresAt: time.Now().Add(time.Hour)})))
	check(t, errorOf(c.CreateKey(ctx, ref, apigee.NewKey{Key: sources.NewSecret("twin"), Secret: value, CreatePath: owner.Kind == sources.Developer})))
	found(c.Holder(ctx, value))(t)
	key := found(c.Key(ctx, ref, value))(t)
	check(t, errorOf(c.UpdateKey(ctx, ref, apigee.Key{Key: value}, nil)))
	key.Scopes = []string{"read"}
	check(t, errorOf(c.UpdateKey(ctx, ref, key, []string{"gold"})))
	check(t, errorOf(c.ReplaceKeyScopes(ctx, ref, key)))
	check(t, c.SetKeyRevoked(ctx, ref, key, true))
	check(t, c.SetGrantRevoked(ctx, ref, key, "gold", true))
	check(t, c.DeleteGrant(ctx, ref, key, "gold"))
	check(t, c.DeleteKey(ctx, ref, key))
	check(t, c.DeleteApp(ctx, ref))
	check(t, c.DeleteOwner(ctx, owner))
}

func TestCheckerRejectsWrongRequests(t *testing.T) {
	t.Parallel()
	const developerKey, groupKey = "/developers/d/apps/a/keys/k", "/appgroups/g/apps/a/keys/k"
	for _, wrong := range []struct{ verb, path, body, fault string }{
		{"PUT", groupKey, "", "no method"},
		{"GET", "/developers/d/apps/a/keys", "", "no method"},
		{"GET", "/appgroups/g/apps?expand=true", "", "no query parameter expand"},
		{"PUT", developerKey + "?action=revoke", "", "no query parameter action"},
		{"GET", "/developers/d?name=x", "", "no query parameter name"},
		{"POST", developerKey, `{"action":"revoke"}`, "no field body.action"},
		{"POST", groupKey, `{"appGroupAppKey":{"attributes":[{"name":"a","val":"b"}]}}`, "no field body.appGroupAppKey.attributes[].val"},
		{"POST", "/developers/d/apps/a/keys", `{"expiresInSeconds":60}`, "body.expiresInSeconds is not of type string"},
		{"PUT", developerKey, `{"scopes":null}`, "body.scopes is not of type array"},
		{"POST", developerKey + "/apiproducts/p", `{}`, "takes no body"},
	} {
		_, err := discovery.Load(t).Check(httptest.NewRequest(wrong.verb, "/v1/organizations/o"+wrong.path, nil), []byte(wrong.body))
		if err == nil || !strings.Contains(err.Error(), wrong.fault) {
			t.Errorf("%s %s %s: got %v, want %q", wrong.verb, wrong.path, wrong.body, err, wrong.fault)
		}
	}
}
