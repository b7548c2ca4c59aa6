// Package sample makes up keys for the demo, the tests and the benchmarks. They
// come in the simulator's types, so that what should arrive owes nothing to the
// code that brings it.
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

type maker struct {
	*rand.Rand
	keys int
}

func (m *maker) oneIn(n int) bool { return m.IntN(n) == 0 }

func (m *maker) status(offOneIn int, on, off sim.Status) sim.Status {
	if m.oneIn(offOneIn) {
		return off
	}
	return on
}

func (m *maker) token() string {
	const alphabet = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	token := make([]byte, 32)
	for i := range token {
		token[i] = alphabet[m.IntN(len(alphabet))]
	}
	return string(token)
}

func (m *maker) attributes(name string, values ...string) map[string]string {
	if !m.oneIn(3) {
		return nil
	}
	return map[string]string{name: values[m.IntN(len(values))]}
}

// Mixed returns owners with n keys between them, in every mix of statuses. None has expired.
func Mixed(seed uint64, n int) (owners []sim.Owner) {
	m := &maker{Rand: rand.New(rand.NewPCG(seed, 0))}
	for m.keys < n {
		id := len(owners) + 1
		owner := sim.Owner{Status: m.status(8, sim.Active, sim.Inactive), Attributes: m.attributes("region", "emea", "apac", "Zürich, CH")}
		if m.oneIn(3) {
			owner.Kind, owner.Name = sim.AppGroup, fmt.Sprintf("team %d-%d", seed, id)
		} else {
			owner.Name = fmt.Sprintf([]string{"client%d-%d@example.com", "ops+%d-%d@example.org"}[m.IntN(2)], seed, id)
			owner.Person = sim.Person{FirstName: "Client", LastName: fmt.Sprint("No. ", id), UserName: fmt.Sprint("client", id)}
		}
		for _, name := range []string{"web shop", "billing", "mobile #2"}[:1+m.IntN(3)] {
			if m.keys < n {
				owner.Apps = append(owner.Apps, m.app(name, n))
			}
		}
		owners = append(owners, owner)
	}
	return owners
}

func (m *maker) app(name string, n int) sim.App {
	app := sim.App{Name: name, Status: m.status(7, sim.Approved, sim.Revoked), Attributes: m.attributes("DisplayName", "Shop \"EU\"", "=Billing")}
	if m.oneIn(4) {
		app.CallbackURL = "https://example.com/callback?a=1&b=2"
	}
	for range min(1+m.IntN(3), n-m.keys) {
		app.Keys = append(app.Keys, m.key())
	}
	return app
}

func (m *maker) key() sim.Key {
	m.keys++
	key := sim.Key{Key: m.token(), Secret: m.token(), Status: m.status(5, sim.Approved, sim.Revoked), Attributes: m.attributes("tier", "1", "2", "trial; 30 days")}
	for _, product := range Products {
		if m.oneIn(3) {
			continue
		}
		status := m.status(5, sim.Approved, sim.Revoked)
		if product.Manual && m.oneIn(3) {
			status = sim.Pending
		}
		key.Products = append(key.Products, sim.Grant{Product: product.Name, Status: status})
		if len(product.Scopes) > 0 && m.oneIn(3) {
			key.Scopes = append(key.Scopes, product.Scopes[m.IntN(len(product.Scopes))])
		}
	}
	slices.Sort(key.Scopes)
	if m.oneIn(4) {
		key.ExpiresAt = time.Date(2090, time.January, 1+m.IntN(1000), 12, 0, 0, 0, time.UTC)
	}
	return key
}

// Plain returns developer number i, with one app and one key that opens gold.
func Plain(i int) sim.Owner {
	m := &maker{Rand: rand.New(rand.NewPCG(uint64(i), 1))}
	return sim.Owner{
		Name: fmt.Sprintf("plain%d@example.com", i), Status: sim.Active,
		Person: sim.Person{FirstName: "Plain", LastName: "Client", UserName: fmt.Sprint("plain", i)},
		Apps: []sim.App{{Name: "app", Status: sim.Approved, Keys: []sim.Key{
			{Key: m.token(), Secret: m.token(), Status: sim.Approved, Products: []sim.Grant{{Product: "gold", Status: sim.Approved}}},
		}}},
	}
}
