package sim

import (
	"cmp"
	"slices"

	"github.com/tidwall/btree"
)

// appClass holds the facts by which the org-wide listing selects apps.
type appClass uint8

const (
	ofAppGroup appClass = 1 << iota
	isRevoked
	hasApprovedKey
	hasRevokedKey
	appClasses // the number of combinations
)

func (c appClass) has(fact appClass) bool { return c&fact != 0 }

func classify(a *app) appClass {
	var class appClass
	if a.owner.kind == AppGroup {
		class |= ofAppGroup
	}
	if a.revoked {
		class |= isRevoked
	}
	for _, k := range a.keys {
		if k.revoked {
			class |= hasRevokedKey
		} else {
			class |= hasApprovedKey
		}
	}
	return class
}

// appIndex keeps one ordered tree for each class, so that a page of a rare class
// (the revoked apps, say) costs no walk past all the others.
type appIndex [appClasses]btree.Map[id, *app]

// update puts the app under its present class. It must follow every change to an app or its keys.
func (x *appIndex) update(a *app) {
	x.remove(a)
	a.class = classify(a)
	x[a.class].Set(a.id, a)
}

func (x *appIndex) remove(a *app) { x[a.class].Delete(a.id) }

func (x *appIndex) find(appID string) *app {
	parsed, ok := parseID(appID)
	if !ok {
		return nil
	}
	for class := range x {
		if a, ok := x[class].Get(parsed); ok {
			return a
		}
	}
	return nil
}

// page returns the first n apps from start that pass both tests, and the size of the wanted classes.
func (x *appIndex) page(start id, n int, wantsClass func(appClass) bool, wantsApp func(*app) bool) (apps []*app, total int) {
	for class := range appClasses {
		if wantsClass(class) {
			total += x[class].Len()
			apps = append(apps, take(ascendFrom(&x[class], start), n, wantsApp)...)
		}
	}
	slices.SortFunc(apps, byID)
	return apps[:min(n, len(apps))], total
}

func byID(a, b *app) int { return cmp.Compare(a.id, b.id) }
