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

// store is the organization's state. Times are epoch milliseconds. Lists of scopes, attributes and
// grants are replaced, never edited, because replies that share them are sent outside the lock.
type store struct {
	owners        [2]btree.Map[string, *owner] // by OwnerKind, then name
	developers    map[id]*owner
	apps          appIndex
	keys          map[string]*key
	reservedUntil map[string]time.Time // deleted keys that are not yet free
	products      btree.Map[string, *productJSON]
	lateEffects   []lateEffect // oldest first
	anyProduct    bool
	idsIssued     uint64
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
	laggedReads       int32 // reads that have shown no keys, under Quirks.CredentialsLagReads
	class             appClass
	revoked           bool
	createdByCall     bool // not seeded, so its reads may lag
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

func newStore(anyProduct bool) *store {
	return &store{
		developers:    map[id]*owner{},
		keys:          map[string]*key{},
		reservedUntil: map[string]time.Time{},
		anyProduct:    anyProduct,
	}
}

func (s *store) newID() id {
	s.idsIssued++
	return scramble(s.idsIssued)
}

func (s *store) addOwner(kind OwnerKind, name string, now int64) *owner {
	o := &owner{id: s.newID(), kind: kind, name: name, created: now, modified: now}
	s.owners[kind].Set(name, o)
	if kind == Developer {
		s.developers[o.id] = o
	}
	return o
}

// owner finds an AppGroup by name, or a developer by e-mail or id.
func (s *store) owner(kind OwnerKind, name string) *owner {
	if developerID, ok := parseID(name); ok && kind == Developer {
		return s.developers[developerID]
	}
	o, _ := s.owners[kind].Get(name)
	return o
}

func (s *store) renameOwner(o *owner, name string) {
	s.owners[o.kind].Delete(o.name)
	s.owners[o.kind].Set(name, o)
	o.name = name
}

// removeOwner expects the owner's apps to be gone.
func (s *store) removeOwner(o *owner) {
	s.owners[o.kind].Delete(o.name)
	delete(s.developers, o.id)
}

func (s *store) addApp(o *owner, name string, now int64) *app {
	a := &app{id: s.newID(), owner: o, name: name, created: now, modified: now}
	i, _ := o.appPosition(name)
	o.apps = slices.Insert(o.apps, i, a)
	return a
}

// removeApp expects the app's keys to be gone.
func (s *store) removeApp(a *app) {
	i, _ := a.owner.appPosition(a.name)
	a.owner.apps = slices.Delete(a.owner.apps, i, i+1)
	s.apps.remove(a)
}

func (s *store) addKey(a *app, value string, now int64) *key {
	k := &key{app: a, value: value, issued: now, expires: never}
	a.keys = append(a.keys, k)
	s.keys[value] = k
	delete(s.reservedUntil, value)
	return k
}

func (s *store) isKeyTaken(value string, now time.Time) bool {
	return s.keys[value] != nil || now.Before(s.reservedUntil[value])
}

// appWithKey is nil if no app has the key.
func (s *store) appWithKey(value string) *app {
	k := s.keys[value]
	if k == nil {
		return nil
	}
	return k.app
}

func (s *store) removeKey(k *key) {
	k.app.keys = slices.DeleteFunc(k.app.keys, func(other *key) bool { return other == k })
	delete(s.keys, k.value)
}

func (s *store) addProduct(p Product) *productJSON {
	stored := &productJSON{
		Name:         p.Name,
		DisplayName:  p.Name,
		ApprovalType: approvalAuto,
		Scopes:       slices.Clone(p.Scopes),
	}
	if p.Manual {
		stored.ApprovalType = approvalManual
	}
	s.products.Set(p.Name, stored)
	return stored
}

// product finds a product or, under Config.AnyProduct, creates it. It is nil if there is none.
func (s *store) product(name string) *productJSON {
	if p, ok := s.products.Get(name); ok {
		return p
	}
	if s.anyProduct && productNamePattern.MatchString(name) {
		// A copy, so that the name does not keep its whole request in memory.
		return s.addProduct(Product{Name: strings.Clone(name)})
	}
	return nil
}

// appPosition returns where the app is or would be, and whether it is there.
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

func (o *owner) setGroupDetails(details Group) {
	o.group = nil
	if details != (Group{}) {
		o.group = new(details)
	}
}

func approvalStatus(revoked bool) Status {
	if revoked {
		return Revoked
	}
	return Approved
}

func randomCredential() string { return rand.Text() }
