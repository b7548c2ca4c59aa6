package apigee

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// tableOptions are for the CSV files of apigee-migrate-tool, whose headers are paths into an app's or a developer's JSON.
var tableOptions = input.TableOptions{
	IsHeader: func(cells []string) bool { return hasKeyColumn(cells) || isDeveloperHeader(cells) },
}

var (
	keyColumn       = regexp.MustCompile(`^credentials\[\d+\]\.consumer(Key|Secret)$`)
	developerColumn = regexp.MustCompile(`^(email|userName|firstName|lastName|status|developerId|(attributes|apps)\[.*|)$`)
	indexedStep     = regexp.MustCompile(`^(.+)\[(\d{1,4})\]$`)
)

func isTable(f *input.File) bool { return f.Header(tableOptions) != nil }

func hasKeyColumn(header []string) bool { return slices.ContainsFunc(header, keyColumn.MatchString) }

// isDeveloperHeader admits no other column, since a table of keys in the native format may have these too.
func isDeveloperHeader(header []string) bool {
	if !slices.Contains(header, "email") || !slices.Contains(header, "userName") {
		return false
	}
	for _, column := range header {
		if !developerColumn.MatchString(column) {
			return false
		}
	}
	return true
}

// walkTable visits each row as the JSON that it stands for, or with the reason why it cannot be read.
func walkTable(f *input.File, visit func(element) error) error {
	table, err := f.Table(tableOptions)
	if err != nil {
		return err
	}
	isSecret := make([]bool, len(table.Header))
	for i, column := range table.Header {
		isSecret[i] = keyColumn.MatchString(column)
	}

	for row, err := range table.Rows() {
		if err != nil {
			return err
		}

		var root jsonNode
		problem := row.Problem
		for i := range row.Cells {
			text := row.Cell(i)
			if isSecret[i] && problem == nil {
				// A spreadsheet may have turned the key into a number.
				secret, keyProblem := input.Key(table.Header[i], row.Cells[i])
				text = secret.Reveal()
				problem = keyProblem
			}
			if text != "" {
				root.at(table.Header[i]).text = text
			}
		}

		raw, _ := json.Marshal(root) // strings always encode
		value := input.Value{Path: "[]", Line: row.Line, Raw: raw}
		if err := visit(element{Value: value, file: f, problem: problem}); err != nil {
			return err
		}
	}
	return nil
}

// A jsonNode is a JSON value that is put together from cells: an array, an object or a string.
type jsonNode struct {
	items  map[int]*jsonNode
	fields map[string]*jsonNode
	text   string
}

// at returns the node at a path such as "credentials[0].apiProducts[1].status", and makes it if need be.
func (n *jsonNode) at(path string) *jsonNode {
	node := n
	for _, step := range strings.SplitN(path, ".", input.MaxDepth) {
		match := indexedStep.FindStringSubmatch(step)
		if match == nil {
			node = childNode(&node.fields, step)
			continue
		}
		index, _ := strconv.Atoi(match[2]) // the pattern admits only digits
		array := childNode(&node.fields, match[1])
		node = childNode(&array.items, index)
	}
	return node
}

func childNode[K comparable](children *map[K]*jsonNode, key K) *jsonNode {
	if *children == nil {
		*children = map[K]*jsonNode{}
	}
	if (*children)[key] == nil {
		(*children)[key] = &jsonNode{}
	}
	return (*children)[key]
}

// MarshalJSON closes any gaps between an array's indexes.
func (n jsonNode) MarshalJSON() ([]byte, error) {
	switch {
	case n.items != nil:
		var array []*jsonNode
		for _, index := range slices.Sorted(maps.Keys(n.items)) {
			array = append(array, n.items[index])
		}
		return json.Marshal(array)
	case n.fields != nil:
		return json.Marshal(n.fields)
	}
	return json.Marshal(n.text)
}
