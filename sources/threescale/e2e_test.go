package threescale_test

import (
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestThreescaleMigrates(t *testing.T) {
	key := sourcetest.Key
	admin := func(email string) []user {
		return []user{{ID: 1, Role: "admin", State: "active", Email: email}}
	}
	portal := standIn{
		Token: sourcetest.Token, PageSize: 2,
		Services: []service{{ID: 1, Name: "Maps", Mode: "1"}, {ID: 2, Name: "Pay", Mode: "2"}},
		Plans:    []plan{{ID: 10, Name: "Basic", Service: 1}, {ID: 20, Name: "Basic", Service: 2}},
		Accounts: []account{
			{ID: 1, OrgName: "Acme", State: "approved", Users: admin("ada@example.com")},
			{ID: 2, OrgName: "Globex", State: "suspended", Users: admin("suspended@example.com")},
		},
		Applications: []application{
			{ID: 1, Account: 1, Plan: 10, Name: "web", State: "live", UserKey: key(0)},
			{ID: 2, Account: 1, Plan: 20, Name: "web", State: "live", AppID: key(1), AppKeys: []string{"first-app-key", "second-app-key"}},
			{ID: 3, Account: 1, Plan: 10, Name: "old", State: "suspended", UserKey: key(2)},
			{ID: 4, Account: 2, Plan: 10, Name: "web", State: "live", UserKey: key(3)},
		},
	}
	m := sourcetest.NewMigration(t, "3scale.yaml", portal, "maps", "payments")
	m.Args = append(m.Args, "3scale:"+m.Address)
	m.Env["KEYHAUL_SOURCE_TOKEN"] = sourcetest.Token

	m.ApplyAndVerify()
	keys := m.ExpectKeys(map[string]string{
		key(0): "ada@example.com/web maps", key(1): "ada@example.com/web-2 payments",
		key(2): "ada@example.com/old", key(3): "suspended@example.com/web",
	})
	if secret := keys[key(1)].Secret; secret != "first-app-key" {
		t.Errorf("the application id has the secret %q", secret)
	}

	// 3scale lets another service use a key again, and two accounts share an admin.
	portal.Accounts = append(portal.Accounts, account{ID: 3, State: "approved", Users: admin("Suspended@example.com")})
	portal.Applications = append(portal.Applications,
		application{ID: 5, Account: 1, Plan: 20, Name: "copy", State: "live", AppID: key(0)},
		application{ID: 6, Account: 3, Plan: 10, Name: "new", State: "live", UserKey: key(4)})
	m.StandIn = portal
	m.RunJob("check", "--format", "json").Expect(3, reason.DuplicateKey, reason.NameCollision)
}
