package export

import (
	"io"
	"iter"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/sources"
)

type column struct {
	name string
	cell func(row) string
	// rare columns are written only if some row fills them.
	rare bool
}

var fieldColumns = []column{
	{name: "developer", cell: func(r row) string { return cell.Guard(r.Developer) }},
	{name: "appgroup", cell: func(r row) string { return cell.Guard(r.AppGroup) }},
	{name: "owner", cell: func(r row) string { return cell.Guard(r.Owner) }, rare: true},
	{name: "first_name", cell: func(r row) string { return cell.Guard(r.FirstName) }},
	{name: "last_name", cell: func(r row) string { return cell.Guard(r.LastName) }},
	{name: "user_name", cell: func(r row) string { return cell.Guard(r.UserName) }},
	{name: "owner_status", cell: func(r row) string { return r.OwnerStatus }},
	{name: "app", cell: func(r row) string { return cell.Guard(r.App) }},
	{name: "app_status", cell: func(r row) string { return r.AppStatus }},
	{name: "callback_url", cell: func(r row) string { return cell.Guard(r.CallbackURL) }},
	{name: "key", cell: func(r row) string { return cell.Guard(r.Key) }},
	{name: "secret", cell: func(r row) string { return cell.Guard(r.Secret) }},
	{name: "status", cell: func(r row) string { return r.Status }},
	{name: "products", cell: func(r row) string { return cell.Guard(productList(r.Products)) }},
	{name: "expires_at", cell: func(r row) string { return r.ExpiresAt }},
	{name: "expires_in_seconds", cell: func(r row) string { return string(r.ExpiresIn) }, rare: true},
	{name: "scopes", cell: func(r row) string { return cell.Guard(list(r.Scopes)) }},
	{name: "name", cell: func(r row) string { return cell.Guard(r.Name) }, rare: true},
	{name: "tags", cell: func(r row) string { return cell.Guard(list(r.Tags)) }, rare: true},
}

func writeCSV(w io.Writer, records iter.Seq2[sources.Record, error]) error {
	columns, err := columnsFor(records)
	if err != nil {
		return err
	}
	cells := make([]string, len(columns))
	for i, c := range columns {
		cells[i] = c.name
	}
	if err := writeRow(w, cells); err != nil {
		return err
	}
	return each(records, func(r row) error {
		for i, c := range columns {
			cells[i] = c.cell(r)
		}
		return writeRow(w, cells)
	})
}

// writeRow also quotes a cell that ends in a space, which encoding/csv would
// leave for a reader to trim.
func writeRow(w io.Writer, cells []string) error {
	for i, text := range cells {
		if strings.ContainsAny(text, "\",\t\r\n") || strings.HasSuffix(text, " ") {
			cells[i] = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
	}
	_, err := io.WriteString(w, strings.Join(cells, ",")+"\n")
	return err
}

func columnsFor(records iter.Seq2[sources.Record, error]) ([]column, error) {
	columns := slices.Clone(fieldColumns)
	groups := []*attributeGroup{
		{prefix: "attr.", whole: "attributes", of: func(r row) map[string]string { return r.Attributes }},
		{prefix: "app_attr.", whole: "app_attributes", of: func(r row) map[string]string { return r.AppAttributes }},
		{prefix: "owner_attr.", whole: "owner_attributes", of: func(r row) map[string]string { return r.OwnerAttributes }},
	}
	err := each(records, func(r row) error {
		for i, c := range columns {
			columns[i].rare = c.rare && c.cell(r) == ""
		}
		for _, group := range groups {
			group.see(r)
		}
		return nil
	})
	columns = slices.DeleteFunc(columns, func(c column) bool { return c.rare })
	for _, group := range groups {
		columns = append(columns, group.columns()...)
	}
	return columns, err
}

// An attributeGroup is the attributes of keys, of apps or of owners. Each gets
// a column, unless they are too many or too odd for a header; then one column
// holds them as JSON.
type attributeGroup struct {
	prefix, whole string
	of            func(row) map[string]string

	names  map[string]bool
	asJSON bool
}

func (g *attributeGroup) see(r row) {
	const mostColumns, longestName = 200, 256
	for name, text := range g.of(r) {
		if g.names == nil {
			g.names = map[string]bool{}
		}
		g.asJSON = g.asJSON || len(g.names) > mostColumns || len(name) > longestName || !isPlain(name) || strings.Contains(text, "\x00")
		if !g.asJSON {
			g.names[name] = true
		}
	}
}

func (g *attributeGroup) columns() []column {
	if g.asJSON {
		return []column{{name: g.whole, cell: func(r row) string {
			if len(g.of(r)) == 0 {
				return ""
			}
			return jsonText(g.of(r))
		}}}
	}
	var columns []column
	for _, name := range slices.Sorted(maps.Keys(g.names)) {
		columns = append(columns, column{name: g.prefix + name, cell: func(r row) string {
			if text, ok := g.of(r)[name]; ok && text == "" {
				return cell.Empty
			}
			return cell.Guard(g.of(r)[name])
		}})
	}
	return columns
}

func productList(products []product) string {
	names := make([]string, len(products))
	for i, p := range products {
		if !isPlain(p.Name) || strings.Contains(p.Name, ":") {
			return jsonText(products)
		}
		if names[i] = p.Name; p.Status != sources.Approved {
			names[i] += ":" + string(p.Status)
		}
	}
	return strings.Join(names, ";")
}

func list(items []string) string {
	if slices.ContainsFunc(items, func(item string) bool { return !isPlain(item) }) {
		return jsonText(items)
	}
	return strings.Join(items, ";")
}

// isPlain reports whether the item can stand in a list that is not JSON.
func isPlain(item string) bool {
	return item != "" && item == strings.TrimSpace(item) &&
		!strings.ContainsAny(item, cell.ListSeparators+"[{") && !strings.ContainsFunc(item, unicode.IsControl)
}
