package input

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"gopkg.in/yaml.v3"
)

// YAML is like JSON for a YAML file, which it parses in memory. Every scalar
// but null, true and false arrives as a string, exactly as it was written.
// Aliases and merges are resolved, and lines are the YAML file's.
func (f *File) YAML(visit func(Value) error, paths ...string) error {
	text, err := f.ReadAll()
	if err != nil {
		return err
	}
	t := translator{file: f, line: 1, limit: 8*len(text) + maxAliasGrowth}
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return f.walk(bytes.NewReader(t.json), visit, paths)
		} else if err != nil {
			return f.explainYAML(err)
		}
		for _, root := range document.Content {
			if err := t.value(root, 0); err != nil {
				return err
			}
			t.json = append(t.json, ' ')
		}
	}
}

var yamlErrorLine = regexp.MustCompile(`^yaml: line (\d+):`)

// explainYAML keeps only the line of the parser's error, which may quote the input.
func (f *File) explainYAML(err error) error {
	line := 0
	if match := yamlErrorLine.FindStringSubmatch(err.Error()); match != nil {
		line, _ = strconv.Atoi(match[1])
	}
	switch message := err.Error(); {
	case strings.Contains(message, "exceeded max depth"):
		return f.tooDeep(line)
	case strings.Contains(message, "unknown anchor"):
		return f.Errorf(line, "the YAML has an alias with no anchor; put quotes around a value that starts with *")
	case strings.Contains(message, "unexpected end of stream"):
		return f.Errorf(line, "the YAML is cut off, or a quote is never closed; mend it or export the file again")
	}
	return f.Errorf(line, "the YAML is not valid; check the indentation, quotes and brackets from here on")
}

// A translator writes YAML as JSON, with each value on the line it came from.
type translator struct {
	file *File
	json []byte
	line int
	// work counts merged members, which can multiply without adding output.
	work  int
	limit int
}

func (t *translator) check(node *yaml.Node, depth int) error {
	switch {
	case depth > MaxDepth:
		return t.file.tooDeep(node.Line)
	case len(t.json)+t.work > t.limit:
		return t.file.Errorf(t.line, "YAML aliases expand the file past the limit of %d MiB; write the values out", t.limit>>20)
	}
	return nil
}

func (t *translator) value(node *yaml.Node, depth int) error {
	if err := t.check(node, depth); err != nil {
		return err
	}
	for ; t.line < node.Line; t.line++ {
		t.json = append(t.json, '\n')
	}
	switch node.Kind {
	case yaml.AliasNode:
		return t.value(node.Alias, depth)
	case yaml.SequenceNode:
		return t.collection("[]", node.Content, depth)
	case yaml.MappingNode:
		members, err := t.members(node, depth)
		if err != nil {
			return err
		}
		return t.collection("{}", members, depth)
	}
	switch tag := node.ShortTag(); {
	case tag == "!!null":
		t.json = append(t.json, "null"...)
	case tag == "!!bool" && (node.Value == "true" || node.Value == "false"):
		t.json = append(t.json, node.Value...)
	default:
		t.json, _ = jsontext.AppendQuote(t.json, node.Value) // the parser has checked that it is UTF-8
	}
	return nil
}

// collection writes a list, or an object from names and values in turn.
func (t *translator) collection(brackets string, nodes []*yaml.Node, depth int) error {
	t.json = append(t.json, brackets[0])
	for i, node := range nodes {
		isName := brackets == "{}" && i%2 == 0
		if i > 0 && (isName || brackets == "[]") {
			t.json = append(t.json, ',')
		}
		if isName {
			t.json, _ = jsontext.AppendQuote(t.json, node.Value)
			t.json = append(t.json, ':')
		} else if err := t.value(node, depth+1); err != nil {
			return err
		}
	}
	t.json = append(t.json, brackets[1])
	return nil
}

// members lists a mapping's names and values, and then those that it merges in with "<<".
func (t *translator) members(mapping *yaml.Node, depth int) ([]*yaml.Node, error) {
	var members, merged []*yaml.Node
	seen := map[string]bool{}
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		name, value := resolve(mapping.Content[i]), mapping.Content[i+1]
		switch {
		case name.Kind != yaml.ScalarNode:
			return nil, t.file.Errorf(name.Line, "a name in the YAML is not text; is a template left unexpanded?")
		case name.ShortTag() == "!!merge" && resolve(value).Kind == yaml.SequenceNode:
			merged = append(merged, resolve(value).Content...)
		case name.ShortTag() == "!!merge":
			merged = append(merged, value)
		case seen[name.Value]:
			return nil, t.file.Errorf(name.Line, "a mapping has the same name twice; remove one")
		default:
			seen[name.Value] = true
			members = append(members, name, value)
		}
	}
	for _, other := range merged {
		if other = resolve(other); other.Kind != yaml.MappingNode {
			return nil, t.file.Errorf(mapping.Line, `"<<" must merge a mapping`)
		}
		t.work += 16 * (1 + len(other.Content))
		if err := t.check(other, depth+1); err != nil {
			return nil, err
		}
		more, err := t.members(other, depth+1)
		if err != nil {
			return nil, err
		}
		for i := 0; i < len(more); i += 2 {
			if !seen[more[i].Value] {
				seen[more[i].Value] = true
				members = append(members, more[i], more[i+1])
			}
		}
	}
	return members, nil
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}
