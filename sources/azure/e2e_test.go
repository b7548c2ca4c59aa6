package azure_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestAzureMigrates(t *testing.T) {
	key := sourcetest.Key
	service := standIn{
		Token: sourcetest.Token, PageSize: 2,
		Products: []product{{Name: "5f01", DisplayName: "Starter"}},
		Users: []user{
			{Name: "u1", Email: "Ada@example.com", FirstName: "Ada", LastName: "Byron", State: "active"},
			{Name: "u2", Email: "blocked@example.com", State: "blocked"},
		},
		Subscriptions: []subscription{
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
	m := sourcetest.NewMigration(t, "azure.yaml", service, "starter", "orders", "reports")
	m.Args = append(m.Args, "--source-endpoint", m.Address)
	m.Env["KEYHAUL_SOURCE_TOKEN"] = sourcetest.Token

	m.ApplyAndVerify()
	want := map[string]string{}
	for i, place := range []string{"ada@example.com/Web starter", "ada@example.com/Web-s1", "blocked@example.com/s2", "standalone/Batch orders reports"} {
		want[key(2*i)], want[key(2*i+1)] = place, place
	}
	if lapsed := m.ExpectKeys(want)[key(0)]; !lapsed.ExpiresAt.IsZero() {
		t.Errorf("a date that Azure does not enforce became the expiry %v", lapsed.ExpiresAt)
	}

	// The environment names no credential, and keeps the SDK's chain to it.
	delete(m.Env, "KEYHAUL_SOURCE_TOKEN")
	m.RunJob("check").Expect(1, "az login")
}
