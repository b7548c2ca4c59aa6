package sources_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

// A tray is both a source of its records and a sink for more.
type tray struct {
	records  []sources.Record
	warnings []sources.Problem
}

func (t *tray) Read(_ context.Context, sink sources.Sink) error {
	for _, r := range t.records {
		if err := sink.Add(r); err != nil {
			return err
		}
	}
	return nil
}

func (t *tray) Add(r sources.Record) error {
	t.records = append(t.records, r)
	return nil
}

func (t *tray) Warn(p sources.Problem) { t.warnings = append(t.warnings, p) }

func mapped(t *testing.T, m sources.Mapping, r sources.Record) (sources.Record, []sources.Problem) {
	t.Helper()
	if r.Key.IsZero() && r.Name != "keyless" {
		r.Key = sources.NewSecret("k-1")
	}
	source, err := m.Apply(&tray{records: []sources.Record{r}})
	if err != nil {
		t.Fatal(err)
	}
	var out tray
	if err := source.Read(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	return out.records[0], out.warnings
}

func owned(kind sources.OwnerKind, owner, app string) sources.Record {
	return sources.Record{Owner: sources.Owner{Kind: kind, Name: owner}, App: sources.App{Name: app}}
}

func TestAddedProducts(t *testing.T) {
	gold := []sources.Grant{{Product: "gold"}}
	for name, c := range map[string]struct {
		record sources.Record
		want   string
	}{
		"after its own":     {sources.Record{Products: gold}, "[{gold approved} {open approved}]"},
		"after the default": {sources.Record{}, "[{basic approved} {open approved}]"},
		"already named":     {sources.Record{Products: []sources.Grant{{Product: "open", Status: sources.Revoked}}}, "[{open revoked}]"},
		"named by mapping":  {sources.Record{Products: []sources.Grant{{Product: "old", Status: sources.Pending}}}, "[{open pending}]"},
		"revoked key":       {sources.Record{Products: gold, Revoked: true}, "[{gold approved}]"},
		"revoked app":       {sources.Record{Products: gold, App: sources.App{Revoked: true}}, "[{gold approved}]"},
		"inactive owner":    {sources.Record{Products: gold, Owner: sources.Owner{Inactive: true}}, "[{gold approved}]"},
		"its own only":      {sources.Record{NoExtraProducts: true}, "[]"},
	} {
		got, _ := mapped(t, sources.Mapping{
			Owner:           "acme",
			Products:        map[string][]string{"old": {"open"}},
			DefaultProducts: []string{"basic"},
			AddProducts:     []string{"open", "open"},
		}, c.record)
		if products := fmt.Sprint(got.Products); products != c.want || got.Problem != nil {
			t.Errorf("%s: got %s and the problem %v, want %s", name, products, got.Problem, c.want)
		}
	}
}

func TestOwnersAndApps(t *testing.T) {
	fields := sources.Record{Name: "n", Fields: map[string]string{"team": "Blue", "tag.x": "y", "empty": ""}}
	for _, c := range []struct {
		mapping sources.Mapping
		record  sources.Record
		want    string
	}{
		{sources.Mapping{}, owned("", "A+b@Example.com", "x y"), "developer a+b@example.com/x y"},
		{sources.Mapping{}, owned("", "acme", ""), "appgroup acme/default"},
		{sources.Mapping{}, sources.Record{Name: "mobile"}, "appgroup mobile/mobile"},
		{sources.Mapping{}, sources.Record{}, "missing_owner"},
		{sources.Mapping{}, owned(sources.Developer, "acme", "x"), "invalid_owner"},
		{sources.Mapping{}, owned("", "a#b", "Café/EU"), "appgroup a-b-8187fc8f7f/Cafe-EU-b2b1147063"},
		{sources.Mapping{}, owned("", "..", "-"), "appgroup 5ec1f7e700/3973e022e9"},
		{sources.Mapping{OwnerDomain: "@Example.com"}, owned("", "Acme", "x"), "developer acme@example.com/x"},
		{sources.Mapping{OwnerDomain: "example.com"}, owned(sources.AppGroup, "Acme", "x"), "appgroup Acme/x"},
		{sources.Mapping{Owner: "o@example.com", App: "a"}, sources.Record{Name: "mobile"}, "developer o@example.com/a"},
		{sources.Mapping{Owner: "o@example.com", App: "a"}, owned("", "acme", "x"), "appgroup acme/x"},
		{sources.Mapping{OwnerTemplate: "{{.team}}@example.com", AppTemplate: `{{index . "tag.x"}}-{{first . "empty" "name"}}`}, fields, "developer blue@example.com/y-n"},
		{sources.Mapping{OwnerTemplate: "x{{.empty}}"}, fields, "template_failed"},
		{sources.Mapping{OwnerTemplate: `x{{index . "absent"}}`}, fields, "template_failed"},
	} {
		r, _ := mapped(t, c.mapping, c.record)
		got := fmt.Sprintf("%s %s/%s", r.Owner.Kind, r.Owner.Name, r.App.Name)
		if r.Problem != nil {
			got = string(r.Problem.Reason)
		}
		if got != c.want {
			t.Errorf("%+v gives %q, want %q", c.mapping, got, c.want)
		}
	}
}

func TestRewrittenNamesStayApartAndFit(t *testing.T) {
	seen := map[string]string{}
	for _, name := range []string{"a/b", "a:b", "a-b", "a//b", " a-b", "日本", "中国", strings.Repeat("x", 300), strings.Repeat("x", 301)} {
		r, _ := mapped(t, sources.Mapping{}, owned("", "o", name))
		if other, merged := seen[r.App.Name]; merged {
			t.Errorf("%q and %q both become %q", name, other, r.App.Name)
		}
		seen[r.App.Name] = name
		if again, _ := mapped(t, sources.Mapping{}, owned("", "o", r.App.Name)); again.App.Name != r.App.Name {
			t.Errorf("%q becomes %q, which is refused too", name, r.App.Name)
		}
		if reported := r.Warnings[0].Reason == "renamed"; reported != (r.App.Name != name) {
			t.Errorf("%q becomes %q, with the warnings %v", name, r.App.Name, r.Warnings)
		}
	}
}

func TestProducts(t *testing.T) {
	m := sources.Mapping{Products: map[string][]string{"old": {"a", "b"}, "label": nil, "twin": {"a"}}, DefaultProducts: []string{"basic"}}
	for want, grants := range map[string][]sources.Grant{
		"[{z approved} {a revoked} {b revoked}]": {{Product: "z"}, {Product: "old", Status: sources.Revoked}},
		"[{a approved} {b approved}]":            {{Product: "old"}, {Product: "twin"}},
		"[{basic approved}]":                     {{Product: "label"}},
		"invalid_status":                         {{Product: "old", Status: sources.Revoked}, {Product: "twin"}},
	} {
		r, unused := mapped(t, m, sources.Record{Name: "n", Products: grants})
		got := fmt.Sprint(r.Products)
		if r.Problem != nil {
			got = string(r.Problem.Reason)
		}
		if got != want || len(unused) == 0 || unused[0].Reason != "unused_mapping" {
			t.Errorf("%v gives %s and %v, want %s and a warning of unused entries", grants, got, unused, want)
		}
	}
}

func TestValidation(t *testing.T) {
	many := map[string]string{}
	for i := range 19 {
		many[fmt.Sprint(i)] = "x"
	}
	for _, c := range []struct {
		want   sources.Reason
		record sources.Record
	}{
		{"missing_key", sources.Record{Name: "keyless"}},
		{"invalid_key", sources.Record{Key: sources.NewSecret("do-not.show-me")}},
		{"invalid_key", sources.Record{Key: sources.NewSecret(strings.Repeat("k", 2049))}},
		{"invalid_key", sources.Record{Key: sources.NewSecret("create")}},
		{"invalid_secret", sources.Record{Secret: sources.NewSecret("do-not show-me")}},
		{"invalid_status", sources.Record{Products: []sources.Grant{{Product: "p", Status: "maybe"}}}},
		{"invalid_expiry", sources.Record{Lifetime: -time.Second}},
		{"too_large", sources.Record{App: sources.App{Attributes: many}}},
		{"too_large", sources.Record{Attributes: map[string]string{"a": strings.Repeat("v", 2049)}}},
	} {
		r, _ := mapped(t, sources.Mapping{Owner: "o"}, c.record)
		if r.Problem == nil || r.Problem.Reason != c.want || strings.Contains(r.Problem.Message, "show-me") {
			t.Errorf("the problem is %+v, want %s", r.Problem, c.want)
		}
	}
}

func TestSelection(t *testing.T) {
	record := sources.Record{Name: "Acme", Tags: []string{"team/[a]"}, Products: []sources.Grant{{Product: "old"}}, App: sources.App{Revoked: true}}
	for _, c := range []struct {
		selection sources.Selection
		taken     bool
	}{
		{sources.Selection{}, true},
		{sources.Selection{Owners: []string{"other", "*@EXAMPLE.com"}}, true},
		{sources.Selection{Owners: []string{"acme"}}, true},
		{sources.Selection{Owners: []string{"acm"}}, false},
		{sources.Selection{Products: []string{"old"}, Tags: []string{"team/[a]"}}, true},
		{sources.Selection{Products: []string{"new"}, Tags: []string{"t*"}}, true},
		{sources.Selection{Products: []string{"new"}, Tags: []string{"pilot"}}, false},
		{sources.Selection{Statuses: []string{"approved"}}, false},
		{sources.Selection{Statuses: []string{"revoked"}}, true},
	} {
		m := sources.Mapping{OwnerDomain: "example.com", Products: map[string][]string{"old": {"new"}}, Select: c.selection}
		if r, _ := mapped(t, m, record); r.LeftOut == c.taken {
			t.Errorf("%+v: taken is %v, want %v", c.selection, !r.LeftOut, c.taken)
		}
	}
}

func TestBadMappingIsRefused(t *testing.T) {
	for _, m := range []sources.Mapping{{OwnerDomain: "not a domain"}, {AppTemplate: "{{.name"}, {Select: sources.Selection{Statuses: []string{"live"}}}} {
		if _, err := m.Apply(&tray{}); err == nil {
			t.Errorf("%+v was accepted", m)
		}
	}
}
