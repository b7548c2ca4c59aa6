package native

import (
	"slices"
	"strings"
)

// typeWrappers are the names under which mongoexport and DynamoDB put a value to give its type, as in {"$date": "…"}.
var typeWrappers = strings.Fields("$date $oid $numberLong $numberInt $numberDouble S N BOOL NULL SS")

// unwrapped returns the value inside its type wrappers, or else v.
func (v value) unwrapped() value {
	if v.kind != objectValue {
		return v
	}
	if inner, ok := v.nullable(); ok {
		return inner
	}
	var wrapper string
	var inner value
	for name, child := range v.children() {
		if wrapper != "" || !slices.Contains(typeWrappers, name) {
			return v
		}
		wrapper, inner = name, child
	}
	switch wrapper {
	case "":
		return v
	case "NULL":
		return value{}
	}
	return inner.unwrapped()
}

// isWrapperPath reports whether a dotted path goes through type wrappers alone.
func isWrapperPath(path string) bool {
	for step := range strings.SplitSeq(path, ".") {
		if !slices.ContainsFunc(typeWrappers, func(name string) bool { return strings.EqualFold(name, step) }) {
			return false
		}
	}
	return true
}

var nullableTypes = strings.Fields("String Time Bool Int64 Int32 Int16 Float64")

// nullable reads what Go writes for a database's column, as in {"Time": "…", "Valid": false}. That Valid is not the key's.
func (v value) nullable() (inner value, ok bool) {
	if !strings.Contains(v.raw, `"Valid"`) {
		return v, false
	}
	var valid value
	for name, child := range v.children() {
		switch {
		case name == "Valid":
			valid = child
		case slices.Contains(nullableTypes, name):
			inner, ok = child, true
		default:
			return v, false
		}
	}
	if valid.raw == "false" {
		return value{}, ok
	}
	return inner, ok
}
