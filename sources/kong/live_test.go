package kong_test

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
	"github.com/keyhaul/keyhaul/sources/kong"
)

func TestMain(m *testing.M) { sourcetest.Main(m) }

var token = sources.NewSecret(sourcetest.Token)

// serve returns a source for the handler. cfg.URL is the path after the host.
func serve(t *testing.T, handler http.Handler, cfg kong.Config) sources.Source {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	cfg.URL, cfg.Rate = server.URL+cfg.URL, 1e6
	return kong.New(cfg)
}

func oneKey(username, key string) lists {
	return lists{"/consumers": {{"id": id(1), "username": username}}, "/key-auths": {{"id": id(2), "key": key, "consumer": of(1)}}}
}

// overriding answers one path itself.
func overriding(g standIn, path string, handler http.HandlerFunc) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", g)
	mux.Handle(path, handler)
	return mux
}

func TestLiveConformance(t *testing.T) {
	sourcetest.Gateway{
		Serve: func(f sourcetest.Fixture) http.Handler {
			all := lists{"/consumers": nil, "/plugins": nil, "/consumer_groups": {{"id": id(99), "name": "tier"}}}
			for i, key := range f.Keys {
				path, credential := "/key-auths", row{"id": id(100 + i), "key": key, "consumer": of(i), "ttl": ttlUntil(time.Now().Add(time.Hour))}
				if i%4 == 3 {
					path, credential = "/oauth2", row{"id": id(100 + i), "name": "app", "client_id": key, "client_secret": "s", "consumer": of(i)}
				}
				if key == f.Malformed {
					credential["tags"] = 7
				}
				all[path] = append(all[path], credential)
				all["/consumers"] = append(all["/consumers"], row{"id": id(i), "username": fmt.Sprint("user", i)})
				all["/acls"] = append(all["/acls"], row{"group": "gold", "consumer": of(i)})
			}
			all["/consumer_groups/"+id(99)+"/consumers"] = all["/consumers"]
			return standIn{
				Default: lists{"/consumers": nil}, Workspaces: map[string]lists{"team": all},
				PageSize: 5, Header: "Kong-Admin-Token", Credential: sourcetest.Token,
			}
		},
		New: func(url string, conn sources.Connection) sources.Source {
			return kong.New(kong.Config{Connection: conn, URL: url, Token: token})
		},
	}.Test(t)
}

func TestJoinsEveryList(t *testing.T) {
	gateway := standIn{PageSize: 1, Default: lists{
		"/consumers": {{"id": id(1), "username": "ada", "custom_id": "c-1", "tags": []string{"pilot"}}, {"id": id(2), "username": nil, "custom_id": "c-2", "tags": nil}, {"id": id(3), "username": "eve"}},
		"/key-auths": {{"id": id(11), "key": "k1", "consumer": of(1), "ttl": nil}, {"id": id(13), "key": "k3", "consumer": of(3)}},

		"/key-auths-enc": {{"id": id(12), "key": "k2", "consumer": of(2)}},
		"/oauth2": {
			{"name": "web", "client_id": "c1", "client_secret": "s1", "hash_secret": false, "consumer": of(1)},
			{"name": "cli", "client_id": "c2", "client_secret": "0a1b2c", "hash_secret": true, "consumer": of(1)},
		},
		"/acls":            {{"group": "gold", "consumer": of(1)}, {"group": "banned", "consumer": of(2)}},
		"/consumer_groups": {{"id": id(21), "name": "tier"}},
		"/plugins": {
			{"name": "acl", "enabled": true, "route": of(31), "consumer": nil, "config": row{"allow": nil, "deny": []string{"banned"}}},
			{"name": "request-termination", "enabled": true, "route": nil, "service": nil, "consumer": of(3), "config": row{"trigger": nil}},
		},
		"/jwts": {{"key": "issuer", "consumer": of(1)}, {"key": "issuer2", "consumer": of(2)}},

		"/consumer_groups/" + id(21) + "/consumers": {{"id": id(1), "username": "ada"}, {"id": id(3), "username": "eve"}},
	}}
	got := sourcetest.Read(t, serve(t, gateway, kong.Config{}))
	sourcetest.WantLines(t, got.Records,
		"k1 ada/ [gold tier]", "k3 eve/ [tier] revoked ?reinterpreted", "k2 c-2/ [] revoked ?reinterpreted",
		"c1 ada/web [gold tier]", "c2 ada/cli [gold tier] ?not_carried")
	if plain, hashed := got.Records[3].Secret, got.Records[4].Secret; plain.Reveal() != "s1" || !hashed.IsZero() {
		t.Errorf("secrets are %q and %q, want s1 and none", plain.Reveal(), hashed.Reveal())
	}
	if len(got.Warnings) != 1 || !sourcetest.Says(got.Warnings, reason.OtherCredentials, "2 jwt credentials") {
		t.Errorf("warnings: %v", got.Warnings)
	}
}

func TestTTLIsSecondsLeftNow(t *testing.T) {
	end := time.Now().Add(48 * time.Hour)
	all := oneKey("ada", "k1")
	all["/key-auths"] = []row{
		{"key": "k1", "consumer": of(1), "created_at": 1500000000, "ttl": ttlUntil(end)},
		{"key": "k2", "consumer": of(1), "ttl": 0},
	}
	got := sourcetest.Read(t, serve(t, standIn{Default: all}, kong.Config{})).Records
	if off := got[0].ExpiresAt.Sub(end).Abs(); off > time.Minute || got[0].Lifetime != 0 {
		t.Errorf("the key expires at %v with lifetime %v, want %v and none", got[0].ExpiresAt, got[0].Lifetime, end)
	}
	if at := got[1].ExpiresAt; at.IsZero() || at.After(time.Now()) {
		t.Errorf("a key with no second left expires at %v, want now", at)
	}
}

func TestOldVersions(t *testing.T) {
	gateway := standIn{Old: true, Default: lists{
		"/consumers":       {{"id": id(1), "username": "ada", "tags": row{}}},
		"/key-auths":       {{"key": "k1", "consumer_id": id(1), "created_at": 1507941267000}},
		"/oauth2":          {{"name": "web", "client_id": "c1", "client_secret": "s1", "consumer_id": id(1), "redirect_uri": "https://example.com/cb"}},
		"/acls":            {{"group": "old", "consumer_id": id(1)}},
		"/plugins":         {{"name": "acl", "api_id": id(5), "config": row{"whitelist": row{}, "blacklist": []string{"old"}}}},
		"/jwts":            nil,
		"/consumer_groups": {{"id": id(2), "name": "tier"}, {"id": id(3), "name": "empty"}},

		"/consumer_groups/" + id(2) + "/consumers": {of(1)},
	}}
	got := sourcetest.Read(t, serve(t, gateway, kong.Config{})).Records
	sourcetest.WantLines(t, got, "k1 ada/ [tier] ?not_carried", "c1 ada/web [tier] ?not_carried")
	if got[1].App.CallbackURL != "https://example.com/cb" {
		t.Errorf("callback URL is %q", got[1].App.CallbackURL)
	}
}

func TestWorkspaces(t *testing.T) {
	gateway := standIn{Default: oneKey("ada", "k1"), Workspaces: map[string]lists{"a b": oneKey("ada", "k2"), "c": oneKey("bob", "k3")}}
	got := sourcetest.Read(t, serve(t, gateway, kong.Config{})).Records
	sourcetest.WantLines(t, got, "k2 ada/ []", "k3 bob/ []", "k1 ada/ []")
	if got[0].Owner.ID == got[2].Owner.ID || got[0].Fields["workspace"] != "a b" {
		t.Errorf("consumers of two workspaces are not told apart: %+v and %+v", got[0], got[2])
	}

	gateway.Forbidden = []string{"/workspaces"}
	sourcetest.ReadFails(t, serve(t, gateway, kong.Config{}), "403", "--workspace")
	sourcetest.WantLines(t, sourcetest.Read(t, serve(t, gateway, kong.Config{Workspaces: []string{"default", "c", "c"}})).Records, "k3 bob/ []", "k1 ada/ []")
	sourcetest.ReadFails(t, serve(t, gateway, kong.Config{Workspaces: []string{"typo"}}), "/typo/consumers", "404", "--workspace")
}

func TestBehindAProxy(t *testing.T) {
	all := oneKey("ada", "k1")
	all["/key-auths"] = append(all["/key-auths"], row{"key": "k2", "consumer": of(1)})
	gateway := standIn{Default: all, PageSize: 1, Prefix: "/admin", Header: "X-Gate", Credential: "Key open-sesame"}
	cfg := kong.Config{URL: "/admin/", Headers: map[string]sources.Secret{"x-gate": sources.NewSecret("Key open-sesame")}}
	sourcetest.WantLines(t, sourcetest.Read(t, serve(t, gateway, cfg)).Records, "k1 ada/ []", "k2 ada/ []")

	got := sourcetest.Read(t, serve(t, overriding(gateway, "/admin/acls", http.NotFound), cfg))
	if !sourcetest.Says(got.Warnings, reason.DoubtfulSource, "GET /acls") {
		t.Errorf("no warning of the list that the proxy hides: %v", got.Warnings)
	}

	quoting := overriding(gateway, "/admin/consumers", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"message":"open-sesame is revoked"}`, http.StatusUnauthorized)
	})
	if err := serve(t, quoting, cfg).Read(t.Context(), &sourcetest.Sink{}); err == nil || strings.Contains(err.Error(), "sesame") {
		t.Errorf("got %v, want an error without the header's credential", err)
	}
}

func TestKonnect(t *testing.T) {
	const plane = "/v2/control-planes/0f0e"
	gateway := standIn{
		Default: oneKey("ada", "k1"), Prefix: plane + "/core-entities", Forbidden: []string{"/oauth2", "/workspaces"},
		Header: "Authorization", Credential: "Bearer " + sourcetest.Token,
	}
	for _, path := range []string{plane, plane + "/core-entities/"} {
		got := sourcetest.Read(t, serve(t, gateway, kong.Config{URL: path, Token: token}))
		sourcetest.WantLines(t, got.Records, "k1 ada/ []")
		if !sourcetest.Says(got.Warnings, reason.NotCarried, "centrally managed") {
			t.Errorf("warnings: %v", got.Warnings)
		}
	}
	sourcetest.ReadFails(t, serve(t, gateway, kong.Config{URL: "/v1/realms/0f0e", Token: token}), "realm", "cannot be read")
}

func TestKonnectWorkspaces(t *testing.T) {
	const plane = "/v2/control-planes/0f0e"
	gateway := standIn{Default: oneKey("ada", "k1"), Workspaces: map[string]lists{"ops": oneKey("bob", "k2")}, Prefix: plane + "/core-entities"}
	gateway.Default["/acls"] = []row{{"group": "gold", "consumer": of(1)}}
	gateway.Workspaces["ops"]["/acls"] = gateway.Default["/acls"]
	withoutDefault := overriding(gateway, gateway.Prefix+"/workspaces", func(w http.ResponseWriter, _ *http.Request) {
		reply(w, http.StatusOK, row{"data": []row{{"name": "ops"}}})
	})
	for _, handler := range []http.Handler{gateway, withoutDefault} {
		got := sourcetest.Read(t, serve(t, handler, kong.Config{URL: plane}))
		sourcetest.WantLines(t, got.Records, "k1 ada/ [gold]", "k2 bob/ [ops-gold] ?renamed")
	}

	gateway.Forbidden = []string{"/workspaces"}
	got := sourcetest.Read(t, serve(t, gateway, kong.Config{URL: plane}))
	sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "only the default workspace")
}

func TestEnterpriseWithoutALicence(t *testing.T) {
	refusing := func(path string) sources.Source {
		return serve(t, overriding(standIn{Default: oneKey("ada", "k1")}, path, func(w http.ResponseWriter, _ *http.Request) {
			reply(w, http.StatusForbidden, row{"message": "This feature needs a valid License"})
		}), kong.Config{})
	}
	for _, path := range []string{"/workspaces", "/consumer_groups", "/key-auths-enc", "/mtls-auths"} {
		got := sourcetest.Read(t, refusing(path))
		sourcetest.WantLines(t, got.Records, "k1 ada/ []")
		sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "licence and refuses GET "+path)
	}
	sourcetest.ReadFails(t, refusing("/acls"), "403")
}

func TestLiveRoutes(t *testing.T) {
	all := oneKey("ada", "k1")
	all["/acls"] = []row{{"group": "gold", "consumer": of(1)}}
	all["/plugins"] = []row{{"name": "key-auth"}, {"name": "acl", "service": of(7), "config": row{"allow": []string{"gold"}}}}
	all["/routes"] = []row{{"id": id(5), "name": "guarded", "service": of(7)}}
	read := func(forbidden ...string) []sources.Record {
		return sourcetest.Read(t, serve(t, standIn{Default: all, Forbidden: forbidden}, kong.Config{})).Records
	}
	sourcetest.WantLines(t, read(), "k1 ada/ [gold]")
	sourcetest.WantWarning(t, read("/routes")[0].Warnings, reason.NotCarried, "any other route")

	all["/routes"] = append(all["/routes"], row{"id": id(6), "name": "status", "service": nil})
	sourcetest.WantWarning(t, read()[0].Warnings, reason.NotCarried, "route status")
}

func TestForbiddenListIsNotAnEmptyOne(t *testing.T) {
	for _, path := range []string{"/consumers", "/acls", "/consumer_groups", "/plugins", "/key-auths", "/key-auths-enc", "/oauth2", "/jwts"} {
		gateway := standIn{Default: oneKey("ada", "k1"), Forbidden: []string{path}}
		sourcetest.ReadFails(t, serve(t, gateway, kong.Config{}), path, "403", "read access")
	}
}

func TestRepliesThatWouldLoseKeysOrRules(t *testing.T) {
	for _, test := range []struct{ name, path, first, later, want string }{
		{name: "no list", first: `{"tagline":"Welcome"}`, want: "not a list"},
		{name: "list of another type", first: `{"data":{"key":"k"}}`, want: "not a list"},
		{name: "same offset", first: `{"data":[],"offset":"a"}`, later: `{"data":[],"offset":"a"}`, want: "same offset"},
		{name: "next without offset", first: `{"data":[],"next":"/key-auths?page=2"}`, want: "no offset"},
		{name: "404 on a later page", first: `{"data":[],"next":"/key-auths?offset=a"}`, want: "404"},
		{name: "unreadable ACL", path: "/acls", first: `{"data":[{"group":["a"]}]}`, want: "/acls"},
		{name: "unreadable deny list", path: "/plugins", first: `{"data":[{"name":"acl","config":{"deny":"a"}}]}`, want: "acl plugin"},
	} {
		t.Run(test.name, func(t *testing.T) {
			handler := overriding(standIn{Default: oneKey("ada", "k1")}, cmp.Or(test.path, "/key-auths"), func(w http.ResponseWriter, req *http.Request) {
				switch {
				case req.FormValue("offset") == "":
					_, _ = io.WriteString(w, test.first)
				case test.later != "":
					_, _ = io.WriteString(w, test.later)
				default:
					http.Error(w, `{"message":"Not found"}`, http.StatusNotFound)
				}
			})
			sourcetest.ReadFails(t, serve(t, handler, kong.Config{}), test.want)
		})
	}
}

func TestKeyOfAnUnlistedConsumer(t *testing.T) {
	all := oneKey("ada", "k1")
	all["/key-auths"] = append(all["/key-auths"], row{"key": "k2", "consumer": of(9)})
	got := sourcetest.Read(t, serve(t, standIn{Default: all}, kong.Config{}))
	sourcetest.WantLines(t, got.Records, "k1 ada/ []", "k2 / [] !missing_owner")
}

func TestBadSettings(t *testing.T) {
	gateway := standIn{Default: oneKey("ada", "k1")}
	sourcetest.ReadFails(t, kong.New(kong.Config{URL: "gateway:8001"}), "must be a URL")
	sourcetest.ReadFails(t, serve(t, gateway, kong.Config{URL: "/elsewhere"}), "404", "Admin API")
	sourcetest.ReadFails(t, serve(t, gateway, kong.Config{Token: sources.NewSecret("a\nb")}), "Kong-Admin-Token", "line break")
	sourcetest.ReadFails(t, serve(t, gateway, kong.Config{Headers: map[string]sources.Secret{"X-Gate: a": token}}), "NAME=ENV_VAR")
}

func TestListsThatAProxyDoesNotOffer(t *testing.T) {
	gateway := standIn{Default: oneKey("ada", "k1")}
	for _, status := range []int{http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed} {
		got := sourcetest.Read(t, serve(t, sourcetest.Hiding(gateway, status, "/plugins", "/jwts"), kong.Config{}))
		sourcetest.WantLines(t, got.Records, "k1 ada/ []")
		sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "a blocked consumer")
	}
	sourcetest.ReadFails(t, serve(t, sourcetest.Hiding(gateway, http.StatusBadRequest, "/oauth2"), kong.Config{}), "/oauth2", "400")
}
