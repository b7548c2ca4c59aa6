// Package native reads keyhaul's own format, one row to a key, from CSV, .xlsx,
// JSON and JSON Lines. Records come out as the file has them; mapping and
// validation are left to package sources.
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
)

// Options say how to read what a file leaves open.
type Options struct {
	Columns Columns
	// Records is the dotted path of the list of keys in JSON or YAML.
	Records string
	Dates   input.Dates
}

// Format returns the native format.
func Format(opts Options) input.Format {
	return input.Format{Name: "native", Detect: opts.detect, Read: opts.read}
}

func (o Options) detect(f *input.File) bool {
	if o.isTree(f) {
		return o.treeHasKeys(f)
	}
	_, err := o.findTable(f)
	return !errors.Is(err, input.ErrNoHeader) && !errors.Is(err, errNoKeyColumn)
}

func (o Options) read(ctx context.Context, files []*input.File, sink sources.Sink) error {
	for _, f := range files {
		r := reader{Options: o, file: f, entries: o.tableEntries, noun: "column", chosenSeen: make([]bool, len(o.Columns.choices))}
		if o.isTree(f) {
			r.entries, r.noun = o.treeEntries, "field"
		}
		if err := r.read(ctx, sink); err != nil {
			return err
		}
		f.Forget()
	}
	return nil
}

// An entry is one row or one JSON object. It is valid only during its visit.
type entry struct {
	line    int
	columns []*column
	values  []value
	// problem is set if the values cannot be told apart.
	problem *sources.Problem
	// sameColumns means that the columns are those of the entry before.
	sameColumns bool
}

// A reader reads one file.
type reader struct {
	Options
	file    *input.File
	entries func(*input.File, func(entry) error) error
	noun    string

	hasKeys    bool
	chosenSeen []bool
	unknown    []string
}

func (r *reader) read(ctx context.Context, sink sources.Sink) error {
	rows := 0
	err := r.entries(r.file, func(e entry) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if !e.sameColumns {
			if err := r.meet(e.columns); err != nil {
				return r.file.Errorf(e.line, "%w", err)
			}
		}
		if e.values == nil && e.problem == nil {
			return nil // a header
		}
		record, err := r.record(ctx, e)
		if err != nil {
			return err
		}
		rows++
		r.hasKeys = r.hasKeys || !record.Key.IsZero() || record.Problem.Reason != reason.MissingKey
		return sink.Add(record)
	})
	if err != nil {
		return err
	}
	switch missing := slices.Index(r.chosenSeen, false); {
	case rows == 0:
		return r.file.Errorf(0, "the file holds no keys: it has no rows")
	case missing >= 0:
		chosen := r.Columns.choices[missing]
		return r.file.Errorf(0, "--column %s=%s: the file has no such %s", chosen.target, chosen.header, r.noun)
	case !r.hasKeys:
		return r.file.Errorf(0, "the file holds no keys: the key %s is empty or missing in every row; name the one that holds them with --column key=HEADER", r.noun)
	}
	if len(r.unknown) > 0 {
		sink.Warn(sources.Problem{Reason: reason.UnknownColumn, Message: fmt.Sprintf(
			"%s: these %ss are ignored: %s. To keep one, use --column FIELD=HEADER or --column attr.NAME=HEADER.",
			r.file.Name, r.noun, strings.Join(r.unknown, ", "))})
	}
	return nil
}

// meet checks a set of columns and notes what they hold.
func (r *reader) meet(columns []*column) error {
	const mostNamed = 20
	hasKey := slices.ContainsFunc(columns, func(c *column) bool { return c.holds(key) })
	for i, c := range columns {
		for _, chosen := range c.choices {
			r.chosenSeen[chosen] = true
		}
		// Beside no key, the names themselves may be the keys.
		if c.targets != nil || c.name == "" || !hasKey || len(r.unknown) > mostNamed {
			continue
		}
		switch label := c.label(i); {
		case slices.Contains(r.unknown, label):
		case len(r.unknown) == mostNamed:
			r.unknown = append(r.unknown, "and more")
		default:
			r.unknown = append(r.unknown, label)
		}
	}
	return checkColumns(columns, r.noun)
}

func (r *reader) record(ctx context.Context, e entry) (sources.Record, error) {
	origin := sources.Origin{File: r.file.Name, Line: e.line}
	if e.problem != nil {
		return sources.Record{Origin: origin, Problem: e.problem}, nil
	}
	record, err := build(e, r.Dates)
	if errors.Is(err, input.ErrDateOrder) {
		if r.Dates.Order, err = r.settleDateOrder(ctx, e.line); err == nil {
			record, err = build(e, r.Dates)
		}
	}
	record.Origin = origin
	return record, err
}

// settleDateOrder reads the whole expiry column for dates that can be read one way only.
func (r *reader) settleDateOrder(ctx context.Context, doubtfulLine int) (input.DateOrder, error) {
	firstLine := map[input.DateOrder]int{}
	err := r.entries(r.file, func(e entry) error {
		for i, v := range e.values {
			if !e.columns[i].holds(expiresAt) {
				continue
			}
			if order := input.OrderOf(v.text()); firstLine[order] == 0 {
				firstLine[order] = e.line
			}
		}
		return ctx.Err()
	})
	switch day, month := firstLine[input.DayFirst], firstLine[input.MonthFirst]; {
	case err != nil:
		return "", err
	case day > 0 && month > 0:
		return "", r.file.Errorf(doubtfulLine, "expires_at has the day first on line %d and the month first on line %d, so this date could be either; write the dates like 2035-12-31", day, month)
	case day > 0:
		return input.DayFirst, nil
	case month > 0:
		return input.MonthFirst, nil
	}
	return "", r.file.Errorf(doubtfulLine, "expires_at: %w", input.ErrDateOrder)
}
