// Package shape has jobs of different shapes, on which the benchmarks and the tests set a plan's forecast against the run.
package shape

import (
	"fmt"
	"slices"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
)

// A Shape is an org, and a source to apply to it.
type Shape struct {
	Name        string
	Org, Source []sim.Owner
	// Strangers is the number of further plain keys in the org, which the source lacks.
	Strangers int
	Quirks    sim.Quirks
	Flags     []string
}

// All returns the shapes. Each takes under a minute at a real org's pace.
func All() []Shape {
	overwrite := []string{"--on-conflict", "overwrite"}
	hidesRevoked := sim.Quirks{ListHidesRevokedApps: true, ListHidesRevokedKeys: true}
	return []Shape{
		{Name: "deactivate", Org: plain(200), Source: plain(200, deactivate)},
		{Name: "add-product", Org: plain(300), Source: plain(300, addProduct)},
		{Name: "one-app", Source: inOneApp(plain(60))},
		{Name: "one-app-changed", Org: inOneApp(plain(30)), Source: inOneApp(plain(30, addProduct))},
		{Name: "three", Source: plain(3)},
		{Name: "thirty", Source: plain(30)},
		{Name: "groups", Source: plain(100, makeGroup)},
		{Name: "groups-off", Org: plain(100, makeGroup), Source: plain(100, makeGroup, deactivate)},
		{Name: "mixed", Source: sample.Mixed(1, 200)},
		{Name: "mixed-few", Source: sample.Mixed(2, 20)},
		{Name: "mixed-hidden", Source: sample.Mixed(2, 20), Quirks: hidesRevoked},
		{Name: "rotate", Org: plain(100), Source: plain(100, addKey, revokeFirstKey)},
		{Name: "bare", Org: plain(50), Source: plain(100), Strangers: 2000, Quirks: sim.Quirks{PagedExpandBare: true}},
		{Name: "new-keys", Org: plain(100), Source: plain(100, addKey)},
		{Name: "one-owner", Org: underOneOwner(plain(1)), Source: underOneOwner(plain(150))},
		{Name: "replace", Org: plain(30), Source: plain(30, changeSecret), Flags: overwrite},
		{Name: "catch-up", Org: plain(2500), Source: plain(2505)},
		{Name: "huge-org", Source: plain(20), Strangers: 12_000},
		{Name: "one-worker", Source: plain(20), Flags: []string{"--workers", "1"}},
		{Name: "no-list", Org: plain(50), Source: plain(100, addProduct), Quirks: sim.Quirks{PagedExpandBare: true}},
		{Name: "no-list-one-owner", Org: plain(1), Source: underOneOwner(plain(40)), Quirks: sim.Quirks{PagedExpandRefused: true}},
	}
}

// Seed puts what the shape starts with into the org.
func (s Shape) Seed(org *sim.Server) error {
	const firstStranger = 1_000_000
	for i := range s.Strangers {
		if err := org.Seed(sample.Plain(firstStranger + i)); err != nil {
			return err
		}
	}
	return org.Seed(s.Org...)
}

// plain returns so many developers, each with one app and one key, after the edits.
func plain(count int, edits ...func(*sim.Owner)) []sim.Owner {
	owners := make([]sim.Owner, count)
	for i := range owners {
		owners[i] = sample.Plain(i)
		for _, edit := range edits {
			edit(&owners[i])
		}
	}
	return owners
}

func deactivate(owner *sim.Owner) { owner.Status = sim.Inactive }

func makeGroup(owner *sim.Owner) {
	owner.Kind = sim.AppGroup
	owner.Name = owner.Person.UserName
	owner.Person = sim.Person{}
}

func addProduct(owner *sim.Owner) {
	key := &owner.Apps[0].Keys[0]
	key.Products = append(key.Products, sim.Grant{Product: "silver", Status: sim.Approved})
}

func addKey(owner *sim.Owner) {
	app := &owner.Apps[0]
	second := app.Keys[0]
	second.Key += "-second"
	app.Keys = append(app.Keys, second)
}

func revokeFirstKey(owner *sim.Owner) { owner.Apps[0].Keys[0].Status = sim.Revoked }

func changeSecret(owner *sim.Owner) { owner.Apps[0].Keys[0].Secret += "-new" }

// inOneApp moves all keys to the first owner's app.
func inOneApp(owners []sim.Owner) []sim.Owner {
	app := &owners[0].Apps[0]
	for _, other := range owners[1:] {
		app.Keys = append(app.Keys, other.Apps[0].Keys...)
	}
	return slices.Clip(owners[:1])
}

// underOneOwner moves all apps to the first owner.
func underOneOwner(owners []sim.Owner) []sim.Owner {
	for i, other := range owners[1:] {
		app := other.Apps[0]
		app.Name = fmt.Sprint("app", i)
		owners[0].Apps = append(owners[0].Apps, app)
	}
	return slices.Clip(owners[:1])
}
