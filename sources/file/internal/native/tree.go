package native

import (
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// searchDepth is how deep a list of keys is looked for.
const searchDepth = 3

// isTree tells JSON, and YAML that has a list of keys or that --records leads into, from a table.
func (o Options) isTree(f *input.File) bool {
	shape := f.Shape()
	switch {
	case shape.Syntax != input.YAML:
		return shape.Syntax == input.JSON
	case o.Records != "":
		return shape.HasAny(o.recordPaths()...)
	}
	return o.mayNameKey(shape.Names("[]")) || o.findKeyList(shape, "", searchDepth) != ""
}

// recordPaths are where the records are: in a list, or else alone in its place.
func (o Options) recordPaths() []string {
	path := strings.Trim(strings.TrimPrefix(o.Records, "$"), ".")
	switch {
	case path == "":
		return []string{"[]", input.Document}
	case strings.HasSuffix(path, "[]"), strings.HasSuffix(path, "*"):
		return []string{path}
	}
	return []string{path + "[]", path}
}

func (o Options) treeHasKeys(f *input.File) bool {
	shape := f.Shape()
	if o.Records != "" && shape.HasAny(o.recordPaths()...) {
		return true
	}
	return slices.ContainsFunc(o.recordPaths(), func(path string) bool { return o.mayNameKey(shape.Names(path)) })
}

// mayNameKey reports whether one of an object's names is the key's, or leads to what the user has named.
func (o Options) mayNameKey(names []string) bool {
	return slices.ContainsFunc(o.Columns.resolveAll(names), func(c *column) bool {
		return c.holds(fieldKey) || c.onOverridePath
	})
}

// checkTree says why JSON does not seem to hold keys, or returns nil if they may yet come.
func (o Options) checkTree(f *input.File) error {
	if o.treeHasKeys(f) {
		return nil
	}
	if path := o.findKeyList(f.Shape(), "", searchDepth); path != "" {
		return f.Errorf(0, "the keys seem to be in the list %q; read it with --records %[1]s", path)
	}
	if o.Records != "" {
		return nil // the path may lie beyond the file's head
	}

	// Damage is the better explanation, as the keys may be in a part that is lost.
	if err := f.JSON(func(input.Value) error { return nil }, o.recordPaths()...); err != nil {
		return err
	}
	for _, name := range slices.Concat(f.Shape().Names("[]"), f.Shape().Names(input.Document)) {
		if nearMiss(name) == fieldKey {
			return f.Errorf(0, `the field %q looks like a misspelling of "key"; rename it, or pass --column key=%[1]s`, name)
		}
	}
	return f.Errorf(0, `the file holds no keys: it is no known gateway's export, and no object in it has a "key"; `+
		`name the list of keys with --records PATH and its fields with --column key=PATH`)
}

// findKeyList returns the path of a list of objects that have keys, or "".
func (o Options) findKeyList(shape *input.Shape, prefix string, depth int) string {
	if depth == 0 {
		return ""
	}
	for _, name := range shape.Names(prefix) {
		if !isPlainName(name) {
			continue
		}
		path := prefix + name
		if o.mayNameKey(shape.Names(path + "[]")) {
			return path
		}
		if inner := o.findKeyList(shape, path+".", depth-1); inner != "" {
			return inner
		}
	}
	return ""
}

// treeRows visits each record of a JSON or YAML file.
func (o Options) treeRows(f *input.File, visit func(row) error) error {
	if err := o.checkTree(f); err != nil {
		return err
	}

	around, err := o.readSurroundings(f)
	if err != nil {
		return err
	}
	f.NoteUnread(around.unread...)

	objects := newFlattener(o.Columns)
	offLists := objects.offLists(strings.Split(o.Records, "."))
	records := 0
	visitValue := func(v input.Value) error {
		enclosing := slices.Concat(around.membersAround(records), offLists, objects.offLists(v.Names))
		records++
		if v.Raw[0] != '{' {
			return visit(malformedRow(v.Line, `The entry is not an object. Write it like {"key": "…"}.`))
		}
		return visit(objects.rowOf(v, enclosing))
	}
	visitBrokenLine := func(line int) error {
		return visit(malformedRow(line,
			"The line is not valid JSON, or has a name twice. Look for a missing or extra comma, quote or bracket."))
	}

	if o.Records == "" && f.IsJSONLines() {
		return f.JSONLines(visitValue, visitBrokenLine)
	}
	if err := f.Walk(visitValue, o.recordPaths()...); err != nil {
		return err
	}
	if records == 0 && o.Records != "" {
		return f.Errorf(0, "the file holds no keys: there is nothing at --records %s; names in the path must match in case",
			o.Records)
	}
	return nil
}

func malformedRow(line int, message string) row { return row{line: line, problem: malformed(message)} }

func malformed(message string) *sources.Problem {
	return &sources.Problem{Reason: reason.MalformedRecord, Message: message}
}
