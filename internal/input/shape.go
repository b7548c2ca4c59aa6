package input

import (
	"bytes"
	"maps"
	"regexp"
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

type outline struct {
	children map[string]*outline
	text     string
}

// Shape probes the file's head.
func (f *File) Shape() *Shape {
	if f.shape == nil {
		f.shape = probe(f.Head())
	}
	return f.shape
}

// Has reports whether all of the paths occur. Names match in any case.
func (s *Shape) Has(paths ...string) bool {
	return !slices.ContainsFunc(paths, func(path string) bool { return s.root.find(steps(path)) == nil })
}

// HasAny reports whether one of the paths occurs.
func (s *Shape) HasAny(paths ...string) bool {
	return slices.ContainsFunc(paths, func(path string) bool { return s.Has(path) })
}

// Text returns the first scalar at the path, or "". It may be a secret.
func (s *Shape) Text(path string) string {
	if found := s.root.find(steps(path)); found != nil {
		return found.text
	}
	return ""
}

// Names lists, in order, the names in the objects at a path that has no "*".
func (s *Shape) Names(path string) []string {
	found := s.root.find(steps(path))
	if found == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(found.children)), func(name string) bool { return name == eachElement })
}

func (o *outline) find(path []string) *outline {
	if len(path) == 0 {
		return o
	}
	for name, child := range o.children {
		if strings.EqualFold(name, path[0]) || path[0] == anyName && name != eachElement {
			if found := child.find(path[1:]); found != nil {
				return found
			}
		}
	}
	return nil
}

func (o *outline) child(name string) *outline {
	if o.children == nil {
		o.children = map[string]*outline{}
	}
	if o.children[name] == nil {
		o.children[name] = &outline{}
	}
	return o.children[name]
}

var (
	// A table's title may start with a bracket too.
	jsonStart = regexp.MustCompile(`^(\{\s*("|\}|$)|\[\s*([\[\]{"]|null|-?\d[\d.]*\s*[,\]]|$))`)
	yamlLine  = regexp.MustCompile(`^( *)((?:- +)*)(?:["']?([\w.$@/-]+)["']? *:(?:\s+|$))?(.*)`)
)

func probe(head []byte) *Shape {
	s := &Shape{}
	switch text := bytes.TrimSpace(head); {
	case bytes.HasPrefix(head, []byte(zipMagic)):
		s.Syntax = Workbook
	case bytes.HasPrefix(text, []byte("<")):
		s.Syntax = XML
	case jsonStart.Match(text):
		s.Syntax = JSON
		decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
		for more := true; more; {
			more = s.root.addJSON(decoder)
		}
	case s.root.addYAML(string(head)):
		s.Syntax = YAML
	}
	return s
}

// addJSON adds the next value, and reports whether it was whole.
func (o *outline) addJSON(decoder *jsontext.Decoder) bool {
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
			if token, err = decoder.ReadToken(); err != nil {
				return false
			}
			name = token.String()
		}
		if !o.child(name).addJSON(decoder) {
			return false
		}
	}
	_, err = decoder.ReadToken()
	return err == nil
}

// addYAML adds what is written in block style, and reports whether the text starts as YAML does.
func (o *outline) addYAML(text string) bool {
	type level struct {
		indent int
		*outline
	}
	open := []level{{-1, o}}
	enter := func(indent int, name string) {
		for open[len(open)-1].indent >= indent {
			open = open[:len(open)-1]
		}
		open = append(open, level{indent, open[len(open)-1].child(name)})
	}
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		match := yamlLine.FindStringSubmatch(line)
		column, dashes, name, rest := len(match[1]), match[2], match[3], strings.TrimSpace(match[4])
		if dashes == "" && name == "" && rest != "-" {
			// A table may have a title such as "Report: keys".
			isRow := column == 0 && len(open) <= 2 && strings.ContainsAny(rest, ",;\t|")
			if (o.children == nil || isRow) && rest != "" && !strings.ContainsAny(rest[:1], "#%$-") {
				return false
			}
			continue
		}
		// A list may stand at its name's own column, so a dash counts as half a step further in.
		for i, c := range dashes + rest[:min(len(rest), 1)] {
			if c == '-' && (i < len(dashes) || name == "" && rest == "-") {
				enter(2*(column+i)+1, eachElement)
			}
		}
		if name != "" {
			enter(2*(column+len(dashes)), name)
		}
		if last := open[len(open)-1]; last.text == "" {
			last.text = strings.Trim(rest, `"'`)
		}
	}
	return o.children != nil
}
