package sim

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/btree"
)

// never is the expiry, and the lifetime, of a key that does not expire.
const never = -1

// org is the stored state. Times are epoch milliseconds. Lists of scopes, attributes and grants
// are replaced, never edited, because replies that share them are encoded outside the lock.
type org struct {
	owners     [2]btree.Map[string, *owner] // by OwnerKind, then name
	developers map[id]*owner
	apps       appIndex
	keys       map[string]*key
	heldUntil  map[string]time.Time // deleted keys that are not yet free
	products   btree.Map[string, *productJSON]
	anyProduct bool
	serial     uint64
}

type owner struct {
	id                id
	name              string
	person            Person
	group             *Group // nil when empty, to keep owners small
	attributes        []attribute
	apps              []*app // sorted by name
	created, modified int64
	kind              OwnerKind
	inactive          bool
}

type app struct {
	id                id
	owner             *owner
	name, callbackURL string
	scopes            []string
	attributes        []attribute
	keys              []*key // oldest first
	created, modified int64
	reads             int32 // counted only while credentials lag
	class             appClass
	revoked           bool
	seeded            bool // as good as old, so its reads never lag
}

type key struct {
	app                *app
	value, secret      string
	grants             []Grant
	scopes             []string
	attributes         []attribute
	issued, expires    int64
	revoked, generated bool
}

type attribute struct{ name, value string }

func newOrg(anyProduct bool) *org {
	return &org{
		developers: map[id]*owner{},
		keys:       map[string]*key{},
		heldUntil:  map[string]time.Time{},
		anyProduct: anyProduct,
	}
}

func (g *org) newID() id {
	g.serial++
	return scramble(g.serial)
}

func (g *org) addOwner(kind OwnerKind, name string, now int64) *owner {
	o := &owner{id: g.newID(), kind: kind, name: name, created: now, modified: now}
	g.owners[kind].Set(name, o)
	if kind == Developer {
		g.developers[o.id] = o
	}
	return o
}

// owner finds an AppGroup by name, or a developer by e-mail or id.
func (g *org) owner(kind OwnerKind, name string) *owner {
	if developerID, ok := parseID(name); ok && kind == Developer {
		return g.developers[developerID]
	}
	o, _ := g.owners[kind].Get(name)
	return o
}

// removeOwner expects the owner's apps to be gone.
func (g *org) removeOwner(o *owner) {
	g.owners[o.kind].Delete(o.name)
	delete(g.developers, o.id)
}

func (g *org) addApp(o *owner, name string, now int64) *app {
	a := &app{id: g.newID(), owner: o, name: name, created: now, modified: now, seeded: true}
	i, _ := o.appPosition(name)
	o.apps = slices.Insert(o.apps, i, a)
	return a
}

// removeApp expects the app's keys to be gone.
func (g *org) removeApp(a *app) {
	i, _ := a.owner.appPosition(a.name)
	a.owner.apps = slices.Delete(a.owner.apps, i, i+1)
	g.apps.remove(a)
}

func (g *org) addKey(a *app, value string, now int64) *key {
	k := &key{app: a, value: value, issued: now, expires: never}
	a.keys = append(a.keys, k)
	g.keys[value] = k
	delete(g.heldUntil, value)
	return k
}

func (g *org) removeKey(k *key) {
	k.app.keys = slices.DeleteFunc(k.app.keys, func(other *key) bool { return other == k })
	delete(g.keys, k.value)
}

func (g *org) addProduct(p Product) *productJSON {
	stored := &productJSON{Name: p.Name, DisplayName: p.Name, ApprovalType: approvalAuto, Scopes: slices.Clone(p.Scopes)}
	if p.Manual {
		stored.ApprovalType = approvalManual
	}
	g.products.Set(p.Name, stored)
	return stored
}

func (g *org) product(name string) *productJSON {
	p, ok := g.products.Get(name)
	if !ok && g.anyProduct && productName.MatchString(name) {
		return g.addProduct(Product{Name: strings.Clone(name)})
	}
	return p
}

func (o *owner) appPosition(name string) (int, bool) {
	return slices.BinarySearchFunc(o.apps, name, func(a *app, name string) int { return cmp.Compare(a.name, name) })
}

func (o *owner) app(name string) *app {
	if i, ok := o.appPosition(name); ok {
		return o.apps[i]
	}
	return nil
}

func (o *owner) status() Status {
	if o.inactive {
		return Inactive
	}
	return Active
}

func (o *owner) groupDetails() Group {
	if o.group == nil {
		return Group{}
	}
	return *o.group
}

func (o *owner) setGroup(details Group) {
	o.group = nil
	if details != (Group{}) {
		o.group = new(details)
	}
}

// grant returns the product's status on the key, or "" if the key lacks it.
func (k *key) grant(product string) Status {
	for _, g := range k.grants {
		if g.Product == product {
			return g.Status
		}
	}
	return ""
}

func (k *key) setGrant(product string, status Status) {
	k.grants = slices.Clone(k.grants)
	if i := slices.IndexFunc(k.grants, func(g Grant) bool { return g.Product == product }); i >= 0 {
		k.grants[i].Status = status
		return
	}
	k.grants = append(k.grants, Grant{product, status})
}

func approval(revoked bool) Status {
	if revoked {
		return Revoked
	}
	return Approved
}

func randomCredential() string { return rand.Text() }
