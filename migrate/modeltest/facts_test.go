package modeltest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/sim"
)

// facts are the org as a flat table, so that any two states can be compared field by field. Absent is empty.
type facts map[fact]string

// A fact is one field of an owner, an app or a key.
type fact struct {
	subject, field string
}

// The fields. The last two are prefixes.
const (
	// fieldIn is a key's app, an app's owner or, for an owner, "org". Whatever exists has it.
	fieldIn      = "in"
	fieldStatus  = "status"
	fieldSecret  = "secret"
	fieldExpiry  = "expiry"
	fieldScopes  = "scopes"
	fieldProduct = "product."
	fieldAttr    = "attr."
)

// An access is a product that a key opens.
type access struct {
	key, product string
}

func (a access) String() string { return a.product + " for " + a.key }

// A change is a fact that differs between two states.
type change struct {
	fact
	from, to string
}

func (c change) String() string {
	return fmt.Sprintf("%s of %s: %q → %q", c.field, c.subject, c.from, c.to)
}

func factsOf(org *sim.Server) facts {
	f := facts{}
	for _, owner := range org.Snapshot().Owners {
		f.add(owner.Name, "org", owner.Status, owner.Attributes)
		for _, app := range owner.Apps {
			name := owner.Name + "/" + app.Name
			f.add(name, owner.Name, app.Status, app.Attributes)
			for _, key := range app.Keys {
				f.addKey(name, key)
			}
		}
	}
	return f
}

func (f facts) add(subject, parent string, status sim.Status, attributes map[string]string) {
	f.set(fact{subject, fieldIn}, parent)
	f.set(fact{subject, fieldStatus}, string(status))
	for name, value := range attributes {
		f.set(fact{subject, fieldAttr + name}, value)
	}
}

func (f facts) addKey(app string, key sim.Key) {
	name := keyName(key.Key)
	f.add(name, app, key.Status, key.Attributes)
	secret, _, isChosen := strings.Cut(key.Secret, hidden)
	if !isChosen {
		secret = "random"
	}
	f.set(fact{name, fieldSecret}, secret)
	f.set(fact{name, fieldExpiry}, expiryName(key.ExpiresAt))
	f.set(fact{name, fieldScopes}, strings.Join(key.Scopes, ","))
	for _, grant := range key.Products {
		f.set(fact{name, fieldProduct + grant.Product}, string(grant.Status))
	}
}

func (f facts) set(at fact, value string) {
	f[at] = value
	if value == "" {
		delete(f, at)
	}
}

func (f facts) get(subject, field string) string { return f[fact{subject, field}] }
func (f facts) parent(subject string) string     { return f.get(subject, fieldIn) }
func (f facts) has(subject string) bool          { return f.parent(subject) != "" }
func (f facts) scopes(key string) []string       { return splitList(f.get(key, fieldScopes)) }

// isWithin reports whether subject is outer, or lives in it.
func (f facts) isWithin(subject, outer string) bool {
	for ; subject != ""; subject = f.parent(subject) {
		if subject == outer {
			return true
		}
	}
	return false
}

// gates are the four statuses that an access depends on.
func (f facts) gates(a access) [4]fact {
	app := f.parent(a.key)
	return [4]fact{{ownerOf(app), fieldStatus}, {app, fieldStatus}, {a.key, fieldStatus}, {a.key, fieldProduct + a.product}}
}

func isShut(value string) bool { return value == revoked || value == inactive }

func (f facts) opens(a access) bool {
	isGranted := f.has(a.key) && f.get(a.key, fieldProduct+a.product) == approved
	if !isGranted || f.get(a.key, fieldExpiry) == past {
		return false
	}
	for _, gate := range f.gates(a) {
		if isShut(f[gate]) {
			return false
		}
	}
	return true
}

// everyAccess lists all that could ever be open, in a fixed order.
var everyAccess = func() (all []access) {
	for _, key := range slices.Concat(listedKeys, unlistedKeys) {
		for _, product := range orgProducts {
			all = append(all, access{key, product.Name})
		}
	}
	return all
}()

// openedSince lists what f opens and before does not.
func (f facts) openedSince(before facts) []access {
	var opened []access
	for _, a := range everyAccess {
		if f.opens(a) && !before.opens(a) {
			opened = append(opened, a)
		}
	}
	return opened
}

func (f facts) changesSince(before facts) []change {
	var changes []change
	for at, value := range f {
		if before[at] != value {
			changes = append(changes, change{at, before[at], value})
		}
	}
	for at, value := range before {
		if f[at] == "" {
			changes = append(changes, change{at, value, ""})
		}
	}
	slices.SortFunc(changes, func(a, b change) int {
		return cmp.Or(cmp.Compare(a.subject, b.subject), cmp.Compare(a.field, b.field))
	})
	return changes
}

// withoutSpares leaves out the keys whose values differ from run to run.
func (f facts) withoutSpares() facts {
	rest := maps.Clone(f)
	maps.DeleteFunc(rest, func(at fact, _ string) bool { return isSpare(at.subject) })
	return rest
}

// spares lists the generated and throwaway keys.
func (f facts) spares() []string {
	var keys []string
	for at := range f {
		keys = appendIf(keys, at.field == fieldIn && isSpare(at.subject), at.subject)
	}
	return keys
}
