package export

import (
	"io"
	"iter"
	"strings"
	"unicode"

	"github.com/keyhaul/keyhaul/internal/input/cell"
	"github.com/keyhaul/keyhaul/sources"
)

// A column is a header of the CSV, and how to fill its cells.
type column struct {
	name string
	cell func(row) string
	// optional columns are written only if some row fills them.
	optional bool
}

var fieldColumns = []column{
	{name: "developer", cell: func(r row) string { return cell.Encode(r.Developer) }},
	{name: "appgroup", cell: func(r row) string { return cell.Encode(r.AppGroup) }},
	{name: "owner", cell: func(r row) string { return cell.Encode(r.Owner) }, optional: true},
	{name: "first_name", cell: func(r row) string { return cell.Encode(r.FirstName) }},
	{name: "last_name", cell: func(r row) string { return cell.Encode(r.LastName) }},
	{name: "user_name", cell: func(r row) string { return cell.Encode(r.UserName) }},
	{name: "owner_status", cell: func(r row) string { return r.OwnerStatus }},
	{name: "app", cell: func(r row) string { return cell.Encode(r.App) }},
	{name: "app_status", cell: func(r row) string { return r.AppStatus }},
	{name: "callback_url", cell: func(r row) string { return cell.Encode(r.CallbackURL) }},
	{name: "key", cell: func(r row) string { return cell.Encode(r.Key) }},
	{name: "secret", cell: func(r row) string { return cell.Encode(r.Secret) }},
	{name: "status", cell: func(r row) string { return r.Status }},
	{name: "products", cell: func(r row) string { return cell.Encode(productList(r.Products)) }},
	{name: "expires_at", cell: func(r row) string { return r.ExpiresAt }},
	{name: "expires_in_seconds", cell: func(r row) string { return string(r.ExpiresIn) }, optional: true},
	{name: "scopes", cell: func(r row) string { return cell.Encode(scopeList(r.Scopes)) }},
	{name: "name", cell: func(r row) string { return cell.Encode(r.Name) }, optional: true},
	{name: "tags", cell: func(r row) string { return cell.Encode(textList(r.Tags)) }, optional: true},
}

// writeCSV ranges over the records twice, since the header depends on all of them.
func writeCSV(w io.Writer, records iter.Seq2[sources.Record, error]) error {
	columns, err := columnsFor(records)
	if err != nil {
		return err
	}

	cells := make([]string, len(columns))
	for i, c := range columns {
		cells[i] = c.name
	}
	if err := writeCells(w, cells); err != nil {
		return err
	}
	return eachRow(records, func(r row) error {
		for i, c := range columns {
			cells[i] = c.cell(r)
		}
		return writeCells(w, cells)
	})
}

// writeCells writes one line, and overwrites cells. It also quotes a cell that
// ends in a space, which encoding/csv would leave for a reader to trim.
func writeCells(w io.Writer, cells []string) error {
	for i, text := range cells {
		if strings.ContainsAny(text, "\",\t\r\n") || strings.HasSuffix(text, " ") {
			cells[i] = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
	}
	_, err := io.WriteString(w, strings.Join(cells, ",")+"\n")
	return err
}

// columnsFor returns the columns that the records need.
func columnsFor(records iter.Seq2[sources.Record, error]) ([]column, error) {
	needed := make([]bool, len(fieldColumns))
	groups := newAttributeGroups()
	err := eachRow(records, func(r row) error {
		for i, c := range fieldColumns {
			if c.optional && !needed[i] {
				needed[i] = c.cell(r) != ""
			}
		}
		for _, group := range groups {
			group.add(r)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}

	var columns []column
	for i, c := range fieldColumns {
		if !c.optional || needed[i] {
			columns = append(columns, c)
		}
	}
	for _, group := range groups {
		columns = append(columns, group.columns()...)
	}
	return columns, nil
}

// productList writes "gold;silver:revoked", or JSON if a name would not read back from that.
func productList(products []product) string {
	elements := make([]string, len(products))
	for i, p := range products {
		if !isPlain(p.Name) || strings.Contains(p.Name, ":") {
			return jsonText(products)
		}
		elements[i] = p.Name
		if p.Status != sources.Approved {
			elements[i] += ":" + string(p.Status)
		}
	}
	return strings.Join(elements, ";")
}

// scopeList is textList for a list that the reader also splits at spaces.
func scopeList(scopes []string) string {
	if strings.ContainsFunc(strings.Join(scopes, ""), unicode.IsSpace) {
		return jsonText(scopes)
	}
	return textList(scopes)
}

// textList writes "read;write", or JSON if a text would not read back from that.
func textList(texts []string) string {
	for _, text := range texts {
		if !isPlain(text) {
			return jsonText(texts)
		}
	}
	return strings.Join(texts, ";")
}

// isPlain reports whether text can stand in a list that is not JSON.
func isPlain(text string) bool {
	if text == "" || text != strings.TrimSpace(text) {
		return false
	}
	return !strings.ContainsAny(text, cell.ListSeparators+"[{") && !strings.ContainsFunc(text, unicode.IsControl)
}
