package native

import (
	"errors"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
)

var errNoKeyColumn = errors.New(`no header row names a key column; add a header such as "developer,app,key,products" ` +
	`within the first 50 rows, or name the column with --column key=HEADER`)

// findTable takes for the header the first row that names the key and another
// field; failing that, the key alone, which a title may do too; failing that, a
// misspelt key beside other fields, so that the typo can be named.
func (o Options) findTable(f *input.File) (*input.Table, error) {
	namesKeyAndMore := func(cells []string) bool {
		match := o.matchHeader(cells)
		return match.hasKey && match.knownColumns > 1
	}
	namesKey := func(cells []string) bool {
		return o.matchHeader(cells).hasKey
	}
	misspellsKey := func(cells []string) bool {
		match := o.matchHeader(cells)
		return match.hasMisspeltKey && match.knownColumns > 0
	}

	table, err := f.Table(input.TableOptions{
		IsHeader: namesKeyAndMore,
		OrElse:   []func([]string) bool{namesKey, misspellsKey},
	})
	if errors.Is(err, input.ErrNoHeader) {
		return nil, o.explainNoHeader(f)
	}
	return table, err
}

func (o Options) explainNoHeader(f *input.File) error {
	if f.IsFixedWidth() {
		return f.Errorf(0, "%w: the file has fixed-width columns, in which a client may have cut or wrapped values; "+
			"export it as CSV (in SQL*Plus: SET MARKUP CSV ON)", input.ErrNoHeader)
	}
	if header := o.Columns.headerOf(fieldKey); header != "" {
		return f.Errorf(0, "--column key=%s: %w that has it", header, input.ErrNoHeader)
	}
	return f.Errorf(0, "%w", errNoKeyColumn)
}

// A headerMatch tells how much a row looks like a header.
type headerMatch struct {
	knownColumns   int
	hasKey         bool
	hasMisspeltKey bool
}

func (o Options) matchHeader(cells []string) headerMatch {
	var match headerMatch
	for _, c := range o.Columns.resolveAll(cells) {
		if !c.isIgnored() {
			match.knownColumns++
		}
		if c.holds(fieldKey) {
			match.hasKey = true
		}
		if c.nearMiss == fieldKey {
			match.hasMisspeltKey = true
		}
	}
	return match
}

// tableRows visits the header, as a row without values, and then the rows under it.
func (o Options) tableRows(f *input.File, visit func(row) error) error {
	if o.Records != "" {
		return f.Errorf(0, "--records %s: the file is neither JSON nor YAML with that path", o.Records)
	}
	table, err := o.findTable(f)
	if errors.Is(err, errNoKeyColumn) && f.IsKeyList() {
		table, err = f.ListTable(fieldKey.String()), nil
	}
	if err != nil {
		return err
	}
	columns := o.Columns.resolveAll(table.Header)
	if err := visit(row{line: table.Line, columns: columns}); err != nil {
		return err
	}

	values := make([]value, len(columns))
	for tableRow, err := range table.Rows() {
		if err != nil {
			return err
		}
		if o.isAnotherHeader(tableRow.Cells, columns) {
			return f.Errorf(tableRow.Line, "this is another header than the one on line %d, so the rows below it would be misread; "+
				"save each table as a file of its own", table.Line)
		}
		for i, text := range tableRow.Cells {
			values[i] = value{kind: cellValue, raw: text, marks: tableRow.MarksOf(i)}
		}
		err := visit(row{
			line:        tableRow.Line,
			columns:     columns,
			values:      values[:len(tableRow.Cells)],
			problem:     tableRow.Problem,
			sameColumns: true,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// LimitsAccess reports whether f is a table of keys with a column that takes
// access away, or may: a status, an expiry or a misspelt name. A format that
// shares the headers "name", "key" and "enabled" would ignore that column.
func LimitsAccess(f *input.File) bool {
	var defaults Options
	table, err := defaults.findTable(f)
	if err != nil {
		return false
	}
	return slices.ContainsFunc(defaults.Columns.resolveAll(table.Header), mayLimitAccess)
}

func mayLimitAccess(c *column) bool {
	if fold(c.name) == "enabled" {
		return false // the other format reads it too
	}
	if c.nearMiss != noField || c.sense.limitsAccess() {
		return true
	}
	return slices.ContainsFunc(c.targets, func(to target) bool { return to.field.isStatus() || to.field.isExpiry() })
}
