package azure_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/azure"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestMain(m *testing.M) { sourcetest.Main(m) }

func config(url string, conn sources.Connection) azure.Config {
	return azure.Config{Connection: conn, ResourceID: resourceID, Endpoint: url, Token: sources.NewSecret(sourcetest.Token)}
}

func serve(t *testing.T, service http.Handler) azure.Config {
	server := httptest.NewServer(service)
	t.Cleanup(server.Close)
	return config(server.URL, sources.Connection{Rate: 1e6})
}

func TestConformance(t *testing.T) {
	sourcetest.Gateway{
		Serve: func(f sourcetest.Fixture) http.Handler {
			s := standIn{Token: sourcetest.Token, PageSize: 5}
			for i, key := range f.Keys {
				userID, productID := fmt.Sprint("u", i), fmt.Sprint("p", i)
				s.Users = append(s.Users, user{Name: userID, Email: userID + "@example.com", State: "active"})
				s.Products = append(s.Products, product{Name: productID, DisplayName: "Tier " + productID})
				s.Subscriptions = append(s.Subscriptions, subscription{
					Name: fmt.Sprint("s", i), User: userID, Scope: "/products/" + productID, State: "active",
					PrimaryKey: key, SecondaryKey: key, Malformed: key == f.Malformed,
				})
			}
			return s
		},
		New:    func(url string, conn sources.Connection) sources.Source { return azure.New(config(url, conn)) },
		IsRead: isRead,
	}.Test(t)
}

func sub(name, user, scope, state string) subscription {
	return subscription{Name: name, User: user, Scope: scope, State: state, PrimaryKey: name + "-first", SecondaryKey: name + "-second"}
}

func shop(subscriptions ...subscription) standIn {
	return standIn{
		Token: sourcetest.Token, Subscriptions: subscriptions,
		Products: []product{{Name: "5f01", DisplayName: "Gold"}},
		Users: []user{
			{Name: "u1", Email: "ada@example.com", FirstName: "Ada", LastName: "Byron", State: "active"},
			{Name: "u2", Email: "bob@example.com", State: "blocked"},
		},
	}
}

func TestBothKeysKeepTheirAccess(t *testing.T) {
	lapsed, gone := sub("s1", "u1", "/products/5f01", "active"), sub("s5", "u1", "/apis", "active")
	lapsed.DisplayName, lapsed.ExpirationDate, gone.Deleted = "Web", "2020-01-01T00:00:00Z", true
	read := sourcetest.Mapped(t, sources.Mapping{}, azure.New(serve(t, shop(
		sub("master", "", "/", "active"), lapsed, sub("s2", "u2", "/apis/orders", "active"),
		sub("s3", "", "/apis", "suspended"), sub("s4", "nobody", "/apis", "active"), gone,
	))))
	read.Want(t,
		"s1-first ada@example.com/Web [Gold]", "s1-second ada@example.com/Web [Gold]",
		"s2-first bob@example.com(inactive)/s2 [api-orders]", "s2-second bob@example.com(inactive)/s2 [api-orders]",
		"s3-first s3/s3 [all-apis] revoked", "s3-second s3/s3 [all-apis] revoked",
		"s4-first!missing_owner", "s4-second!missing_owner",
		"!missing_key",
	)
	if r := read.Records[0]; !r.ExpiresAt.IsZero() || r.Attributes["azure_expiration_date"] != lapsed.ExpirationDate || r.Owner.LastName != "Byron" {
		t.Errorf("the date must be an attribute only, and the owner keep her name: %+v", r)
	}
	sourcetest.WantWarning(t, read.Records[0].Warnings, reason.Reinterpreted, "does not enforce")
	sourcetest.WantWarning(t, read.Warnings, reason.OtherCredentials, "1 subscription with access to the whole service")
}

func TestTheOperatorsKeyIsNeverFetched(t *testing.T) {
	service := shop(sub("master", "", "/", "active"))
	service.ReadOnly = true
	sourcetest.Read(t, azure.New(serve(t, service))).Want(t)
}

func TestWorkspacesAreRead(t *testing.T) {
	inside := sub("w1", "u1", "/workspaces/team/products/7a", "active")
	inside.Workspace = "team"
	service := shop(inside)
	service.Workspaces = []string{"team"}
	service.Products = append(service.Products, product{Name: "7a", DisplayName: "Gold", Workspace: "team"})
	sourcetest.Mapped(t, sources.Mapping{}, azure.New(serve(t, service))).Want(t,
		"w1-first ada@example.com/w1 [team-Gold-7a]", "w1-second ada@example.com/w1 [team-Gold-7a]")

	read := sourcetest.Read(t, azure.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if strings.HasSuffix(req.URL.Path, "/workspaces") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		service.ServeHTTP(w, req)
	}))))
	sourcetest.WantWarning(t, read.Warnings, reason.DoubtfulSource, "workspaces/read")
}

func TestOnlyATierWithoutUsersIsReadWithoutThem(t *testing.T) {
	service := shop(sub("s1", "", "/products/5f01", "active"), sub("s2", "u1", "/products/5f01", "active"))
	refusingUsers := func(code string) sources.Source {
		return azure.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if strings.HasSuffix(req.URL.Path, "/users") {
				refuse(w, http.StatusBadRequest, code)
				return
			}
			service.ServeHTTP(w, req)
		})))
	}
	read := sourcetest.Mapped(t, sources.Mapping{}, refusingUsers("MethodNotAllowedInPricingTier"))
	read.Want(t, "s1-first s1/s1 [Gold]", "s1-second s1/s1 [Gold]", "s2-first user-u1/s2 [Gold]", "s2-second user-u1/s2 [Gold]")
	sourcetest.WantWarning(t, read.Warnings, reason.DoubtfulSource, "tier does not list users")
	sourcetest.ReadFails(t, refusingUsers("ValidationError"), "400")
}

func TestUsersWithoutKeysAreNamed(t *testing.T) {
	read := sourcetest.Read(t, azure.New(serve(t, shop(sub("s1", "U1", "/apis", "active")))))
	sourcetest.WantWarning(t, read.Warnings, reason.NotCarried, "1 user without a key to move, such as bob@example.com.")
}

func TestAReadOnlyRoleIsExplained(t *testing.T) {
	service := shop(sub("s1", "u1", "/apis", "active"))
	service.ReadOnly = true
	sourcetest.ReadFails(t, azure.New(serve(t, service)), "listSecrets/action")
}

func TestBadListsAreErrors(t *testing.T) {
	var visits atomic.Int64
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { visits.Add(1) }))
	defer other.Close()
	for body, want := range map[string]string{
		`{"value":[],"nextLink":"` + other.URL + `/more"}`: "credentials go only to",
		`{"value":[],"nextLink":"/again"}`:                 "leads back to an earlier page",
		`{"value":[{"name":"s1"}],"count":2}`:              "counts 2 subscriptions and listed 1",
		`{"value":"none"}`:                                 "unexpected shape",
	} {
		sourcetest.ReadFails(t, azure.New(serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }))), want)
	}
	if visits.Load() > 0 {
		t.Error("a nextLink was followed to another host")
	}
}

func TestBadSettingsAreExplained(t *testing.T) {
	good := serve(t, shop())
	for want, spoil := range map[string]func(*azure.Config){
		"az apim list":          func(c *azure.Config) { c.ResourceID = "shop" },
		"resource id must be":   func(c *azure.Config) { c.ResourceID += "/users/1" },
		"check the resource id": func(c *azure.Config) { c.ResourceID += "-typo" },
		"with no 'Bearer'":      func(c *azure.Config) { c.Token = sources.NewSecret("Bearer abc") },
	} {
		cfg := good
		spoil(&cfg)
		sourcetest.ReadFails(t, azure.New(cfg), want)
	}
}
