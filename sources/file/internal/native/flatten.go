package native

import (
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// maxCachedColumns bounds the memory for a file whose objects all have names of their own.
const maxCachedColumns = 4096

// A flattener turns JSON objects into rows. What a dotted path leads into
// becomes columns such as "auth.key", so that their neighbours are checked too.
type flattener struct {
	overrides Columns
	// cache gives the same name the same *column, so that rows are cheap to compare.
	cache map[string]*column

	columns, previousColumns []*column
	values                   []value
}

func newFlattener(overrides Columns) *flattener {
	return &flattener{overrides: overrides, cache: map[string]*column{}}
}

func (f *flattener) rowOf(object input.Value) row {
	f.columns, f.previousColumns = f.previousColumns[:0], f.columns
	f.values = make([]value, 0, len(f.values))
	f.addChildren("", value{kind: objectValue, raw: string(object.Raw)})
	return row{
		line:        object.Line,
		columns:     f.columns,
		values:      f.values,
		sameColumns: slices.Equal(f.columns, f.previousColumns),
	}
}

func (f *flattener) addChildren(prefix string, parent value) {
	index := 0
	for name, child := range parent.children() {
		if parent.kind == listValue {
			name = strconv.Itoa(index)
			index++
		}
		c := f.column(prefix + name)

		if c.onOverridePath && !child.isScalar() {
			f.addChildren(c.name+".", child)
		}
		onlyLeadsFurther := c.onOverridePath && c.overrides == nil
		if !onlyLeadsFurther {
			f.columns = append(f.columns, c)
			f.values = append(f.values, child)
		}
	}
}

func (f *flattener) column(name string) *column {
	if c, ok := f.cache[name]; ok {
		return c
	}
	// The name is a slice of the object's whole text, which the cache must not keep alive.
	c := f.overrides.resolve(strings.Clone(name))
	if len(f.cache) < maxCachedColumns {
		f.cache[c.name] = c
	}
	return c
}
