package sim

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// Seed puts owners, apps and keys into the organization as given, free of the API's rules and
// without generated keys. One that exists takes the given fields; its apps or keys that are not
// named stay. A key without a secret gets one. Seed stops at a key that another app holds.
func (s *Server) Seed(owners ...Owner) error {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	now := s.now().UnixMilli()
	for _, seed := range owners {
		if err := s.org.seedOwner(seed, now); err != nil {
			return err
		}
	}
	return nil
}

// SeedProducts adds products, replacing any of the same name.
func (s *Server) SeedProducts(products ...Product) {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	for _, p := range products {
		s.org.addProduct(p)
	}
}

func (s *store) seedOwner(seed Owner, now int64) error {
	o, exists := s.owners[seed.Kind].Get(seed.Name)
	if !exists {
		o = s.addOwner(seed.Kind, seed.Name, now)
	}
	o.inactive = seed.Status == Inactive
	o.person = seed.Person
	o.setGroupDetails(seed.Group)
	o.attributes = attributeList(seed.Attributes)

	for _, appSeed := range seed.Apps {
		if err := s.seedApp(o, appSeed, now); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) seedApp(o *owner, seed App, now int64) error {
	a := o.app(seed.Name)
	if a == nil {
		a = s.addApp(o, seed.Name, now)
	}
	defer s.apps.update(a)
	a.revoked = seed.Status == Revoked
	a.callbackURL = seed.CallbackURL
	a.scopes = slices.Clone(seed.Scopes)
	a.attributes = attributeList(seed.Attributes)

	for i, keySeed := range seed.Keys {
		k := s.keys[keySeed.Key]
		if k == nil {
			k = s.addKey(a, keySeed.Key, now)
		}
		if k.app != a {
			return fmt.Errorf("key %d of %s/%s already belongs to %s/%s", i+1, o.name, a.name, k.app.owner.name, k.app.name)
		}
		k.seed(keySeed)
	}
	return nil
}

func (k *key) seed(seed Key) {
	k.secret = cmp.Or(seed.Secret, k.secret)
	if k.secret == "" {
		k.secret = randomCredential()
	}
	k.revoked = seed.Status == Revoked
	k.generated = seed.Generated
	k.scopes = slices.Clone(seed.Scopes)
	k.attributes = attributeList(seed.Attributes)

	k.grants = nil
	for _, grant := range seed.Products {
		k.setGrant(grant.Product, cmp.Or(grant.Status, Approved))
	}

	k.expires = never
	if !seed.ExpiresAt.IsZero() {
		k.expires = seed.ExpiresAt.UnixMilli()
	}
}

func attributeList(byName map[string]string) []attribute {
	var list []attribute
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		list = append(list, attribute{name: name, value: byName[name]})
	}
	return list
}
