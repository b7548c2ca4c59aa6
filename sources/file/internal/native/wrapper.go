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
