package input

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// The parser builds a tree of a whole document, at some thirty times the size of its text. So a long list at the top of a
// document is cut between its elements. The parser sees each piece as a document, and the translator joins them again.

const (
	yamlPieceSize = 64 << 10

	// cutName holds the rest of the list in a piece that follows a cut.
	cutName     = "keyhaul-continues-this-list"
	cutHeading  = cutName + ":\n"
	cutText     = "---\n" + cutHeading
	linesPerCut = 2
)

// A yamlCut is a line that looks like the start of an element of such a list. Only the parser can tell if it is one.
type yamlCut struct {
	offset int
	line   int
	indent int
}

// errCannotCut means that a document would not mean the same in pieces.
var errCannotCut = errors.New("the YAML cannot be read in pieces")

// findCuts returns cuts that are at least size bytes apart.
func findCuts(text []byte, size int) []yamlCut {
	// A directive holds for one document only.
	hasDirective := bytes.HasPrefix(text, []byte("%")) || bytes.Contains(text, []byte("\n%"))
	if hasDirective || hasOtherLineEnds(text) || bytes.Contains(text, []byte(cutName)) {
		return nil
	}

	const expectingList, noList = -1, -2
	var cuts []yamlCut
	listIndent := expectingList
	var offset, number, lastCut int
	for line := range bytes.Lines(text) {
		number++
		content := bytes.TrimLeft(line, " ")
		indent := len(line) - len(content)
		content = bytes.TrimSpace(content)
		isElement := bytes.HasPrefix(content, []byte("- ")) || string(content) == "-"

		switch {
		case len(content) == 0 || content[0] == '#':
		case isElement && listIndent == expectingList:
			listIndent = indent
		case isElement && indent == listIndent && offset-lastCut >= size:
			cuts = append(cuts, yamlCut{offset: offset, line: number, indent: indent})
			lastCut = offset
		case !isElement && indent == 0:
			listIndent = expectingList
		case listIndent == expectingList:
			listIndent = noList
		}
		offset += len(line)
	}
	return cuts
}

// hasOtherLineEnds spots those that YAML knows beside LF and CR LF. With them, a line's indentation is not what it seems.
func hasOtherLineEnds(text []byte) bool {
	if bytes.Count(text, []byte("\r")) != bytes.Count(text, []byte("\r\n")) {
		return true
	}
	isIn := func(lineEnd string) bool { return bytes.Contains(text, []byte(lineEnd)) }
	return slices.ContainsFunc([]string{"\u0085", "\u2028", "\u2029"}, isIn)
}

func withCuts(text []byte, cuts []yamlCut) io.Reader {
	var parts []io.Reader
	start := 0
	for _, cut := range cuts {
		parts = append(parts, bytes.NewReader(text[start:cut.offset]), strings.NewReader(cutText))
		start = cut.offset
	}
	return io.MultiReader(append(parts, bytes.NewReader(text[start:]))...)
}

// translateYAML returns the text as JSON. An error may come of a cut, as within a quoted value, so it counts
// only if it stays without the cuts that lie ahead. Those that were passed keep a damaged file small in memory.
func (f *File) translateYAML(text []byte, cuts []yamlCut) (io.Reader, error) {
	onlySoundCuts := len(cuts) == 0
	for {
		t := yamlTranslator{file: f, line: 1, limit: 8*len(text) + maxAliasGrowth}
		err := t.writeDocuments(text, cuts)
		switch {
		case err == nil:
			t.finishPart()
			return io.MultiReader(t.finished...), nil
		case errors.Is(err, errCannotCut):
			cuts = nil
		case onlySoundCuts:
			return nil, err
		default:
			cuts = cuts[:t.cutsPassed]
		}
		onlySoundCuts = true
	}
}

// lineOfFault returns the file's line for an error of the parser's that lies after the last cut.
func lineOfFault(err error, text []byte, cuts []yamlCut) int {
	line := lineOfYAMLError(err)
	if line == 0 || len(cuts) == 0 {
		return line
	}

	// The parser blames the start of the enclosing mapping unless that is the first line, so the piece is tried alone.
	last := cuts[len(cuts)-1]
	piece := io.MultiReader(strings.NewReader(cutHeading), bytes.NewReader(text[last.offset:]))
	if alone := yaml.NewDecoder(piece).Decode(&yaml.Node{}); alone != nil && lineOfYAMLError(alone) > 0 {
		return last.line + lineOfYAMLError(alone) - 2
	}
	return line - linesPerCut*len(cuts)
}

func isContinuation(root *yaml.Node) bool {
	return root.Kind == yaml.MappingNode && len(root.Content) > 0 && root.Content[0].Value == cutName
}

// continueDocument opens the list that the last piece ended with again, and writes the next piece.
func (t *yamlTranslator) continueDocument(piece *yaml.Node, cut yamlCut) error {
	elements, rest := piece.Content[1], piece.Content[2:]
	outgrowsList := t.inRootList && len(rest) > 0
	fits := endsInList(t.root, cut) && elements.Kind == yaml.SequenceNode
	if !fits || hasMerge(piece) || outgrowsList {
		return errCannotCut
	}
	t.cutsPassed++
	t.root = piece

	closing, depth := "]} ", 2
	if t.inRootList {
		closing, depth = "] ", 1
	}
	t.json = t.json[:len(t.json)-len(closing)]
	t.finishPart()
	for _, element := range elements.Content {
		t.json = append(t.json, ',')
		if err := t.writeValue(element, depth); err != nil {
			return err
		}
	}
	t.json = append(t.json, ']')
	if t.inRootList {
		return nil
	}
	return t.continueRoot(rest)
}

// continueRoot writes the names and values that follow the list in a piece, and closes the document.
func (t *yamlTranslator) continueRoot(rest []*yaml.Node) error {
	members, err := t.members(&yaml.Node{Content: rest}, 0)
	if err != nil {
		return err
	}
	for i, member := range members {
		if t.rootNames[member.name] {
			return t.repeatedName(rest[2*i])
		}
		t.json = append(t.json, ',')
		if err := t.writeMember(member, 0); err != nil {
			return err
		}
	}
	t.json = append(t.json, '}')
	return nil
}

// finishPart sets the JSON so far aside, so that it can be freed as soon as it has been read.
func (t *yamlTranslator) finishPart() {
	t.finished = append(t.finished, bytes.NewReader(bytes.Clone(t.json)))
	t.finishedSize += len(t.json)
	t.json = t.json[:0]
}

// endsInList reports whether root ends in a list that the line at the cut goes on with. An alias of
// the list or of root would lack the later pieces, and a merge is written after the list.
func endsInList(root *yaml.Node, cut yamlCut) bool {
	if root == nil || root.Anchor != "" || root.Style&yaml.FlowStyle != 0 {
		return false
	}
	list := root
	if root.Kind == yaml.MappingNode {
		if hasMerge(root) || root.Column != 1 {
			return false
		}
		list = root.Content[len(root.Content)-1]
	}
	isBlockList := list.Kind == yaml.SequenceNode && list.Style == 0
	return isBlockList && list.Anchor == "" && list.Column == cut.indent+1
}

func hasMerge(mapping *yaml.Node) bool {
	for i := 0; i < len(mapping.Content); i += 2 {
		if resolveAlias(mapping.Content[i]).ShortTag() == "!!merge" {
			return true
		}
	}
	return false
}
