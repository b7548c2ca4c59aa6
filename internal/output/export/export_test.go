package export_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/output/export"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

var formats = []export.Format{export.CSV, export.JSON, export.JSONL}

func all(records ...sources.Record) iter.Seq2[sources.Record, error] {
	return func(yield func(sources.Record, error) bool) {
		for _, r := range records {
			if !yield(r, nil) {
				return
			}
		}
	}
}

type collector struct {
	records  []sources.Record
	warnings []sources.Problem
}

func (c *collector) Add(r sources.Record) error { c.records = append(c.records, r); return nil }
func (c *collector) Warn(p sources.Problem)     { c.warnings = append(c.warnings, p) }

var oneLine = strings.NewReplacer("\r", "", "\n", "")

type generator struct{ *rand.Rand }

func (g generator) pick(from ...string) string { return from[g.IntN(len(from))] }

// text is made of what readers and spreadsheets treat specially.
func (g generator) text() string {
	var text strings.Builder
	for range g.IntN(4) {
		text.WriteString(g.pick("gold", "Tier", "007", "NULL", `\N`, "=", "+", "-", "@", "'", `"`, `="`, ",", ";", "|", ":", ":revoked",
			" ", "\t", "\n", "\r\n", "\r", "\u00a0", "\ufeff", "\ufffd", "[", "]", "{", "}", ".", `\`, "é", "鍵", "🔑", "<&>", "key", "never",
			"\x00", "\x1b[2J", "\u009b", "\x7f", ";=", `'"\x00"`))
	}
	return text.String()
}

func (g generator) key() sources.Secret {
	for {
		// No source lets a placeholder through, so none is ever exported.
		if key := g.pick("-", "000", "1e5", "12345678901234567890", "NULL", "true", "_", "Zx") + g.pick("", "7", "E10", "-a"); !input.IsPlaceholder(key) {
			return sources.NewSecret(key)
		}
	}
}

func (g generator) attributes(oddNames bool) map[string]string {
	attributes := map[string]string{}
	for range g.IntN(3) {
		name, text := g.pick("tier", "Tier", "cost center", "a.b", "status", "=x", `q"`), g.text()
		if oddNames {
			name, text = g.text(), text+g.pick("", "\x00")
		}
		attributes[name] = text
	}
	return attributes
}

func (g generator) record(oddNames bool) sources.Record {
	r := sources.Record{
		Owner: sources.Owner{
			Kind: sources.OwnerKind(g.pick("developer", "appgroup", "")), Name: g.pick("ada+x@example.com", "acme", "-team", "+1@example.com", "007"),
			FirstName: g.text(), LastName: g.text(), UserName: g.text(), Inactive: g.IntN(2) == 0, Attributes: g.attributes(oddNames),
		},
		App: sources.App{Name: oneLine.Replace(g.text()), Revoked: g.IntN(2) == 0, CallbackURL: g.text(), Attributes: g.attributes(false)},
		Key: g.key(), Revoked: g.IntN(2) == 0, Attributes: g.attributes(oddNames), Name: g.pick("", "=first", "a, b"),
	}
	if g.IntN(2) == 0 {
		r.Secret = g.key()
	}
	for range g.IntN(3) {
		// The mapping leaves no space at either end of a product's name.
		product := strings.TrimSpace(g.text() + g.pick("p", " p", ":"))
		r.Products = append(r.Products, sources.Grant{Product: product, Status: sources.GrantStatus(g.pick("approved", "revoked", "pending"))})
		r.Scopes, r.Tags = append(r.Scopes, g.text()), append(r.Tags, g.text())
	}
	switch g.IntN(3) {
	case 0:
		r.ExpiresAt = time.UnixMilli(g.Int64N(1 << 47)).In(time.FixedZone("", 3600))
	case 1:
		r.Lifetime = time.Duration(1+g.Int64N(1<<32)) * time.Duration(1+999*g.IntN(2)) * time.Millisecond
	}
	return r
}

func TestReadingBackLosesNothing(t *testing.T) {
	for _, format := range formats {
		for seed := range uint64(200) {
			g := generator{rand.New(rand.NewPCG(seed, 0))}
			want := make([]sources.Record, 1+g.IntN(10))
			for i := range want {
				want[i] = g.record(seed%4 == 0)
			}
			var written bytes.Buffer
			if err := export.Write(&written, format, all(want...)); err != nil {
				t.Fatal(err)
			}
			var got collector
			err := file.New([]string{"-"}, file.Options{Stdin: bytes.NewReader(written.Bytes())}).Read(t.Context(), &got)
			diff := cmp.Diff(want, got.records, cmpopts.EquateEmpty(), cmpopts.IgnoreTypes(sources.Origin{}))
			if err != nil || diff != "" || got.warnings != nil {
				t.Fatalf("%s, seed %d: %v %v\n%s\n%s", format, seed, err, got.warnings, diff, written.String())
			}
		}
	}
}

func TestNoCellIsAFormula(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(1, 0))}
	records := make([]sources.Record, 500)
	for i := range records {
		records[i] = g.record(false)
	}
	var written bytes.Buffer
	if err := export.Write(&written, export.CSV, all(records...)); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(&written).ReadAll()
	if err != nil || len(rows) != len(records)+1 {
		t.Fatalf("another CSV reader finds %d rows: %v", len(rows), err)
	}
	for _, row := range rows {
		for _, cell := range row {
			if cell != "" && strings.ContainsAny(cell[:1], "=+-@\t\r") {
				t.Fatalf("a spreadsheet would run %q", cell)
			}
		}
	}
}

func TestNothingIsWrittenThatATerminalOrASemicolonSpreadsheetWouldRun(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(2, 0))}
	control := regexp.MustCompile(`[^\P{Cc}\t\r\n]|\r[^\n]`)
	formula := regexp.MustCompile(`[;\t\n][ "]*[=+@-]`)
	for _, oddNames := range []bool{false, true} {
		records := make([]sources.Record, 300)
		for i := range records {
			records[i] = g.record(oddNames)
		}
		for _, format := range formats {
			var written strings.Builder
			if err := export.Write(&written, format, all(records...)); err != nil {
				t.Fatal(err)
			}
			if found := control.FindString(written.String()); found != "" {
				t.Errorf("%s holds a raw %q", format, found)
			}
			if found := formula.FindString(written.String()); found != "" && format == export.CSV {
				t.Errorf("a spreadsheet would run %q", found)
			}
		}
	}
}

func TestManyAttributeNamesShareAColumn(t *testing.T) {
	records := make([]sources.Record, 300)
	for i := range records {
		records[i] = sources.Record{Key: sources.NewSecret("k"), Attributes: map[string]string{fmt.Sprint("a", i): "x"}}
	}
	var written strings.Builder
	err := export.Write(&written, export.CSV, all(records...))
	if header, _, _ := strings.Cut(written.String(), "\n"); err != nil || !strings.HasSuffix(header, ",scopes,attributes") {
		t.Errorf("header %q, %v", header, err)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestFailuresAreReturned(t *testing.T) {
	broken := func(yield func(sources.Record, error) bool) { yield(sources.Record{}, io.ErrUnexpectedEOF) }
	for _, format := range formats {
		if err := export.Write(io.Discard, format, broken); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s from a broken source: %v", format, err)
		}
		if err := export.Write(fullDisk{}, format, all(sources.Record{})); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("%s to a full disk: %v", format, err)
		}
		if export.Write(io.Discard, format, all(sources.Record{Problem: &sources.Problem{}})) == nil {
			t.Errorf("%s: an invalid record was written as a sound one", format)
		}
	}
}
