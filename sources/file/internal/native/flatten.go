package native

import (
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// maxCachedColumns bounds the memory for a file whose objects all have names of their own.
const maxCachedColumns = 4096

// A flattener turns JSON objects into rows. The members of an inner object
// become columns such as "auth.key", so that no status among them is missed.
type flattener struct {
	overrides Columns
	// cache gives the same name the same *column, so that rows are cheap to compare.
	cache map[columnName]*column

	columns, previousColumns []*column
	values                   []value
	// stopsShort is a column at whose value one of the user's paths ends too early, or nil.
	stopsShort *column
}

type columnName struct {
	name     string
	isNested bool
}

// A member is a column and its value.
type member struct {
	column *column
	value  value
}

func newFlattener(overrides Columns) *flattener {
	return &flattener{overrides: overrides, cache: map[columnName]*column{}}
}

// rowOf gives the object's row, with the members of the objects around it at the end.
func (f *flattener) rowOf(object input.Value, enclosing []member) row {
	f.reset()
	f.addChildren("", value{kind: objectValue, raw: string(object.Raw)}, false)
	for _, m := range enclosing {
		f.add(m.column, m.value)
	}
	r := row{line: object.Line, columns: f.columns, values: f.values, sameColumns: slices.Equal(f.columns, f.previousColumns)}
	if f.stopsShort != nil {
		r.problem = malformed("A path of --column leads into " + strconv.Quote(f.stopsShort.name) +
			", which is a plain value here. Give the entry the shape that the others have.")
	}
	return r
}

// membersOf flattens an object that encloses records.
func (f *flattener) membersOf(prefix string, object input.Value) []member {
	f.reset()
	f.addChildren(prefix, value{kind: objectValue, raw: string(object.Raw)}, true)
	members := make([]member, len(f.columns))
	for i, c := range f.columns {
		members[i] = member{column: c, value: f.values[i]}
	}
	return members
}

func (f *flattener) reset() {
	f.columns, f.previousColumns = f.previousColumns[:0], f.columns
	f.values = make([]value, 0, len(f.values))
	f.stopsShort = nil
}

func (f *flattener) add(c *column, v value) {
	f.columns = append(f.columns, c)
	f.values = append(f.values, v)
}

func (f *flattener) addChildren(prefix string, parent value, isNested bool) {
	index := 0
	for name, child := range parent.children() {
		if parent.kind == listValue {
			name = strconv.Itoa(index)
			index++
		}
		f.addChild(f.column(prefix+name, isNested), child)
	}
}

func (f *flattener) addChild(c *column, child value) {
	// An attribute may have any name, and a path may go on into a wrapped list.
	holdsAttributes := c.holds(fieldAttributes) || c.holds(fieldAppAttributes) || c.holds(fieldOwnerAttributes)
	if inner := child.unwrapped(); !holdsAttributes && (inner.isScalar() || !c.onOverridePath) {
		child = inner
	}
	switch {
	case c.onOverridePath:
		f.followPaths(c, child)
	case child.kind != objectValue:
		f.add(c, child)
	case f.namesItself(c, child):
		f.addChildren(c.name+".", child, false)
	case c.isUnread():
		f.add(c, child)
		f.addChildren(c.name+".", child, true)
	default:
		f.add(c, child)
	}
}

// followPaths goes into a value that one of the user's dotted paths leads into.
func (f *flattener) followPaths(c *column, v value) {
	if c.overrides != nil {
		f.add(c, v)
	}
	if !v.isScalar() {
		f.addChildren(c.name+".", v, c.isNested)
		return
	}

	var followed []*column
	for _, o := range f.overrides.overrides {
		rest, leadsIn := cutPath(o.header, c.name)
		end := f.column(o.header, c.isNested)
		switch {
		case !leadsIn, slices.Contains(followed, end):
		case isWrapperPath(rest):
			followed = append(followed, end)
			f.add(end, v)
		case !isBlank(v) && c.overrides == nil:
			f.stopsShort = c
		}
	}
}

// namesItself reports whether an object in place of an app or an owner has that field as a member, as in "application": {"name": …}.
func (f *flattener) namesItself(c *column, object value) bool {
	isHolder := c.holds(fieldApp) || c.holds(fieldOwner) || c.holds(fieldDeveloper) || c.holds(fieldAppGroup)
	if !isHolder || c.overrides != nil {
		return false
	}
	for name := range object.children() {
		if targetOf(c.name + "." + name).field.isName() {
			return true
		}
	}
	return false
}

func (f *flattener) column(name string, isNested bool) *column {
	if c, ok := f.cache[columnName{name, isNested}]; ok {
		return c
	}
	resolve := f.overrides.resolve
	if isNested {
		resolve = f.overrides.resolveNested
	}
	// The name is a slice of the object's whole text, which the cache must not keep alive.
	c := resolve(strings.Clone(name))
	if len(f.cache) < maxCachedColumns {
		f.cache[columnName{c.name, isNested}] = c
	}
	return c
}
