package report_test

import (
	"fmt"
	"iter"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

var formats = []report.Format{report.Text, report.JSON, report.CSV, report.HTML}

func render(t testing.TB, format report.Format, r *migrate.Report, c report.Context) string {
	t.Helper()
	var out strings.Builder
	if err := report.Write(&out, format, r, c); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func contextOf(command report.Command) report.Context {
	return report.Context{
		Command: command, Org: "acme-prod", Sources: []string{"keys.csv"}, Rate: 80,
		Time: time.Date(2030, 3, 14, 21, 30, 0, 0, time.UTC), Version: "1.0.0",
	}
}

// An item builds a migrate.Item.
type item migrate.Item

func key(line int, owner, app string, outcome migrate.Outcome, code sources.Reason, message string) item {
	kind := sources.AppGroup
	if strings.Contains(owner, "@") {
		kind = sources.Developer
	}
	return item{
		Origin: sources.Origin{File: "keys.csv", Line: line}, Key: sources.NewSecret(wholeKey(line)).Masked(),
		Owner: owner, OwnerKind: kind, App: app, Outcome: outcome, Problem: sources.Problem{Reason: code, Message: message},
	}
}

func wholeKey(line int) string {
	hash := uint32(line) * 2654435761
	return fmt.Sprintf("%04x%024d%04x", hash>>16, line, hash&0xffff)
}

func newKey(line int, owner, app string) item {
	return key(line, owner, app, migrate.Create, reason.NotInOrg, "The key is not in the org.").
		change(migrate.OnKey, "exists", "", "yes").change(migrate.OnKey, "product.gold", "", "approved")
}

func (i item) change(on migrate.Level, field, from, to string) item {
	i.Changes = append(i.Changes, migrate.Change{On: on, Field: field, From: from, To: to})
	return i
}

func (i item) inNewApp() item { return i.change(migrate.OnApp, "exists", "", "yes") }

func (i item) ofNewOwner() item { return i.change(migrate.OnOwner, "exists", "", "yes").inNewApp() }

func (i item) field(name string) item {
	i.Field = name
	return i
}

func (i item) warn(code sources.Reason, message string) item {
	i.Warnings = append(i.Warnings, sources.Problem{Reason: code, Message: message})
	return i
}

// noKey makes a rollback's item about an app or an owner.
func (i item) noKey() item {
	i.Key, i.Origin = "", sources.Origin{}
	return i
}

func list(items ...item) iter.Seq2[migrate.Item, error] {
	return generate(len(items), func(n int) item { return items[n] })
}

func generate(count int, at func(int) item) iter.Seq2[migrate.Item, error] {
	return func(yield func(migrate.Item, error) bool) {
		for n := range count {
			if !yield(migrate.Item(at(n)), nil) {
				return
			}
		}
	}
}

func mixedPlan() *migrate.Report {
	duplicate := key(9, "billing", "invoices", migrate.Invalid, reason.DuplicateKey, "The key is also on line 14, in another app. Keep one.").field("key")
	twin := key(14, "logistics", "tracking", migrate.Invalid, reason.DuplicateKey, "The key is also on line 9, in another app. Keep one.").field("key")
	twin.Key = duplicate.Key
	unreadable := item{
		Origin: sources.Origin{File: "keys.csv", Line: 15}, Outcome: migrate.Invalid,
		Problem: sources.Problem{Reason: reason.MalformedRecord, Message: "The row has 9 cells and the header 7. Quote cells that hold a comma."},
	}
	return &migrate.Report{
		Summary: migrate.Summary{
			Keys: 13, Valid: 9, Invalid: 3, Expired: 1, Create: 3, Update: 2, Unchanged: 2, Conflict: 2,
			Owners: 1, Apps: 2, Writes: 15, Calls: 120, Seconds: 1.5,
		},
		Warnings: []sources.Problem{{Reason: reason.UnknownColumn, Message: "keys.csv: the column notes is ignored."}},
		Items: list(
			unreadable,
			key(2, "ada@example.com", "mobile", migrate.Invalid, reason.UnknownProduct, "The org has no product platinum.").field("products"),
			newKey(3, "ada@example.com", "mobile").ofNewOwner().change(migrate.OnApp, "callback_url", "", "https://example.com/back"),
			newKey(4, "ada@example.com", "mobile").ofNewOwner().change(migrate.OnApp, "callback_url", "", "https://example.com/back").
				change(migrate.OnKey, "status", "", "revoked").change(migrate.OnKey, "expires_at", "", "2031-01-01T00:00:00Z"),
			newKey(5, "ada@example.com", "web-shop").ofNewOwner().warn(reason.Renamed, "The app web/shop becomes web-shop."),
			key(6, "billing", "invoices", migrate.Update, reason.Differs, "The key differs.").
				change(migrate.OnKey, "product.gold", "approved", "revoked").change(migrate.OnKey, "attr.tier", "", "2").
				change(migrate.OnKey, "product.trial", "approved", ""),
			key(7, "billing", "invoices", migrate.Unchanged, reason.Equal, "The key is in the org.").
				warn(reason.ExtraAccess, "The org also gives it the product admin."),
			key(8, "billing", "invoices", migrate.Unchanged, reason.Equal, "The key is in the org."),
			duplicate,
			key(10, "billing", "reports", migrate.Update, reason.Differs, "The key differs.").
				change(migrate.OnKey, "secret", "", "").warn(reason.BrieflyDown, "The key is deleted and created again."),
			key(11, "logistics", "fleet", migrate.Conflict, reason.OffInOrg, "The app is revoked in the org.").change(migrate.OnApp, "status", "revoked", "approved"),
			key(12, "logistics", "fleet", migrate.Conflict, reason.OffInOrg, "The app is revoked in the org.").change(migrate.OnApp, "status", "revoked", "approved"),
			key(13, "logistics", "tracking", migrate.Expired, reason.Expired, "The key expired on 2029-12-31."),
			twin,
		),
	}
}

// largePlan has three keys an owner. Every 1,000th key is invalid, and the last is revoked.
func largePlan(keys int) *migrate.Report {
	invalid := keys / 1000
	return &migrate.Report{
		Summary: migrate.Summary{
			Keys: keys, Valid: keys - invalid, Invalid: invalid, Create: keys - invalid - 1, Update: 1,
			Owners: keys / 3, Apps: keys / 3, Writes: 3 * keys, Calls: 3 * keys, Seconds: float64(3*keys) / 80,
		},
		Items: generate(keys, func(n int) item {
			owner := fmt.Sprintf("client%06d@example.com", n/3)
			switch {
			case n == keys-1:
				return key(n+2, "zenith", "legacy", migrate.Update, reason.Differs, "The key differs.").change(migrate.OnKey, "status", "approved", "revoked")
			case n%1000 == 500:
				return key(n+2, owner, "shop", migrate.Invalid, reason.UnknownProduct, "The org has no product platinum.").field("products")
			}
			return newKey(n+2, owner, "shop").ofNewOwner()
		}),
	}
}

// awkward holds what would act in a terminal, a spreadsheet or a page.
const awkward = "=1+1</script><img src=x onerror=\"document.title='ran'\"><!--\x1b[2J\u009b31m\u202e\r\n+ forged\xff"

// awkwardReport has that text wherever a source or a user can put any.
func awkwardReport() (*migrate.Report, report.Context) {
	everywhere := func(outcome migrate.Outcome) item {
		i := key(2, awkward, awkward, outcome, reason.InvalidValue, awkward).field(awkward).warn(reason.Renamed, awkward)
		i.File, i.ID, i.Key = awkward, awkward, "=\x1b…\u202e"
		for _, on := range []migrate.Level{migrate.OnOwner, migrate.OnApp, migrate.OnKey} {
			i = i.change(on, "attr."+awkward, awkward, awkward)
		}
		return i
	}
	tallies := []migrate.Tally{{Name: awkward, Keys: 2}}
	c := contextOf("plan")
	c.Org, c.Sources, c.Next, c.Version = awkward, []string{awkward}, awkward, awkward
	return &migrate.Report{
		Summary:   migrate.Summary{Keys: 2, Valid: 2, Update: 1, Conflict: 1},
		Warnings:  []sources.Problem{{Reason: reason.UnknownColumn, Message: awkward}},
		Inventory: &migrate.Inventory{OwnerCount: 1, AppCount: 1, Owners: tallies, Products: tallies},
		Items:     list(everywhere(migrate.Update), everywhere(migrate.Conflict)),
	}, c
}
