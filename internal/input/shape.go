package input

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Syntax is what a file is written in, by the look of its start.
type Syntax int

// The syntaxes. Plain is any other text, CSV among it.
const (
	Plain Syntax = iota
	JSON
	YAML
	XML
	Workbook
)

// A Shape tells which paths occur in the head of a JSON or YAML file. For YAML
// it goes by indentation, so that templates and damage do not hide the format.
type Shape struct {
	Syntax Syntax
	root   outline
}

// An outline is a tree of the names in a file, in which all elements of a list are one child.
type outline struct {
	children map[string]*outline
	// text is the first scalar that stood here.
	text string
}

// Shape returns the shape of the file's head.
func (f *File) Shape() *Shape {
	if f.shape == nil {
		f.shape = shapeOf(f.Head())
	}
	return f.shape
}

// Has reports whether all of the paths occur. Names match in any case.
func (s *Shape) Has(paths ...string) bool {
	for _, path := range paths {
		if s.find(path) == nil {
			return false
		}
	}
	return true
}

// HasAny reports whether one of the paths occurs.
func (s *Shape) HasAny(paths ...string) bool {
	return slices.ContainsFunc(paths, func(path string) bool { return s.Has(path) })
}

// Text returns the first scalar at the path, or "". It may be a secret.
func (s *Shape) Text(path string) string {
	if found := s.find(path); found != nil {
		return found.text
	}
	return ""
}

// Names lists, in order, the names in the objects at a path that has no "*".
func (s *Shape) Names(path string) []string {
	found := s.find(path)
	if found == nil {
		return nil
	}
	names := slices.Sorted(maps.Keys(found.children))
	return slices.DeleteFunc(names, func(name string) bool { return name == eachElement })
}

func (s *Shape) find(path string) *outline { return s.root.find(splitPath(path)) }

func (o *outline) find(steps []string) *outline {
	if len(steps) == 0 {
		return o
	}
	for name, child := range o.children {
		matchesWildcard := steps[0] == anyName && name != eachElement
		if !matchesWildcard && !strings.EqualFold(name, steps[0]) {
			continue
		}
		if found := child.find(steps[1:]); found != nil {
			return found
		}
	}
	return nil
}

// child returns the child with that name, which it adds if need be.
func (o *outline) child(name string) *outline {
	if o.children == nil {
		o.children = map[string]*outline{}
	}
	if o.children[name] == nil {
		o.children[name] = &outline{}
	}
	return o.children[name]
}

// jsonStart looks past the first bracket, since a table's title may start with one too.
var jsonStart = lazyRegexp(`^(\{\s*("|\}|$)|\[\s*([\[\]{"]|null|-?\d[\d.]*\s*[,\]]|$))`)

func shapeOf(head []byte) *Shape {
	shape := &Shape{}
	text := bytes.TrimSpace(head)
	switch {
	case bytes.HasPrefix(head, []byte(zipMagic)):
		shape.Syntax = Workbook
	case bytes.HasPrefix(text, []byte("<")):
		shape.Syntax = XML
	case jsonStart().Match(text):
		shape.Syntax = JSON
		shape.root.addJSON(text)
	default:
		isYAML := shape.root.addYAML(string(head))
		if isYAML {
			shape.Syntax = YAML
		}
	}
	return shape
}

// addJSON adds all documents, up to the first damage or the end of text.
func (o *outline) addJSON(text []byte) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for {
		whole := o.addJSONValue(decoder)
		if !whole {
			return
		}
	}
}

// addJSONValue adds the next value, and reports whether it was whole.
func (o *outline) addJSONValue(decoder *jsontext.Decoder) bool {
	token, err := decoder.ReadToken()
	if err != nil || decoder.StackDepth() > MaxDepth {
		return false
	}
	kind := token.Kind()
	if kind != '{' && kind != '[' {
		if o.text == "" && kind != 'n' {
			o.text = token.String()
		}
		return true
	}

	for next := decoder.PeekKind(); next != '}' && next != ']'; next = decoder.PeekKind() {
		name := eachElement
		if kind == '{' {
			nameToken, err := decoder.ReadToken()
			if err != nil {
				return false
			}
			name = nameToken.String()
		}
		whole := o.child(name).addJSONValue(decoder)
		if !whole {
			return false
		}
	}
	_, err = decoder.ReadToken()
	return err == nil
}
