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
	for _, accept := range []func(known int, hasKey, nearKey bool) bool{
		func(known int, hasKey, _ bool) bool { return hasKey && known > 1 },
		func(_ int, hasKey, _ bool) bool { return hasKey },
		func(known int, _, nearKey bool) bool { return nearKey && known > 0 },
	} {
		table, err := f.Table(input.TableOptions{IsHeader: func(cells []string) bool {
			var known int
			var hasKey, nearKey bool
			for _, c := range o.columnsOf(cells) {
				known += min(len(c.targets), 1)
				hasKey, nearKey = hasKey || c.holds(key), nearKey || c.nearMiss == key
			}
			return accept(known, hasKey, nearKey)
		}})
		if !errors.Is(err, input.ErrNoHeader) {
			return table, err
		}
	}
	if i := slices.IndexFunc(o.Columns.choices, func(c choice) bool { return c.field == key }); i >= 0 {
		return nil, f.Errorf(0, "--column key=%s: %w that has it", o.Columns.choices[i].header, input.ErrNoHeader)
	}
	return nil, f.Errorf(0, "%w", errNoKeyColumn)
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
