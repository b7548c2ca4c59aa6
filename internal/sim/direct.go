package sim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Seed puts owners, apps and keys into the organization as given, free of the API's rules and
// without generated keys. One that exists takes the given fields; its apps or keys that are not
// named stay. A key without a secret gets one. Seed stops at a key that another app holds.
func (s *Server) Seed(owners ...Owner) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.now().UnixMilli()
	for _, seed := range owners {
		o, ok := s.org.owners[seed.Kind].Get(seed.Name)
		if !ok {
			o = s.org.addOwner(seed.Kind, seed.Name, now)
		}
		o.inactive = seed.Status == Inactive
		o.person = seed.Person
		o.setGroup(seed.Group)
		o.attributes = attributeList(seed.Attributes)
		for _, a := range seed.Apps {
			if err := s.org.seedApp(o, a, now); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *org) seedApp(o *owner, seed App, now int64) error {
	a := o.app(seed.Name)
	if a == nil {
		a = g.addApp(o, seed.Name, now)
	}
	defer g.apps.file(a)
	a.revoked = seed.Status == Revoked
	a.callbackURL = seed.CallbackURL
	a.scopes = slices.Clone(seed.Scopes)
	a.attributes = attributeList(seed.Attributes)
	for i, want := range seed.Keys {
		k := g.keys[want.Key]
		if k == nil {
			k = g.addKey(a, want.Key, now)
		} else if k.app != a {
			return fmt.Errorf("key %d of %s/%s already belongs to %s/%s", i+1, o.name, a.name, k.app.owner.name, k.app.name)
		}
		k.seed(want)
	}
	return nil
}

func (k *key) seed(want Key) {
	if k.secret = cmp.Or(want.Secret, k.secret); k.secret == "" {
		k.secret = randomCredential()
	}
	k.revoked = want.Status == Revoked
	k.generated = want.Generated
	k.scopes = slices.Clone(want.Scopes)
	k.attributes = attributeList(want.Attributes)
	k.grants = nil
	for _, grant := range want.Products {
		k.setGrant(grant.Product, cmp.Or(grant.Status, Approved))
	}
	k.expires = never
	if !want.ExpiresAt.IsZero() {
		k.expires = want.ExpiresAt.UnixMilli()
	}
}

// SeedProducts adds products, replacing any of the same name.
func (s *Server) SeedProducts(products ...Product) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range products {
		s.org.addProduct(p)
	}
}

// Snapshot returns a copy of the organization.
func (s *Server) Snapshot() Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	var snap Snapshot
	for kind := range s.org.owners {
		for _, o := range s.org.owners[kind].Scan {
			snap.Owners = append(snap.Owners, o.export(o.apps))
		}
	}
	for _, p := range s.org.products.Scan {
		snap.Products = append(snap.Products, Product{Name: p.Name, Manual: p.manual(), Scopes: sorted(p.Scopes)})
	}
	return snap
}

// written describes what a call has just changed.
func (c *call) written() Write {
	w := Write{Method: c.request.Method, Path: c.request.URL.RequestURI()}
	if c.owner == nil {
		return w
	}
	apps := c.owner.apps
	if c.app != nil {
		apps = nil
		if c.owner.app(c.app.name) == c.app {
			apps = []*app{c.app}
		}
	}
	w.Owner = c.owner.export(apps)
	for _, a := range apps {
		for _, k := range a.keys {
			for _, grant := range k.grants {
				if k.refusal(grant.Product, c.now, c.quirks) == "" {
					w.Open = append(w.Open, Access{Key: k.value, Product: grant.Product})
				}
			}
		}
	}
	return w
}

func (o *owner) export(apps []*app) Owner {
	out := Owner{
		Kind: o.kind, Name: o.name, Status: o.status(),
		Person: o.person, Group: o.groupDetails(), Attributes: attributeMap(o.attributes),
	}
	for _, a := range apps {
		out.Apps = append(out.Apps, a.export())
	}
	return out
}

func (a *app) export() App {
	out := App{
		Name: a.name, Status: approval(a.revoked), CallbackURL: a.callbackURL,
		Scopes: sorted(a.scopes), Attributes: attributeMap(a.attributes),
	}
	for _, k := range a.keys {
		out.Keys = append(out.Keys, k.export())
	}
	slices.SortFunc(out.Keys, func(x, y Key) int { return cmp.Compare(x.Key, y.Key) })
	return out
}

func (k *key) export() Key {
	out := Key{
		Key: k.value, Secret: k.secret, Status: approval(k.revoked), Generated: k.generated,
		Products: slices.SortedFunc(slices.Values(k.grants), func(x, y Grant) int { return cmp.Compare(x.Product, y.Product) }),
		Scopes:   sorted(k.scopes), Attributes: attributeMap(k.attributes),
	}
	if k.expires != never {
		out.ExpiresAt = time.UnixMilli(k.expires).UTC()
	}
	return out
}

func sorted(list []string) []string { return slices.Sorted(slices.Values(list)) }

func attributeMap(list []attribute) map[string]string {
	if len(list) == 0 {
		return nil
	}
	m := make(map[string]string, len(list))
	for _, a := range list {
		m[a.name] = a.value
	}
	return m
}

func attributeList(m map[string]string) []attribute {
	var list []attribute
	for _, name := range slices.Sorted(maps.Keys(m)) {
		list = append(list, attribute{name, m[name]})
	}
	return list
}
