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

// apigee-migrate-tool reads apps and developers from CSV whose headers are paths into their JSON.
var tableOptions = input.TableOptions{IsHeader: func(cells []string) bool {
	return slices.ContainsFunc(cells, keyHeader.MatchString) ||
		slices.Contains(cells, "email") && slices.Contains(cells, "userName") &&
			!slices.ContainsFunc(cells, func(cell string) bool { return !developerHeader.MatchString(cell) })
}}

var (
	keyHeader       = regexp.MustCompile(`^credentials\[\d+\]\.consumer(Key|Secret)$`)
	developerHeader = regexp.MustCompile(`^(email|userName|firstName|lastName|status|developerId|(attributes|apps)\[.*|)$`)
	headerStep      = regexp.MustCompile(`^(.+)\[(\d{1,4})\]$`)
)

// walkTable visits each row as the JSON that it stands for, or with the reason why it cannot be read.
func walkTable(f *input.File, visit func(item) error) error {
	table, err := f.Table(tableOptions)
	if err != nil {
		return err
	}
	isSecret := make([]bool, len(table.Header))
	for i, header := range table.Header {
		isSecret[i] = keyHeader.MatchString(header)
	}
	for row, err := range table.Rows() {
		if err != nil {
			return err
		}
		e := item{file: f, Value: input.Value{Path: "[]", Line: row.Line}, problem: row.Problem}
		var root node
		for i := range row.Cells {
			text := row.Cell(i)
			if isSecret[i] && e.problem == nil {
				secret, problem := input.Key(table.Header[i], row.Cells[i])
				text, e.problem = secret.Reveal(), problem
			}
			if text != "" {
				root.at(table.Header[i]).text = text
			}
		}
		e.Raw, _ = json.Marshal(root) // strings always encode
		if err := visit(e); err != nil {
			return err
		}
	}
	return nil
}

// A node is a JSON value that is put together from cells.
type node struct {
	text     string
	members  map[string]*node
	elements map[int]*node
}

// at returns the node at a path such as "credentials[0].apiProducts[1].status".
func (n *node) at(path string) *node {
	for _, step := range strings.SplitN(path, ".", input.MaxDepth) {
		if indexed := headerStep.FindStringSubmatch(step); indexed != nil {
			index, _ := strconv.Atoi(indexed[2])
			n = child(&child(&n.members, indexed[1]).elements, index)
		} else {
			n = child(&n.members, step)
		}
	}
	return n
}

func child[K comparable](children *map[K]*node, at K) *node {
	if *children == nil {
		*children = map[K]*node{}
	}
	if (*children)[at] == nil {
		(*children)[at] = &node{}
	}
	return (*children)[at]
}

func (n node) MarshalJSON() ([]byte, error) {
	switch {
	case n.elements != nil:
		var list []*node
		for _, index := range slices.Sorted(maps.Keys(n.elements)) {
			list = append(list, n.elements[index])
		}
		return json.Marshal(list)
	case n.members != nil:
		return json.Marshal(n.members)
	}
	return json.Marshal(n.text)
}
