package sim

import (
	"cmp"
	"slices"
	"time"
)

// Snapshot returns a copy of the organization.
func (s *Server) Snapshot() Snapshot {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	var snapshot Snapshot
	for kind := range s.org.owners {
		for _, o := range s.org.owners[kind].Scan {
			snapshot.Owners = append(snapshot.Owners, o.export(o.apps))
		}
	}
	for _, p := range s.org.products.Scan {
		snapshot.Products = append(snapshot.Products, Product{Name: p.Name, Manual: p.isManual(), Scopes: sorted(p.Scopes)})
	}
	return snapshot
}

// exportWrite copies what a call has just changed, for Config.AfterWrite.
func (c *call) exportWrite() Write {
	write := Write{Method: c.request.Method, Path: c.request.URL.RequestURI()}
	if c.owner == nil {
		return write
	}

	var touched []*app
	switch {
	case c.app == nil:
		touched = c.owner.apps
	case c.appExists():
		touched = []*app{c.app}
	}
	write.Owner = c.owner.export(touched)
	write.Open = c.openAccess(touched)
	return write
}

// openAccess lists all that the keys of the apps open.
func (c *call) openAccess(apps []*app) []Access {
	var open []Access
	for _, a := range apps {
		for _, k := range a.keys {
			for _, grant := range k.grants {
				if k.refusal(grant.Product, c.now, c.quirks) == "" {
					open = append(open, Access{Key: k.value, Product: grant.Product})
				}
			}
		}
	}
	return open
}

// export copies the owner with only the given apps.
func (o *owner) export(apps []*app) Owner {
	return Owner{
		Kind:       o.kind,
		Name:       o.name,
		Status:     o.status(),
		Person:     o.person,
		Group:      o.groupDetails(),
		Attributes: attributeMap(o.attributes),
		Apps:       mapSlice(apps, (*app).export),
	}
}

func (a *app) export() App {
	keys := mapSlice(a.keys, (*key).export)
	slices.SortFunc(keys, func(x, y Key) int { return cmp.Compare(x.Key, y.Key) })
	return App{
		Name:        a.name,
		Status:      approvalStatus(a.revoked),
		CallbackURL: a.callbackURL,
		Scopes:      sorted(a.scopes),
		Attributes:  attributeMap(a.attributes),
		Keys:        keys,
	}
}

func (k *key) export() Key {
	byProduct := func(x, y Grant) int { return cmp.Compare(x.Product, y.Product) }
	out := Key{
		Key:        k.value,
		Secret:     k.secret,
		Status:     approvalStatus(k.revoked),
		Products:   slices.SortedFunc(slices.Values(k.grants), byProduct),
		Scopes:     sorted(k.scopes),
		Attributes: attributeMap(k.attributes),
		Generated:  k.generated,
	}
	if k.expires != never {
		out.ExpiresAt = time.UnixMilli(k.expires).UTC()
	}
	return out
}

// sorted returns a sorted copy, or nil for an empty list.
func sorted(list []string) []string { return slices.Sorted(slices.Values(list)) }

func attributeMap(list []attribute) map[string]string {
	if len(list) == 0 {
		return nil
	}
	byName := make(map[string]string, len(list))
	for _, a := range list {
		byName[a.name] = a.value
	}
	return byName
}
