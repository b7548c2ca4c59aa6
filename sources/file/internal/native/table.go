package native

import (
	"errors"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
)

var errNoKeyColumn = errors.New(`no header row names a key column; add a header such as "developer,app,key,products", or name the column with --column key=HEADER`)

// findTable takes for the header the first row that names the key and another
// field; failing that, the key alone, which a title may do too; failing that, a
// misspelt key beside other fields, so that the slip can be named.
func (o Options) findTable(f *input.File) (*input.Table, error) {
	table, err := f.Table(input.TableOptions{
		IsHeader: func(cells []string) bool { h := o.survey(cells); return h.hasKey && h.known > 1 },
		OrElse: []func([]string) bool{
			func(cells []string) bool { return o.survey(cells).hasKey },
			func(cells []string) bool { h := o.survey(cells); return h.nearKey && h.known > 0 },
		},
	})
	if !errors.Is(err, input.ErrNoHeader) {
		return table, err
	}
	if i := slices.IndexFunc(o.Columns.choices, func(c choice) bool { return c.field == key }); i >= 0 {
		return nil, f.Errorf(0, "--column key=%s: %w that has it", o.Columns.choices[i].header, input.ErrNoHeader)
	}
	return nil, f.Errorf(0, "%w", errNoKeyColumn)
}

// A survey tells how much a row looks like a header.
type survey struct {
	known           int
	hasKey, nearKey bool
}

func (o Options) survey(cells []string) (s survey) {
	for _, c := range o.columnsOf(cells) {
		s.known += min(len(c.targets), 1)
		s.hasKey, s.nearKey = s.hasKey || c.holds(key), s.nearKey || c.nearMiss == key
	}
	return s
}

func (o Options) columnsOf(header []string) []*column {
	columns := make([]*column, len(header))
	for i, name := range header {
		columns[i] = o.Columns.column(name)
	}
	return columns
}

// tableEntries visits the header, as an entry without values, and then the rows.
func (o Options) tableEntries(f *input.File, visit func(entry) error) error {
	if o.Records != "" {
		return f.Errorf(0, "--records %s: the file is neither JSON nor YAML with that path", o.Records)
	}
	table, err := o.findTable(f)
	if err != nil {
		return err
	}
	columns := o.columnsOf(table.Header)
	if err := visit(entry{line: table.Line, columns: columns}); err != nil {
		return err
	}
	values := make([]value, len(columns))
	for row, err := range table.Rows() {
		if err != nil {
			return err
		}
		for i, text := range row.Cells {
			values[i] = value{kind: cellValue, raw: text}
		}
		if err := visit(entry{line: row.Line, columns: columns, values: values[:len(row.Cells)], problem: row.Problem, sameColumns: true}); err != nil {
			return err
		}
	}
	return nil
}

// LimitsAccess reports whether f is a table of keys with a column that takes
// access away, or may: a status, an expiry or a misspelt name. A format that
// shares the headers "name", "key" and "enabled" would ignore that column.
func LimitsAccess(f *input.File) bool {
	var o Options
	table, err := o.findTable(f)
	return err == nil && slices.ContainsFunc(o.columnsOf(table.Header), func(c *column) bool {
		return c.nearMiss != ignored || c.hint != ignored || slices.ContainsFunc(c.targets, func(to target) bool {
			return to.field.isStatus() && fold(c.name) != "enabled" || to.field == expiresAt || to.field == expiresIn
		})
	})
}
