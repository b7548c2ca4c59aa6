// Package sample makes up keys for the demo, the tests and the benchmarks. A seed
// goes in; owners, apps and keys come out, the same each time, and can be written as CSV.
// They are in the simulator's types, so that a mistake in keyhaul's own cannot
// end up in what a test expects.
package sample

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// Products are those that sample keys use.
var Products = []sim.Product{
	{Name: "gold", Scopes: []string{"read", "write"}},
	{Name: "partner tier", Manual: true, Scopes: []string{"admin"}},
	{Name: "silver"},
}

// Mixed returns owners with n keys between them, in every mix of statuses. None has expired.
func Mixed(seed uint64, n int) []sim.Owner {
	g := &generator{random: rand.New(rand.NewPCG(seed, 0)), keysLeft: n}
	var owners []sim.Owner
	for g.keysLeft > 0 {
		owners = append(owners, g.owner(seed, len(owners)+1))
	}
	return owners
}

// Plain returns developer number i, with one app and one key that opens gold.
func Plain(i int) sim.Owner {
	g := &generator{random: rand.New(rand.NewPCG(uint64(i), 1))}
	key := sim.Key{
		Key:      g.token(),
		Secret:   g.token(),
		Status:   sim.Approved,
		Products: []sim.Grant{{Product: "gold", Status: sim.Approved}},
	}
	return sim.Owner{
		Name:   fmt.Sprintf("plain%d@example.com", i),
		Status: sim.Active,
		Person: sim.Person{FirstName: "Plain", LastName: "Client", UserName: fmt.Sprint("plain", i)},
		Apps:   []sim.App{{Name: "app", Status: sim.Approved, Keys: []sim.Key{key}}},
	}
}

// A generator draws all from one random sequence, so a change in the order of its draws changes every sample.
type generator struct {
	random   *rand.Rand
	keysLeft int
}

// owner has the seed in its name, so that samples of different seeds fit in one org.
func (g *generator) owner(seed uint64, number int) sim.Owner {
	owner := sim.Owner{
		Status:     g.status(sim.Active, sim.Inactive, 8),
		Attributes: g.maybeAttribute("region", "emea", "apac", "Zürich, CH"),
	}
	if g.oneIn(3) {
		owner.Kind = sim.AppGroup
		owner.Name = fmt.Sprintf("team %d-%d", seed, number)
	} else {
		emailFormat := g.pick("client%d-%d@example.com", "ops+%d-%d@example.org")
		owner.Name = fmt.Sprintf(emailFormat, seed, number)
		owner.Person = sim.Person{
			FirstName: "Client",
			LastName:  fmt.Sprint("No. ", number),
			UserName:  fmt.Sprint("client", number),
		}
	}

	appNames := []string{"web shop", "billing", "mobile #2"}
	appCount := 1 + g.random.IntN(len(appNames))
	for _, name := range appNames[:appCount] {
		if g.keysLeft > 0 {
			owner.Apps = append(owner.Apps, g.app(name))
		}
	}
	return owner
}

func (g *generator) app(name string) sim.App {
	app := sim.App{
		Name:       name,
		Status:     g.status(sim.Approved, sim.Revoked, 7),
		Attributes: g.maybeAttribute("DisplayName", `Shop "EU"`, "=Billing"),
	}
	if g.oneIn(4) {
		app.CallbackURL = "https://example.com/callback?a=1&b=2"
	}

	keyCount := min(1+g.random.IntN(3), g.keysLeft)
	g.keysLeft -= keyCount
	for range keyCount {
		app.Keys = append(app.Keys, g.key())
	}
	return app
}

func (g *generator) key() sim.Key {
	key := sim.Key{
		Key:        g.token(),
		Secret:     g.token(),
		Status:     g.status(sim.Approved, sim.Revoked, 5),
		Attributes: g.maybeAttribute("tier", "1", "2", "trial; 30 days"),
	}

	for _, product := range Products {
		if g.oneIn(3) {
			continue
		}
		status := g.status(sim.Approved, sim.Revoked, 5)
		if product.Manual && g.oneIn(3) {
			status = sim.Pending
		}
		key.Products = append(key.Products, sim.Grant{Product: product.Name, Status: status})
		if len(product.Scopes) > 0 && g.oneIn(3) {
			key.Scopes = append(key.Scopes, g.pick(product.Scopes...))
		}
	}
	slices.Sort(key.Scopes)

	if g.oneIn(4) {
		day := 1 + g.random.IntN(1000)
		key.ExpiresAt = time.Date(2090, time.January, day, 12, 0, 0, 0, time.UTC)
	}
	return key
}

func (g *generator) oneIn(n int) bool { return g.random.IntN(n) == 0 }

func (g *generator) pick(values ...string) string { return values[g.random.IntN(len(values))] }

func (g *generator) status(usual, rare sim.Status, rareOneIn int) sim.Status {
	if g.oneIn(rareOneIn) {
		return rare
	}
	return usual
}

func (g *generator) token() string {
	const alphabet = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	token := make([]byte, 32)
	for i := range token {
		token[i] = alphabet[g.random.IntN(len(alphabet))]
	}
	return string(token)
}

// maybeAttribute gives the attribute one of the values, or more often returns nil.
func (g *generator) maybeAttribute(name string, values ...string) map[string]string {
	if !g.oneIn(3) {
		return nil
	}
	return map[string]string{name: g.pick(values...)}
}
