package aws

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

var importColumns = []string{"name", "key", "description", "enabled", "usageplanids"}

var importTable = input.TableOptions{
	IsHeader:     func(cells []string) bool { return hasColumn(cells, "name") && hasColumn(cells, "key") },
	SingleQuotes: true,
}

func foldColumns(header []string) []string {
	columns := make([]string, len(header))
	for i, name := range header {
		columns[i] = adapter.FoldColumn(name)
	}
	return columns
}

func hasColumn(header []string, name string) bool {
	return slices.ContainsFunc(header, func(cell string) bool { return adapter.FoldColumn(cell) == name })
}

// An importFile is a CSV file for import-api-keys.
type importFile struct {
	*input.File
	table *input.Table
	// columns holds the folded header.
	columns []string
	// lastLine finds a key's last row, which is the one that AWS keeps.
	lastLine map[keyDigest]int
}

// A keyDigest stands for a key's value in a map, at a fixed size.
type keyDigest [16]byte

func digestOf(value sources.Secret) keyDigest {
	sum := sha256.Sum256([]byte(value.Reveal()))
	return keyDigest(sum[:16])
}

func (f *importFile) survey(ctx context.Context, names *adapter.Names, sink sources.Sink) error {
	if err := f.readHeader(sink); err != nil {
		return err
	}

	f.lastLine = map[keyDigest]int{}
	var rows, replaced int
	err := f.eachRow(ctx, func(key apiKey) error {
		rows++
		if key.value.IsZero() {
			return nil
		}
		digest := digestOf(key.value)
		if f.lastLine[digest] > 0 {
			replaced++
		}
		f.lastLine[digest] = key.origin.Line
		names.Note(key.claim())
		return nil
	})
	if err != nil {
		return err
	}
	if rows == 0 {
		warnOfNoKeys(f.File, sink)
	}
	if replaced > 0 {
		adapter.WarnSource(sink, reason.Reinterpreted, "key",
			"%s: %s gave way to a later row with the same key, as in AWS.", f.Name, display.Count(replaced, "row"))
	}
	return nil
}

func (f *importFile) readHeader(sink sources.Sink) error {
	table, err := f.Table(importTable)
	if errors.Is(err, input.ErrNoHeader) {
		return f.Errorf(0, "an AWS import file needs the columns Name and Key. %s", exportAdvice)
	}
	if err != nil {
		return err
	}

	f.table = table
	f.columns = foldColumns(table.Header)
	for i, name := range table.Header {
		column := f.columns[i]
		isKnown := slices.Contains(importColumns, column)
		if isKnown && slices.Contains(f.columns[:i], column) {
			return f.Errorf(table.Line, "the column %q is there twice; remove one", name)
		}
		if !isKnown && name != "" {
			adapter.WarnSource(sink, reason.UnknownColumn, name, "%s: the column %q is ignored, as AWS ignores it.", f.Name, name)
		}
	}
	return nil
}

func (f *importFile) eachKey(ctx context.Context, visit func(apiKey) error) error {
	return f.eachRow(ctx, func(key apiKey) error {
		hasLaterRow := !key.value.IsZero() && f.lastLine[digestOf(key.value)] != key.origin.Line
		if hasLaterRow {
			return nil
		}
		return visit(key)
	})
}

func (f *importFile) eachRow(ctx context.Context, visit func(apiKey) error) error {
	for row, err := range f.table.Rows() {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(f.parseRow(row)); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (f *importFile) parseRow(row input.Row) apiKey {
	key := apiKey{origin: sources.Origin{File: f.Name, Line: row.Line}, problem: row.Problem}
	if key.problem != nil {
		return key
	}
	cell := func(column string) string { return row.Cell(slices.Index(f.columns, column)) }
	key.name = cell("name")
	key.description = cell("description")
	key.usagePlans = strings.FieldsFunc(cell("usageplanids"), separatesIDs)
	key.usagePlansKnown = slices.Contains(f.columns, "usageplanids")

	value, problem := input.Key("key", row.Cells[slices.Index(f.columns, "key")])
	if problem == nil {
		problem = adapter.CheckKey("key", value, "Fill in the key's value, or remove the row.")
	}
	if problem != nil {
		key.problem = problem
		return key
	}
	key.value = value

	status, err := input.ParseStatus(cell("enabled"))
	key.enabled = status == input.On || status == input.Unstated
	if err != nil {
		key.problem = adapter.Problem(reason.InvalidStatus, "enabled", "Enabled must be true, false or empty.")
	}
	return key
}

// separatesIDs counts a quote as a separator, since spreadsheets drop the opening one of 'a,b' and keep the closing one.
func separatesIDs(r rune) bool { return strings.ContainsRune(", '", r) }
