package awsdata

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"regexp"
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
	IsHeader:     func(cells []string) bool { return has(cells, "name") && has(cells, "key") },
	SingleQuotes: true,
}

var wordBreaks = strings.NewReplacer(" ", "", "_", "", "-", "")

// fold makes "Usage Plan Ids" one of importColumns.
func fold(name string) string { return strings.ToLower(wordBreaks.Replace(name)) }

func has(header []string, name string) bool {
	return slices.ContainsFunc(header, func(cell string) bool { return fold(cell) == name })
}

// AWS ignores unknown columns. A table with one of these is somebody's own,
// where ignoring a status or an expiry would give access away.
var ownColumn = regexp.MustCompile(`(?i)developer|e-?mail|owner|^app|secret|stat(us|e)|active|revoked|disabled|expir|product|scope|attr`)

func detectImport(f *input.File) bool {
	header := f.Header(importTable)
	return header != nil && (has(header, "usageplanids") || !slices.ContainsFunc(header, ownColumn.MatchString))
}

// An importFile is a CSV file for import-api-keys.
type importFile struct {
	*input.File
	table *input.Table
	// columns holds the folded header.
	columns []string
	// lastLine finds a key's last row, which is the one that AWS keeps.
	lastLine map[fingerprint]int
}

type fingerprint [16]byte

func fingerprintOf(k Key) fingerprint {
	digest := sha256.Sum256([]byte(k.Value.Reveal()))
	return fingerprint(digest[:16])
}

func (f *importFile) survey(ctx context.Context, names *adapter.Names, sink sources.Sink) (err error) {
	if f.table, err = f.Table(importTable); errors.Is(err, input.ErrNoHeader) {
		return f.Errorf(0, "an AWS import file needs the columns Name and Key. %s", advice)
	} else if err != nil {
		return err
	}
	for _, name := range f.table.Header {
		switch {
		case name == "":
		case !slices.Contains(importColumns, fold(name)):
			sink.Warn(*adapter.Problem(reason.UnknownColumn, name, "%s: the column %q is ignored, as AWS ignores it.", f.Name, name))
		case slices.Contains(f.columns, fold(name)):
			return f.Errorf(f.table.Line, "the column %q is there twice; remove one", name)
		}
		f.columns = append(f.columns, fold(name))
	}
	f.lastLine = map[fingerprint]int{}
	rows, replaced := 0, 0
	err = f.rows(ctx, func(k Key) error {
		if rows++; !k.Value.IsZero() {
			if f.lastLine[fingerprintOf(k)] > 0 {
				replaced++
			}
			f.lastLine[fingerprintOf(k)] = k.Origin.Line
			names.Note(k.Claim())
		}
		return nil
	})
	if err == nil && rows == 0 {
		warnOfNoKeys(f.File, sink)
	}
	if replaced > 0 {
		sink.Warn(*adapter.Problem(reason.Reinterpreted, "key", "%s: %s gave way to a later row with the same key, as in AWS.", f.Name, display.Count(replaced, "row")))
	}
	return err
}

func (f *importFile) each(ctx context.Context, visit func(Key) error) error {
	return f.rows(ctx, func(k Key) error {
		if !k.Value.IsZero() && f.lastLine[fingerprintOf(k)] != k.Origin.Line {
			return nil
		}
		return visit(k)
	})
}

func (f *importFile) rows(ctx context.Context, visit func(Key) error) error {
	for row, err := range f.table.Rows() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := visit(f.key(row)); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (f *importFile) key(row input.Row) Key {
	k := Key{Origin: sources.Origin{File: f.Name, Line: row.Line}, Problem: row.Problem}
	if k.Problem != nil {
		return k
	}
	cell := func(name string) string { return row.Cell(slices.Index(f.columns, name)) }
	k.Name, k.Description, k.PlansKnown = cell("name"), cell("description"), slices.Contains(f.columns, "usageplanids")
	// Spreadsheets take the opening quote of 'a,b' for a guard and keep the closing one.
	k.Plans = strings.FieldsFunc(cell("usageplanids"), func(r rune) bool { return strings.ContainsRune(", '", r) })
	value, mangled := input.Key("key", row.Cells[slices.Index(f.columns, "key")])
	if k.Problem = cmp.Or(mangled, adapter.CheckKey("key", value, "Fill in the key's value, or remove the row.")); k.Problem != nil {
		return k
	}
	status, err := input.ParseStatus(cell("enabled"))
	k.Value, k.Enabled = value, status == input.On || status == input.Unstated
	if err != nil {
		k.Problem = adapter.Problem(reason.InvalidStatus, "enabled", "Enabled must be true, false or empty.")
	}
	return k
}
