package native

import (
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// isTree tells JSON, and YAML that --records leads into, from a table.
func (o Options) isTree(f *input.File) bool {
	shape := f.Shape()
	return shape.Syntax == input.JSON || shape.Syntax == input.YAML && o.Records != "" && shape.HasAny(o.paths()...)
}

// paths are where the records are.
func (o Options) paths() []string {
	switch path := strings.Trim(strings.TrimPrefix(o.Records, "$"), "."); {
	case path == "":
		return []string{"[]", input.Document}
	case strings.HasSuffix(path, "[]"), strings.HasSuffix(path, "*"):
		return []string{path}
	default:
		return []string{path + "[]", path}
	}
}

func (o Options) treeHasKeys(f *input.File) bool {
	return slices.ContainsFunc(o.paths(), func(path string) bool {
		return o.Records != "" && f.Shape().Has(path) || o.namesKey(f.Shape().Names(path))
	})
}

func (o Options) namesKey(names []string) bool {
	return slices.ContainsFunc(o.columnsOf(names), func(c *column) bool { return c.holds(key) || c.holdsChoice })
}

// explainTree says why JSON does not seem to hold keys, or returns nil if they may yet come.
func (o Options) explainTree(f *input.File) error {
	if o.treeHasKeys(f) {
		return nil
	}
	if path := o.findList(f.Shape(), "", 3); path != "" {
		return f.Errorf(0, "the keys seem to be in the list %q; read it with --records %[1]s", path)
	}
	if o.Records != "" {
		return nil
	}
	// The keys may be in a part that is lost.
	if err := f.JSON(func(input.Value) error { return nil }, o.paths()...); err != nil {
		return err
	}
	names := append(f.Shape().Names("[]"), f.Shape().Names(input.Document)...)
	if i := slices.IndexFunc(names, func(name string) bool { return nearMiss(name) == key }); i >= 0 {
		return f.Errorf(0, `the field %q looks like a misspelling of "key"; rename it, or pass --column key=%[1]s`, names[i])
	}
	return f.Errorf(0, `the file holds no keys: it is no known gateway's export, and no object in it has a "key"; name the list of keys with --records PATH and its fields with --column key=PATH`)
}

// findList returns the path of a list of objects that have keys, or "".
func (o Options) findList(shape *input.Shape, prefix string, depth int) string {
	for _, name := range shape.Names(prefix) {
		if depth == 0 || !plainName.MatchString(name) {
			continue
		}
		if o.namesKey(shape.Names(prefix + name + "[]")) {
			return prefix + name
		}
		if path := o.findList(shape, prefix+name+".", depth-1); path != "" {
			return path
		}
	}
	return ""
}

// treeEntries visits each record of a JSON or YAML file.
func (o Options) treeEntries(f *input.File, visit func(entry) error) error {
	if err := o.explainTree(f); err != nil {
		return err
	}
	malformed := func(line int, message string) error {
		return visit(entry{line: line, problem: &sources.Problem{Reason: reason.MalformedRecord, Message: message}})
	}
	objects := flattener{Columns: o.Columns, known: map[string]*column{}}
	found := false
	visitValue := func(v input.Value) error {
		if found = true; v.Raw[0] != '{' {
			return malformed(v.Line, `The entry is not an object. Write it like {"key": "…"}.`)
		}
		return visit(objects.entry(v))
	}
	if o.Records == "" && f.IsJSONLines() {
		return f.JSONLines(visitValue, func(line int) error {
			return malformed(line, "The line is not valid JSON, or has a name twice. Look for a missing or extra comma, quote or bracket.")
		})
	}
	err := f.Walk(visitValue, o.paths()...)
	if err == nil && !found && o.Records != "" {
		return f.Errorf(0, "the file holds no keys: there is nothing at --records %s; names in the path must match in case", o.Records)
	}
	return err
}

// A flattener turns JSON objects into entries. What a dotted path leads into
// becomes columns such as "auth.key", so that their neighbours are checked too.
type flattener struct {
	Columns
	known           map[string]*column
	columns, before []*column
	values          []value
}

func (f *flattener) entry(object input.Value) entry {
	f.before, f.columns, f.values = f.columns, f.before[:0], make([]value, 0, len(f.values))
	f.add("", value{kind: objectValue, raw: string(object.Raw)})
	return entry{line: object.Line, columns: f.columns, values: f.values, sameColumns: slices.Equal(f.columns, f.before)}
}

func (f *flattener) add(prefix string, parent value) {
	const mostKnown = 4096
	index := 0
	for name, v := range parent.children() {
		if parent.kind == listValue {
			name = strconv.Itoa(index)
			index++
		}
		name = prefix + name
		c := f.known[name]
		if c == nil {
			if c = f.column(strings.Clone(name)); len(f.known) < mostKnown {
				f.known[c.name] = c
			}
		}
		if c.holdsChoice && (v.kind == objectValue || v.kind == listValue) {
			f.add(name+".", v)
		}
		if !c.holdsChoice || c.choices != nil {
			f.columns, f.values = append(f.columns, c), append(f.values, v)
		}
	}
}
