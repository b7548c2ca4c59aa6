package input

import (
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"gopkg.in/yaml.v3"
)

// YAML is like JSON for a YAML file, whose text it holds in memory. Every scalar
// but null, true and false arrives as a string, exactly as it was written.
// Aliases and merges are resolved, and lines are the YAML file's.
func (f *File) YAML(visit func(Value) error, paths ...string) error {
	text, err := f.ReadAll()
	if err != nil {
		return err
	}

	translated, err := f.translateYAML(text, findCuts(text, yamlPieceSize))
	if err != nil {
		return err
	}
	return f.walkJSON(translated, visit, paths)
}

var yamlErrorLine = lazyRegexp(`^yaml: line (\d+):`)

// lineOfYAMLError returns 0 for an error that names no line.
func lineOfYAMLError(err error) int {
	line := 0
	if match := yamlErrorLine().FindStringSubmatch(err.Error()); match != nil {
		line, _ = strconv.Atoi(match[1])
	}
	return line
}

// explainYAML puts the parser's error, which may quote the input, into other words.
func (f *File) explainYAML(err error, line int) error {
	message := err.Error()
	switch {
	case strings.Contains(message, "exceeded max depth"):
		return f.tooDeep(line)
	case strings.Contains(message, "unknown anchor"):
		return f.Errorf(line, "the YAML has an alias with no anchor; put quotes around a value that starts with *")
	case strings.Contains(message, "unexpected end of stream"):
		return f.Errorf(line, "the YAML is cut off, or a quote is never closed; mend it or export the file again")
	}
	return f.Errorf(line, "the YAML is not valid; check the indentation, quotes and brackets from here on")
}

// A yamlTranslator writes YAML as JSON, with each value on the line it came from.
type yamlTranslator struct {
	file *File
	// json follows the finished parts, which have finishedSize bytes together.
	json         []byte
	finished     []io.Reader
	finishedSize int
	line         int

	// cutsPassed counts the cuts so far, each of which has added lines to what the parser sees.
	cutsPassed int
	// root is that of the last piece, and rootNames has the names in all pieces of its document.
	root      *yaml.Node
	rootNames map[string]bool
	// inRootList means that the document is a list, though its later pieces are mappings.
	inRootList bool

	// mergeCost stands for the work of merges, which can multiply without adding output.
	mergeCost int
	// limit bounds the output and mergeCost together.
	limit int
}

// A yamlMember is a name and its value in a mapping.
type yamlMember struct {
	name  string
	value *yaml.Node
}

func (t *yamlTranslator) writeDocuments(text []byte, cuts []yamlCut) error {
	// One decoder reads all pieces, since it keeps anchors from one document to the next.
	decoder := yaml.NewDecoder(withCuts(text, cuts))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return t.file.explainYAML(err, lineOfFault(err, text, cuts))
		}

		for _, root := range document.Content {
			if t.cutsPassed < len(cuts) && isContinuation(root) {
				err = t.continueDocument(root, cuts[t.cutsPassed])
			} else {
				err = t.startDocument(root)
			}
			if err != nil {
				return err
			}
			t.json = append(t.json, ' ')
		}
	}
}

func (t *yamlTranslator) startDocument(root *yaml.Node) error {
	t.root = root
	t.rootNames = map[string]bool{}
	t.inRootList = root.Kind == yaml.SequenceNode
	return t.writeValue(root, 0)
}

// lineOf returns the node's line in the file.
func (t *yamlTranslator) lineOf(node *yaml.Node) int { return node.Line - linesPerCut*t.cutsPassed }

func (t *yamlTranslator) checkLimits(node *yaml.Node, depth int) error {
	switch {
	case depth > MaxDepth:
		return t.file.tooDeep(max(t.line, t.lineOf(node)))
	case t.finishedSize+len(t.json)+t.mergeCost > t.limit:
		return t.file.Errorf(t.line, "YAML aliases expand the file past the limit of %d MiB; write the values out", t.limit>>20)
	}
	return nil
}

func (t *yamlTranslator) writeValue(node *yaml.Node, depth int) error {
	if err := t.checkLimits(node, depth); err != nil {
		return err
	}
	for t.line < t.lineOf(node) {
		t.json = append(t.json, '\n')
		t.line++
	}

	switch node.Kind {
	case yaml.AliasNode:
		return t.writeValue(node.Alias, depth)
	case yaml.SequenceNode:
		return t.writeList(node, depth)
	case yaml.MappingNode:
		return t.writeObject(node, depth)
	}
	t.writeScalar(node)
	return nil
}

func (t *yamlTranslator) writeScalar(node *yaml.Node) {
	tag := node.ShortTag()
	spellsBool := node.Value == "true" || node.Value == "false"
	switch {
	case tag == "!!null":
		t.json = append(t.json, "null"...)
	case tag == "!!bool" && spellsBool:
		t.json = append(t.json, node.Value...)
	default:
		t.writeString(node.Value)
	}
}

func (t *yamlTranslator) writeString(text string) {
	t.json, _ = jsontext.AppendQuote(t.json, text) // the parser has checked that it is UTF-8
}

func (t *yamlTranslator) writeList(sequence *yaml.Node, depth int) error {
	t.json = append(t.json, '[')
	for i, element := range sequence.Content {
		if i > 0 {
			t.json = append(t.json, ',')
		}
		if err := t.writeValue(element, depth+1); err != nil {
			return err
		}
	}
	t.json = append(t.json, ']')
	return nil
}

func (t *yamlTranslator) writeObject(mapping *yaml.Node, depth int) error {
	members, err := t.members(mapping, depth)
	if err != nil {
		return err
	}

	t.json = append(t.json, '{')
	for i, member := range members {
		if i > 0 {
			t.json = append(t.json, ',')
		}
		if err := t.writeMember(member, depth); err != nil {
			return err
		}
	}
	t.json = append(t.json, '}')
	return nil
}

func (t *yamlTranslator) writeMember(member yamlMember, depth int) error {
	if depth == 0 {
		t.rootNames[member.name] = true
	}
	t.writeString(member.name)
	t.json = append(t.json, ':')
	return t.writeValue(member.value, depth+1)
}

func (t *yamlTranslator) repeatedName(name *yaml.Node) error {
	return t.file.Errorf(t.lineOf(name), "a mapping has the same name twice; remove one")
}

// members lists a mapping's own members, and then those that it merges in with
// "<<". Of two with one name, the first counts.
func (t *yamlTranslator) members(mapping *yaml.Node, depth int) ([]yamlMember, error) {
	members := make([]yamlMember, 0, len(mapping.Content)/2)
	var merged []*yaml.Node
	seen := map[string]bool{}
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		name := resolveAlias(mapping.Content[i])
		value := mapping.Content[i+1]
		switch {
		case name.Kind != yaml.ScalarNode:
			return nil, t.file.Errorf(t.lineOf(name), "a name in the YAML is not text; is a template left unexpanded?")
		case name.ShortTag() == "!!merge":
			merged = append(merged, oneOrMany(value)...)
		case seen[name.Value]:
			return nil, t.repeatedName(name)
		default:
			seen[name.Value] = true
			members = append(members, yamlMember{name: name.Value, value: value})
		}
	}

	for _, node := range merged {
		inherited, err := t.mergedMembers(mapping, resolveAlias(node), depth+1)
		if err != nil {
			return nil, err
		}
		for _, member := range inherited {
			if !seen[member.name] {
				seen[member.name] = true
				members = append(members, member)
			}
		}
	}
	return members, nil
}

func (t *yamlTranslator) mergedMembers(into, from *yaml.Node, depth int) ([]yamlMember, error) {
	if from.Kind != yaml.MappingNode {
		return nil, t.file.Errorf(t.lineOf(into), `"<<" must merge a mapping`)
	}
	const bytesPerNode = 16
	t.mergeCost += bytesPerNode * (1 + len(from.Content))
	if err := t.checkLimits(from, depth); err != nil {
		return nil, err
	}
	return t.members(from, depth)
}

// oneOrMany returns the elements of a sequence, or else the node alone.
func oneOrMany(node *yaml.Node) []*yaml.Node {
	if resolved := resolveAlias(node); resolved.Kind == yaml.SequenceNode {
		return resolved.Content
	}
	return []*yaml.Node{node}
}

func resolveAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}
