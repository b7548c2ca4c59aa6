package native

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// maxIgnoredNamed is how many ignored columns the warning names.
const maxIgnoredNamed = 20

// A fileReader reads one file, and notes what can be judged only at its end.
type fileReader struct {
	Options
	file *input.File
	// eachRow visits the file's rows, from the start.
	eachRow func(*input.File, func(row) error) error
	// noun is what messages call a column: "column" in a table, "field" in JSON.
	noun string

	rows    int
	hasKeys bool
	// overrideFound tells, for each of Columns.overrides, whether the file has its header.
	overrideFound []bool
	ignoredLabels []string
}

func newFileReader(opts Options, f *input.File) *fileReader {
	r := &fileReader{
		Options:       opts,
		file:          f,
		eachRow:       opts.tableRows,
		noun:          "column",
		overrideFound: make([]bool, len(opts.Columns.overrides)),
	}
	if opts.isTree(f) {
		r.eachRow = opts.treeRows
		r.noun = "field"
	}
	return r
}

func (r *fileReader) read(ctx context.Context, sink sources.Sink) error {
	err := r.eachRow(r.file, func(row row) error { return r.readRow(ctx, row, sink) })
	if err != nil {
		return err
	}
	if err := r.checkWholeFile(); err != nil {
		return err
	}

	if len(r.ignoredLabels) > 0 {
		sink.Warn(sources.Problem{
			Reason: reason.UnknownColumn,
			Message: fmt.Sprintf("%s: these %ss are ignored: %s. "+
				"To keep one, use --column FIELD=HEADER or --column attr.NAME=HEADER.",
				r.file.Name, r.noun, strings.Join(r.ignoredLabels, ", ")),
		})
	}
	return nil
}

func (r *fileReader) readRow(ctx context.Context, row row, sink sources.Sink) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !row.sameColumns {
		r.noteColumns(row.columns)
		if err := checkColumns(row.columns, r.noun); err != nil {
			return r.file.Errorf(row.line, "%w", err)
		}
	}
	if row.isHeader() {
		return nil
	}

	record, err := r.recordOf(ctx, row)
	if err != nil {
		return err
	}
	record.Origin = sources.Origin{File: r.file.Name, Line: row.line}

	r.rows++
	// A record without a key always has a Problem. Any but MissingKey may hide a key.
	if !record.Key.IsZero() || record.Problem.Reason != reason.MissingKey {
		r.hasKeys = true
	}
	if record.Problem != nil {
		return adapter.AddInvalid(sink, record.Record, record.row)
	}
	return sink.Add(record.Record)
}

func (r *fileReader) checkWholeFile() error {
	if r.rows == 0 {
		return r.file.Errorf(0, "the file holds no keys: it has no rows")
	}
	if i := slices.Index(r.overrideFound, false); i >= 0 {
		missing := r.Columns.overrides[i]
		return r.file.Errorf(0, "--column %s=%s: the file has no such %s", missing.target, missing.header, r.noun)
	}
	if !r.hasKeys {
		return r.file.Errorf(0, "the file holds no keys: the key %s is empty or missing in every row; "+
			"name the one that holds them with --column key=HEADER", r.noun)
	}
	return nil
}

// noteColumns notes which of the columns the user has named, and which are ignored.
func (r *fileReader) noteColumns(columns []*column) {
	for _, c := range columns {
		for _, i := range c.overrides {
			r.overrideFound[i] = true
		}
	}

	hasKey := slices.ContainsFunc(columns, func(c *column) bool { return c.holds(fieldKey) })
	if !hasKey {
		return // the names themselves may then be the keys, and must not be shown
	}
	for i, c := range columns {
		if len(r.ignoredLabels) > maxIgnoredNamed {
			return
		}
		if c.isIgnored() && c.name != "" {
			r.noteIgnored(c.label(i))
		}
	}
}

func (r *fileReader) noteIgnored(label string) {
	if slices.Contains(r.ignoredLabels, label) {
		return
	}
	if len(r.ignoredLabels) == maxIgnoredNamed {
		label = "and more"
	}
	r.ignoredLabels = append(r.ignoredLabels, label)
}

func (r *fileReader) recordOf(ctx context.Context, row row) (builtRecord, error) {
	if row.problem != nil {
		return unreadableRecord(row.problem), nil
	}
	record, err := buildRecord(row, r.Dates)
	if !errors.Is(err, input.ErrDateOrder) {
		return record, err
	}

	r.Dates.Order, err = r.inferDateOrder(ctx, row.line)
	if err != nil {
		return builtRecord{}, err
	}
	return buildRecord(row, r.Dates)
}

// inferDateOrder searches the whole expiry column for dates that can be read one way only.
func (r *fileReader) inferDateOrder(ctx context.Context, ambiguousLine int) (input.DateOrder, error) {
	firstLine := map[input.DateOrder]int{}
	err := r.eachRow(r.file, func(row row) error {
		for i, v := range row.values {
			if !row.columns[i].holds(fieldExpiresAt) {
				continue
			}
			if order := input.OrderOf(v.text()); firstLine[order] == 0 {
				firstLine[order] = row.line
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return "", err
	}

	dayFirstLine := firstLine[input.DayFirst]
	monthFirstLine := firstLine[input.MonthFirst]
	switch {
	case dayFirstLine > 0 && monthFirstLine > 0:
		return "", r.file.Errorf(ambiguousLine, "expires_at has the day first on line %d and the month first on line %d, "+
			"so this date could be either; write the dates like 2035-12-31", dayFirstLine, monthFirstLine)
	case dayFirstLine > 0:
		return input.DayFirst, nil
	case monthFirstLine > 0:
		return input.MonthFirst, nil
	}
	return "", r.file.Errorf(ambiguousLine, "expires_at: %w", input.ErrDateOrder)
}
