package export

import (
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input/cell"
)

const (
	maxAttributeColumns = 200
	maxHeaderLength     = 256
)

// An attributeGroup is the attributes of keys, of apps or of owners. In CSV each
// gets a column, unless they are too many or too odd for a header; then one column
// holds them as JSON.
type attributeGroup struct {
	// prefix starts the header of one attribute, and jsonHeader is that of all of them.
	prefix, jsonHeader string
	attributesOf       func(row) map[string]string

	names  map[string]bool
	asJSON bool
}

func newAttributeGroups() []*attributeGroup {
	return []*attributeGroup{
		newAttributeGroup("attr.", "attributes", func(r row) map[string]string { return r.Attributes }),
		newAttributeGroup("app_attr.", "app_attributes", func(r row) map[string]string { return r.AppAttributes }),
		newAttributeGroup("owner_attr.", "owner_attributes", func(r row) map[string]string { return r.OwnerAttributes }),
	}
}

func newAttributeGroup(prefix, jsonHeader string, attributesOf func(row) map[string]string) *attributeGroup {
	return &attributeGroup{prefix: prefix, jsonHeader: jsonHeader, attributesOf: attributesOf, names: map[string]bool{}}
}

// add notes the names of a row's attributes.
func (g *attributeGroup) add(r row) {
	if g.asJSON {
		return
	}
	for name := range g.attributesOf(r) {
		if len(g.names) > maxAttributeColumns || !fitsHeader(name) {
			g.asJSON = true
			return
		}
		g.names[name] = true
	}
}

func fitsHeader(name string) bool { return len(name) <= maxHeaderLength && isPlain(name) }

func (g *attributeGroup) columns() []column {
	if g.asJSON {
		return []column{{name: g.jsonHeader, cell: g.jsonCell}}
	}
	var columns []column
	for _, name := range slices.Sorted(maps.Keys(g.names)) {
		columns = append(columns, column{
			name: g.prefix + name,
			cell: func(r row) string { return g.attributeCell(r, name) },
		})
	}
	return columns
}

func (g *attributeGroup) jsonCell(r row) string {
	attributes := g.attributesOf(r)
	if len(attributes) == 0 {
		return ""
	}
	return cell.Encode(jsonText(attributes))
}

func (g *attributeGroup) attributeCell(r row, name string) string {
	value, present := g.attributesOf(r)[name]
	if present && value == "" {
		return cell.Empty
	}
	return cell.Encode(value)
}
