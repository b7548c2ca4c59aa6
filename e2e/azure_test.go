package e2e

import (
	"testing"

	"github.com/keyhaul/keyhaul/internal/sourcetest"
	"github.com/keyhaul/keyhaul/internal/sourcetest/fakeazure"
)

func TestAzureMigrates(t *testing.T) {
	key := sourcetest.Key
	service := fakeazure.Service{
		Token: sourcetest.Token, PageSize: 2,
		Products: []fakeazure.Product{{Name: "5f01", DisplayName: "Starter"}},
		Users: []fakeazure.User{
			{Name: "u1", Email: "Ada@example.com", FirstName: "Ada", LastName: "Byron", State: "active"},
			{Name: "u2", Email: "blocked@example.com", State: "blocked"},
		},
		Subscriptions: []fakeazure.Subscription{
			{Name: "s0", DisplayName: "Web", User: "u1", Scope: "/products/5f01", State: "active", ExpirationDate: "2020-01-01T00:00:00Z"},
			{Name: "s1", DisplayName: "Web", User: "u1", Scope: "/apis/orders", State: "suspended"},
			{Name: "s2", User: "u2", Scope: "/products/5f01", State: "active"},
			{Name: "s3", DisplayName: "Batch", Scope: "/apis", State: "active"},
			{Name: "master", Scope: "/", State: "active"},
		},
	}
	for i := range service.Subscriptions {
		service.Subscriptions[i].PrimaryKey, service.Subscriptions[i].SecondaryKey = key(2*i), key(2*i+1)
	}
	c := newCutOver(t, "azure.yaml", service, "starter", "orders", "reports")
	c.args = append(c.args, "--source-endpoint", c.address)
	c.Env["KEYHAUL_SOURCE_TOKEN"] = sourcetest.Token

	c.migrate()
	want := map[string]string{}
	for i, place := range []string{"ada@example.com/Web starter", "ada@example.com/Web-s1", "blocked@example.com/s2", "standalone/Batch orders reports"} {
		want[key(2*i)], want[key(2*i+1)] = place, place
	}
	if lapsed := c.expectKeys(want)[key(0)]; !lapsed.ExpiresAt.IsZero() {
		t.Errorf("a date that Azure does not enforce became the expiry %v", lapsed.ExpiresAt)
	}

	// The environment names no credential, and keeps the SDK's chain to it.
	delete(c.Env, "KEYHAUL_SOURCE_TOKEN")
	c.run("check").Expect(1, "az login")
}
