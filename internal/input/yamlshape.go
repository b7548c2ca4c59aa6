package input

import "strings"

// A yamlLine is one line of block-style YAML, such as "  - name: rest". Any part may be empty.
type yamlLine struct {
	indent int
	// dashes open list elements. They include the spaces after each.
	dashes string
	name   string
	rest   string
}

var yamlLineParts = lazyRegexp(`^( *)((?:- +)*)(?:["']?([\w.$@/-]+)["']? *:(?:\s+|$))?(.*)`)

func parseYAMLLine(text string) yamlLine {
	match := yamlLineParts().FindStringSubmatch(text)
	line := yamlLine{indent: len(match[1]), dashes: match[2], name: match[3], rest: strings.TrimSpace(match[4])}
	if line.name == "" && line.rest == "-" {
		line.dashes += "-" // an element whose value starts on the next line
	}
	return line
}

// isProse reports whether a line without a name or a dash is more than a
// comment, a directive, a template's variable or a document's start.
func (l yamlLine) isProse() bool {
	return l.rest != "" && !strings.ContainsAny(l.rest[:1], "#%$-")
}

// A yamlStack holds the nodes that enclose a line, from the root inwards.
type yamlStack []yamlLevel

type yamlLevel struct {
	// depth is twice the column of a name. A list may stand at its name's own
	// column, so a dash counts one more than a name does.
	depth int
	node  *outline
}

func (s yamlStack) top() yamlLevel { return s[len(s)-1] }

// enter leaves the nodes that are at least as deep, and goes into a child of the one that remains.
func (s yamlStack) enter(depth int, name string) yamlStack {
	for s.top().depth >= depth {
		s = s[:len(s)-1]
	}
	return append(s, yamlLevel{depth: depth, node: s.top().node.child(name)})
}

// addYAML adds what is written in block style, and reports whether the text starts as YAML does.
func (o *outline) addYAML(text string) bool {
	stack := yamlStack{{depth: -1, node: o}}
	for lineText := range strings.FieldsFuncSeq(text, isLineEnd) {
		line := parseYAMLLine(lineText)
		if line.dashes == "" && line.name == "" {
			// A table may have a title such as "Report: keys", which only the rows below tell from YAML.
			atTopLevel := line.indent == 0 && len(stack) <= 2
			isTableRow := atTopLevel && strings.ContainsAny(line.rest, tableDelimiters)
			continuesValue := o.children != nil && !isTableRow
			if line.isProse() && !continuesValue {
				return false
			}
			continue
		}

		for i, char := range line.dashes {
			if char == '-' {
				stack = stack.enter(2*(line.indent+i)+1, eachElement)
			}
		}
		if line.name != "" {
			stack = stack.enter(2*(line.indent+len(line.dashes)), line.name)
		}
		if node := stack.top().node; node.text == "" {
			node.text = strings.Trim(line.rest, `"'`)
		}
	}
	return o.children != nil
}
