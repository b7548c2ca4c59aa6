// Package native reads keyhaul's own format, one row to a key. Files of CSV,
// .xlsx, JSON and JSON Lines go in, and records come out as the file has them;
// mapping and validation are left to package sources.
//
// A table (table.go) or a tree of JSON (tree.go) is first turned into rows, whose
// columns are matched to fields by name (columns.go). A builder then makes a
// record of each row (record.go). A column that is no field is judged by its name
// (sense.go), by its value in each row (evidence.go) and by all its values (survey.go).
package native

import (
	"context"
	"errors"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/sources"
)

// Options say how to read what a file leaves open.
type Options struct {
	Columns Columns
	// Records is the dotted path of the list of keys in JSON or YAML.
	Records  string
	Dates    input.Dates
	Statuses Statuses
}

// Format returns the native format.
func Format(opts Options) input.Format {
	return input.Format{Name: "native", Detect: opts.detect, Read: opts.read}
}

func (o Options) detect(f *input.File) bool {
	// Many a YAML file in a folder has a list with a "key", so one is read only if the user names it or its list.
	if f.Shape().Syntax == input.YAML && o.Records == "" && o.isTree(f) {
		return false
	}
	if o.isTree(f) {
		return o.treeHasKeys(f)
	}
	// Any other error is damage, which reading the file will name.
	_, err := o.findTable(f)
	return !errors.Is(err, input.ErrNoHeader) && !errors.Is(err, errNoKeyColumn)
}

func (o Options) read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	for _, f := range files {
		if err := newFileReader(o, f).read(ctx, sink); err != nil {
			return err
		}
		f.Forget()
	}
	return nil
}

// A row is one row of a table, or one JSON object. It is valid only during its visit.
type row struct {
	line    int
	columns []*column
	values  []value
	// problem is set if the values cannot be told apart.
	problem *sources.Problem
	// sameColumns means that the columns are those of the row before, and so have been checked.
	sameColumns bool
	// longKeysAbove counts the earlier rows whose key is no small number.
	longKeysAbove int
	// isBelowRandomKey is set once a row has had a key that a program seems to have made.
	isBelowRandomKey bool
	// expiryInDoubt is set if a spreadsheet may have swapped its day and month.
	expiryInDoubt bool
}

// valueOf returns the first value of a field, or none.
func (r row) valueOf(f field) value {
	for i, v := range r.values {
		if r.columns[i].holds(f) {
			return v
		}
	}
	return value{}
}

// isHeader reports whether the row only announces a table's columns.
func (r row) isHeader() bool { return r.values == nil && r.problem == nil }
