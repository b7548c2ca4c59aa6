package apigee

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A query tool such as StackQL writes an app as a row: a column for each field, with JSON text for a list.

var appRowOptions = input.TableOptions{
	IsHeader: func(cells []string) bool { return columnOf(cells, "credentials") >= 0 && columnOf(cells, "name") >= 0 },
}

func columnOf(header []string, name string) int {
	return slices.IndexFunc(header, func(column string) bool { return strings.EqualFold(column, name) })
}

// isAppTable looks at the rows too, since any table may have columns of these names.
func isAppTable(f *input.File) bool {
	const maxRows = 1000
	// This spares nearly every other table a further search for its header.
	if !bytes.Contains(f.Head(), []byte("consumerKey")) {
		return false
	}
	table, err := f.Table(appRowOptions)
	if err != nil {
		return false
	}
	credentials := columnOf(table.Header, "credentials")
	rows := 0
	for row, err := range table.Rows() {
		rows++
		if err != nil || rows > maxRows {
			break
		}
		if holdsCredentials(row.Cell(credentials)) {
			return true
		}
	}
	return false
}

func holdsCredentials(text string) bool {
	return strings.HasPrefix(text, "[") && strings.Contains(text, "consumerKey")
}

func walkAppTable(f *input.File, visit func(element) error) error {
	table, err := f.Table(appRowOptions)
	if err != nil {
		return err
	}
	for row, err := range table.Rows() {
		if err != nil {
			return err
		}
		cells := make([]string, len(table.Header))
		for i := range cells {
			cells[i] = row.Cell(i)
		}
		e := appOfRow(f, row.Line, table.Header, cells)
		e.problem = cmp.Or(row.Problem, e.problem)
		if err := visit(e); err != nil {
			return err
		}
	}
	return nil
}

// hasCredentialsAsText reports whether the element is a row that is written as a JSON object.
func (e element) hasCredentialsAsText() bool {
	var fields struct{ Credentials string }
	_ = e.Decode(&fields) // a list leaves it empty
	return fields.Credentials != ""
}

// asAppRow turns such a row into its app.
func (e element) asAppRow() element {
	var fields map[string]json.RawMessage
	_ = e.Decode(&fields) // it is an object
	columns := slices.Sorted(maps.Keys(fields))
	cells := make([]string, len(columns))
	for i, column := range columns {
		cells[i] = string(fields[column])
		_ = json.Unmarshal(fields[column], &cells[i]) // what is no string stays as it is
	}
	return appOfRow(e.file, e.Line, columns, cells)
}

// appRowPath is the path of an element that was a row.
const appRowPath = "app row"

// ownerColumns are those in which a query has the owner that it was asked for, or that it joined.
var ownerColumns = map[string]string{
	"email": "developeremail", "developer": "developeremail", "developersid": "developeremail", "appgroupsid": "appgroup",
}

func appOfRow(f *input.File, line int, columns, cells []string) element {
	e := element{Value: input.Value{Path: appRowPath, Line: line}, file: f}
	fields := map[string]json.RawMessage{}
	for i, column := range columns {
		if cells[i] == "" || cells[i] == "null" {
			continue
		}
		field := adapter.FoldColumn(column)
		field = cmp.Or(ownerColumns[field], field)
		value := cellAsJSON(cells[i])
		earlier, isRepeated := fields[field]
		status, _ := input.ParseStatus(cells[i])

		switch {
		case isRepeated && string(earlier) != string(value):
			e.problem = adapter.Problem(reason.MalformedRecord, column,
				"Two columns give the app's %s, and they differ. Select only the app's own.", column)
		case isAppField(field):
			fields[field] = value
		case strings.Contains(field, "status") && status != input.On:
			e.problem = adapter.Problem(reason.InvalidStatus, column,
				"The column %q is no field of an app, and may switch its keys off. "+
					"Write revoked under status in its place, or read the organization itself.", column)
		default:
			e.unreadColumns = append(e.unreadColumns, column)
		}
	}
	e.Raw, _ = json.Marshal(fields) // each value is valid
	return e
}

// cellAsJSON leaves a list that is damaged as text, for which the app is then refused.
func cellAsJSON(text string) json.RawMessage {
	if strings.HasPrefix(text, "[") && json.Valid([]byte(text)) {
		return json.RawMessage(text)
	}
	quoted, _ := json.Marshal(text) // strings always encode
	return quoted
}
