package apigee_test

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

// Each name has a decoy: what it would become if it were decoded once too often or too seldom.
func TestOddNamesReachTheirOwnThingAndNoOther(t *testing.T) {
	for _, names := range []struct {
		kind                                   sources.OwnerKind
		owner, app, product, decoyOwner, decoy string
	}{
		{sources.Developer, "ada+test@example.com", "app #1", "gold tier", "ada test@example.com", "app "},
		{sources.Developer, "a%41+b@example.com", "a%20b", "a%20b", "aA+b@example.com", "a b"},
		{sources.Developer, "ada@example.com", "100%", "100%", "bob@example.com", "100%25"},
		{sources.AppGroup, "team %41", "a%2Fb #%", "gold", "team A", "a%252Fb #%25"},
		{sources.AppGroup, "team one", "mobile", "a%25b", "team%20one", "a%b"},
		{sources.AppGroup, "50% off", "a%20b", "a%20b", "50%25 off", "a b"},
	} {
		for _, twice := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/%s/twice=%t", names.owner, names.app, twice), func(t *testing.T) {
				t.Parallel()
				kind := map[sources.OwnerKind]sim.OwnerKind{sources.Developer: sim.Developer, sources.AppGroup: sim.AppGroup}[names.kind]
				seeded := func(app sim.App) *sim.Server {
					org := sim.New(sim.Config{Quirks: sim.Quirks{PathsDecodedTwice: twice}, Products: []sim.Product{{Name: names.product}, {Name: names.decoy}}})
					check(t, org.Seed(sim.Owner{Kind: kind, Name: names.decoyOwner, Apps: []sim.App{{Name: names.app}}},
						sim.Owner{Kind: kind, Name: names.owner, Apps: []sim.App{{Name: names.decoy}, app}}))
					return org
				}
				withKey := func(status sim.Status) sim.App {
					return sim.App{Name: names.app, Status: status, Keys: []sim.Key{{Key: "key", Secret: "secret", Status: status,
						Products: []sim.Grant{{Product: names.product, Status: status}, {Product: names.decoy}}}}}
				}
				org := seeded(withKey(sim.Approved))
				ctx, client := t.Context(), apigeetest.Connect(t, org)
				ref := apigee.AppRef{Owner: apigee.OwnerRef{Kind: names.kind, Name: names.owner}, Name: names.app}

				key := found(client.Key(ctx, ref, sources.NewSecret("key")))(t)
				check(t, client.SetGrantRevoked(ctx, ref, key, names.product, true))
				check(t, client.SetKeyRevoked(ctx, ref, key, true))
				check(t, client.SetAppRevoked(ctx, ref, true))
				if diff := cmp.Diff(seeded(withKey(sim.Revoked)).Snapshot(), org.Snapshot()); diff != "" {
					t.Errorf("the org differs (-want +got):\n%s", diff)
				}
				check(t, client.DeleteApp(ctx, ref))
				// A new client has to find out the decoding with only the decoy there.
				for _, c := range []*apigee.Client{client, apigeetest.Connect(t, org)} {
					if app, err := c.App(ctx, ref); app != nil || err != nil {
						t.Errorf("after its deletion, the app reads as %+v, %v", app, err)
					}
				}
			})
		}
	}
}
