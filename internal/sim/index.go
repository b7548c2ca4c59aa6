package sim

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/tidwall/btree"
)

// id is a developer's or an app's id. It prints as a UUID, and the two sort alike.
type id uint64

// scramble gives distinct numbers distinct ids, in an order unlike that of creation.
func scramble(n uint64) id {
	n *= 0x9e3779b97f4a7c15
	return id(n ^ n>>31)
}

func (i id) String() string {
	head, tail := uint64(i), uint64(scramble(uint64(i)))
	return fmt.Sprintf("%08x-%04x-%04x-%04x-%012x", head>>32, head>>16&0xffff, head&0xffff, tail>>48, tail&(1<<48-1))
}

func parseID(s string) (id, bool) {
	if len(s) != 36 || s[8] != '-' {
		return 0, false
	}
	n, err := strconv.ParseUint(s[:8]+s[9:13]+s[14:18], 16, 64)
	return id(n), err == nil && id(n).String() == s
}

// appClass holds the facts by which the org-wide listing selects apps.
type appClass uint8

const (
	ofAppGroup appClass = 1 << iota
	isRevoked
	hasApprovedKey
	hasRevokedKey
	appClasses
)

func (c appClass) has(fact appClass) bool { return c&fact != 0 }

// appIndex keeps one ordered tree for each class, so that a page of a rare class
// (the revoked apps, say) costs no walk past all the others.
type appIndex [appClasses]btree.Map[id, *app]

// file must follow every change to an app or its keys.
func (x *appIndex) file(a *app) {
	x.remove(a)
	a.class = 0
	if a.owner.kind == AppGroup {
		a.class |= ofAppGroup
	}
	if a.revoked {
		a.class |= isRevoked
	}
	for _, k := range a.keys {
		if k.revoked {
			a.class |= hasRevokedKey
		} else {
			a.class |= hasApprovedKey
		}
	}
	x[a.class].Set(a.id, a)
}

func (x *appIndex) remove(a *app) { x[a.class].Delete(a.id) }

func (x *appIndex) find(appID string) *app {
	n, ok := parseID(appID)
	if !ok {
		return nil
	}
	for class := range x {
		if a, ok := x[class].Get(n); ok {
			return a
		}
	}
	return nil
}

// page returns the first n apps from start that pass both tests, and the size of the wanted classes.
func (x *appIndex) page(start id, n int, wanted func(appClass) bool, keep func(*app) bool) (apps []*app, total int) {
	for class := range appClasses {
		if wanted(class) {
			total += x[class].Len()
			apps = append(apps, take(from(&x[class], start), n, keep)...)
		}
	}
	slices.SortFunc(apps, byID)
	return apps[:min(n, len(apps))], total
}

func byID(a, b *app) int { return cmp.Compare(a.id, b.id) }

// from yields a tree's values in order, starting at start.
func from[K id | string, V any](tree *btree.Map[K, V], start K) iter.Seq[V] {
	return func(yield func(V) bool) {
		tree.Ascend(start, func(_ K, v V) bool { return yield(v) })
	}
}

// take returns the first n values that keep accepts. A nil keep accepts all.
func take[V any](values iter.Seq[V], n int, keep func(V) bool) []V {
	var taken []V
	for v := range values {
		if len(taken) == n {
			break
		}
		if keep == nil || keep(v) {
			taken = append(taken, v)
		}
	}
	return taken
}
