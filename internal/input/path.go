package input

import "strings"

// Document is the path of a whole document.
const Document = ""

const (
	// No member's name can be taken for this step, as text holds no zero byte.
	eachElement = "\x00[]"
	anyName     = "*"
)

// steps splits a path such as "data[].key" into names and eachElement.
func steps(path string) []string {
	var all []string
	for part := range strings.SplitSeq(path, ".") {
		name := part
		for strings.HasSuffix(name, "[]") {
			name = strings.TrimSuffix(name, "[]")
		}
		if name != "" {
			all = append(all, name)
		}
		for range (len(part) - len(name)) / 2 {
			all = append(all, eachElement)
		}
	}
	return all
}

// A route is a set of paths as a tree.
type route struct {
	path     string
	wanted   bool
	elements *route
	members  map[string]*route
}

func newRoute(paths []string) *route {
	root := &route{}
	for _, path := range paths {
		at := root
		for _, step := range steps(path) {
			at = at.extend(step)
		}
		at.path, at.wanted = path, true
	}
	return root
}

func (r *route) extend(step string) *route {
	if step == eachElement {
		if r.elements == nil {
			r.elements = &route{}
		}
		return r.elements
	}
	if r.members == nil {
		r.members = map[string]*route{}
	}
	if r.members[step] == nil {
		r.members[step] = &route{}
	}
	return r.members[step]
}
