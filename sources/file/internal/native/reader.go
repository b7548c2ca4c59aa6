package native

import (
	"context"
	"errors"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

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
	survey        survey
	// longKeys counts the keys so far that are no small numbers.
	longKeys     int
	hasRandomKey bool
	// halfConverted is nil until isHalfConverted has looked.
	halfConverted *bool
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
	r.survey.warn(sink, r.file.Name, r.noun)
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
	if !isSmallNumber(record.Key.Reveal()) {
		r.longKeys++
	}
	r.hasRandomKey = r.hasRandomKey || scrub.LooksLikeKey(record.Key.Reveal())
	// A record without a key always has a Problem. Any but MissingKey may hide a key.
	if !record.Key.IsZero() || record.Problem.Reason != reason.MissingKey {
		r.hasKeys = true
	}
	if record.Problem != nil {
		return adapter.AddInvalid(sink, record.Record, record.row)
	}
	if err := r.refuseDoubts(row, record.doubts); err != nil {
		return err
	}
	r.survey.noteRow(row, record)
	return sink.Add(record.Record)
}

// refuseDoubts stops at a key that would arrive approved, though a column's name and value suggest otherwise.
func (r *fileReader) refuseDoubts(row row, doubts []doubt) error {
	for _, d := range doubts {
		if d.verdict != tooDoubtful {
			continue
		}
		c := row.columns[d.index]
		f := c.sense.topic.field()
		step := stepToRead(c, f, row.columns)
		if f == fieldExpiresAt && !isDate(row.values[d.index].text(), r.Dates) {
			step = "add each key's end as a date under expires_at, as keyhaul has no other way"
		}
		return r.file.Errorf(row.line, "the %s %s may hold %q, and ignoring it could keep keys working that should not; %s",
			r.noun, c.label(d.index), f, howToRead(step))
	}
	return nil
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
	r.survey.noteColumns(columns)
}

func (r *fileReader) recordOf(ctx context.Context, row row) (builtRecord, error) {
	if row.problem != nil {
		return unreadableRecord(row.problem), nil
	}
	row.longKeysAbove = r.longKeys
	row.isBelowRandomKey = r.hasRandomKey
	if row.swappableExpiry() {
		var err error
		if row.expiryInDoubt, err = r.isHalfConverted(ctx); err != nil {
			return builtRecord{}, err
		}
	}
	record, err := buildRecord(row, r.Options)
	if !errors.Is(err, input.ErrDateOrder) {
		return record, err
	}

	r.Dates.Order, err = r.inferDateOrder(ctx, row.line)
	if err != nil {
		return builtRecord{}, err
	}
	return buildRecord(row, r.Options)
}
