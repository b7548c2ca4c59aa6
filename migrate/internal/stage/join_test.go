package stage

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/sources"
)

// A mappedRow is what a Mapping hands to AddMapped.
type mappedRow struct {
	sources.Record
	writtenOwner string
	isDefault    bool
}

type mappedRows []mappedRow

func (rows mappedRows) Read(_ context.Context, sink sources.Sink) error {
	for _, row := range rows {
		original := sources.Record{Owner: sources.Owner{Name: row.writtenOwner}}
		if err := sink.(*loader).AddMapped(row.Record, original, !row.isDefault); err != nil {
			return err
		}
	}
	return nil
}

// rowWith gives a row of one and the same key with a product, changed by the edits.
func rowWith(product string, edits ...func(*mappedRow)) mappedRow {
	row := mappedRow{Record: sources.Record{
		Origin:   sources.Origin{File: "keys.csv"},
		Owner:    sources.Owner{Kind: sources.Developer, Name: "kim@example.com"},
		App:      sources.App{Name: "shop"},
		Key:      sources.NewSecret("k1"),
		Products: []sources.Grant{{Product: product, Status: sources.Approved}},
	}}
	for _, edit := range edits {
		edit(&row)
	}
	return row
}

type noMeter struct{ model.Meter }

func (noMeter) Begin(model.Phase, int, int) {}
func (noMeter) AddDone(int)                 {}

func staged(t *testing.T, rows ...mappedRow) *Stage {
	t.Helper()
	file, err := scratch.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(file.Close)
	s, err := Load(t.Context(), mappedRows(rows), file, model.NewHasher([]byte("salt")), noMeter{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// outcomes gives each row's reason, or else its products.
func outcomes(t *testing.T, s *Stage) string {
	t.Helper()
	var all []string
	for key, err := range s.Keys(t.Context()) {
		switch {
		case err != nil:
			t.Fatal(err)
		case key.Problem != nil:
			all = append(all, string(key.Problem.Reason))
		default:
			all = append(all, fmt.Sprint(key.Products))
		}
	}
	return strings.Join(all, " ")
}

func TestRowsThatDifferOnlyInProductsAreJoined(t *testing.T) {
	var (
		byDefault      = func(r *mappedRow) { r.isDefault = true }
		leftOut        = func(r *mappedRow) { r.LeftOut = true }
		productRevoked = func(r *mappedRow) { r.Products[0].Status = sources.Revoked }
		keyRevoked     = func(r *mappedRow) { r.Revoked = true }
		invalid        = func(r *mappedRow) { r.Problem = &sources.Problem{Reason: "invalid_expiry"} }
		otherFile      = func(r *mappedRow) { r.Origin.File = "more.csv" }
		otherName      = func(r *mappedRow) { r.Name = "second" }
		otherKey       = func(r *mappedRow) { r.Key = sources.NewSecret("k2") }
		inGateway      = func(r *mappedRow) { r.Origin.ID = "consumer kim" }
	)
	const both, duplicates = "[{a approved} {b approved}]", "duplicate_key duplicate_key"
	for name, test := range map[string]struct {
		rows mappedRows
		want string
	}{
		"two products":           {mappedRows{rowWith("a"), rowWith("b"), rowWith("a")}, both},
		"one of them revoked":    {mappedRows{rowWith("a"), rowWith("b", productRevoked)}, "[{a approved} {b revoked}]"},
		"a default product":      {mappedRows{rowWith("c", byDefault), rowWith("a"), rowWith("b")}, both},
		"the default named too":  {mappedRows{rowWith("a", byDefault), rowWith("a"), rowWith("b")}, both},
		"only defaults":          {mappedRows{rowWith("a", byDefault), rowWith("a", byDefault)}, "[{a approved}]"},
		"one row selected":       {mappedRows{rowWith("a", leftOut), rowWith("b")}, both},
		"selected by a default":  {mappedRows{rowWith("a", leftOut), rowWith("b", byDefault), rowWith("c", otherKey)}, "[{c approved}]"},
		"a product both ways":    {mappedRows{rowWith("a"), rowWith("a", productRevoked)}, duplicates},
		"another status":         {mappedRows{rowWith("a"), rowWith("b", keyRevoked)}, duplicates},
		"another name":           {mappedRows{rowWith("a"), rowWith("b", otherName)}, duplicates},
		"another file":           {mappedRows{rowWith("a"), rowWith("b", otherFile)}, duplicates},
		"a gateway's two copies": {mappedRows{rowWith("a", inGateway), rowWith("b", inGateway)}, duplicates},
		"an invalid row":         {mappedRows{rowWith("a"), rowWith("b"), rowWith("c", invalid)}, duplicates + " invalid_expiry"},
	} {
		if got := outcomes(t, staged(t, test.rows...)); got != test.want {
			t.Errorf("%s: got %s, want %s", name, got, test.want)
		}
	}
}

func TestAJoinedKeyIsStagedAsOneRowWithAllItsProducts(t *testing.T) {
	whole := rowWith("b")
	whole.Products = append(whole.Products, rowWith("a").Products...)
	want := digestOf(model.NewHasher([]byte("salt")), &whole.Record)

	s := staged(t, rowWith("a", func(r *mappedRow) { r.LeftOut = true }), rowWith("b"))
	for identity, err := range s.Identities() {
		if err != nil || string(identity.Digest) != string(want[:]) {
			t.Errorf("a resumed job would take the key for a changed one: %v", err)
		}
	}
	if !s.Products["a"] || len(s.Warnings) > 0 {
		t.Errorf("the products are %v, and the warnings %v", s.Products, s.Warnings)
	}
}

func TestOwnersThatAreMergedByCaseAreNamed(t *testing.T) {
	row := func(written, key string) mappedRow {
		return rowWith("a", func(r *mappedRow) {
			r.writtenOwner = written
			r.Owner.Name = strings.ToLower(written)
			r.Key = sources.NewSecret(key)
		})
	}
	s := staged(t, row("Kim@Example.com", "k1"), row("Lee@example.com", "k2"), row("kim@example.com", "k3"), row("Lee@example.com", "k4"))
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0].Message, "Kim@Example.com and kim@example.com") {
		t.Errorf("the warnings are %v", s.Warnings)
	}
}
