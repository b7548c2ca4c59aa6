package input

import (
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Document is the path of a whole document.
const Document = ""

// The steps of a path that are no names.
const (
	// No member's name can be taken for this step, as text holds no zero byte.
	eachElement = "\x00[]"
	anyName     = "*"
)

// splitPath splits a path such as "data[].key" into its steps: names and eachElement.
func splitPath(path string) []string {
	var steps []string
	for part := range strings.SplitSeq(path, ".") {
		name, lists := part, 0
		for strings.HasSuffix(name, "[]") {
			name = strings.TrimSuffix(name, "[]")
			lists++
		}
		if name != "" {
			steps = append(steps, name)
		}
		for range lists {
			steps = append(steps, eachElement)
		}
	}
	return steps
}

// A pathTree is a set of paths, in which those that start alike share their first nodes.
type pathTree struct {
	// wanted means that one of the paths ends here, and path is that one as it was given.
	wanted bool
	path   string

	// elements and members are where paths go on into an array and into an object.
	elements *pathTree
	members  map[string]*pathTree
}

func newPathTree(paths []string) *pathTree {
	root := &pathTree{}
	for _, path := range paths {
		node := root
		for _, step := range splitPath(path) {
			node = node.child(step)
		}
		node.wanted = true
		node.path = path
	}
	return root
}

// child returns the node one step further, which it adds if need be.
func (t *pathTree) child(step string) *pathTree {
	if step == eachElement {
		if t.elements == nil {
			t.elements = &pathTree{}
		}
		return t.elements
	}

	if t.members == nil {
		t.members = map[string]*pathTree{}
	}
	if t.members[step] == nil {
		t.members[step] = &pathTree{}
	}
	return t.members[step]
}

// leadsInto reports whether a path goes on inside a value of that kind.
func (t *pathTree) leadsInto(kind jsontext.Kind) bool {
	switch kind {
	case '[':
		return t.elements != nil
	case '{':
		return t.members != nil
	}
	return false
}
