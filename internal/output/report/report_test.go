package report_test

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/internal/output/report"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/migrate"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var update = flag.Bool("update", false, "rewrite the golden files")

func golden(t *testing.T, name, got string) {
	t.Helper()
	path := filepath.Join("testdata", name)
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(want), got); diff != "" {
		t.Errorf("%s differs; -update rewrites it (-want +got):\n%s", path, diff)
	}
}

type scenario struct {
	report  *migrate.Report
	context report.Context
	// verdict is the page's headline.
	verdict string
}

func scenarios() map[string]scenario {
	plan, check, apply, rollback := contextOf("plan"), contextOf("check"), contextOf("apply"), contextOf("rollback")
	plan.Next = "keyhaul apply keys.csv --org acme-prod"
	check.Org = ""
	apply.State, apply.Next = "interrupted", "keyhaul resume"
	rollback.Sources, rollback.DryRun = nil, true
	equal := key(2, "billing", "invoices", migrate.Unchanged, reason.Equal, "The key is in the org.")
	remove := func(line int, owner, app string, on migrate.Level) item {
		return key(line, owner, app, migrate.Remove, reason.CreatedByJob, "The job created it.").change(on, "exists", "yes", "")
	}
	return map[string]scenario{
		"plan": {mixedPlan(), plan, "5 of 13 keys need attention."},
		"settled": {&migrate.Report{Summary: migrate.Summary{Keys: 1, Valid: 1, Unchanged: 1}, Items: list(equal)},
			contextOf("plan"), "There is nothing to change."},
		"empty": {&migrate.Report{Items: list()}, contextOf("plan"), "There is no key to move."},
		"check": {&migrate.Report{
			Summary: migrate.Summary{Keys: 2, Valid: 2},
			Inventory: &migrate.Inventory{
				OwnerCount: 1, AppCount: 1, NoProduct: 1,
				Owners: []migrate.Tally{{Name: "billing", Keys: 2}}, Products: []migrate.Tally{{Name: "gold", Keys: 1}},
			},
			Items: list(
				key(2, "billing", "invoices", migrate.Valid, reason.Valid, "The record is valid."),
				key(3, "billing", "invoices", migrate.Valid, reason.Valid, "The record is valid.").warn(reason.NoProducts, "The products cell is empty."),
			),
		}, check, "All 2 keys are valid."},
		"apply": {&migrate.Report{
			Summary: migrate.Summary{Keys: 3, Valid: 3, Create: 1, Failed: 1, Pending: 1, Apps: 1, Writes: 5, Calls: 9, Seconds: 0.4},
			Items: list(
				newKey(2, "billing", "invoices").inNewApp(),
				key(3, "billing", "reports", migrate.Failed, reason.Refused, "Creating the app: 400, too many attributes.").inNewApp(),
				key(4, "logistics", "fleet", migrate.Pending, reason.NotReached, "The job has not reached it.").ofNewOwner(),
			),
		}, apply, "The job was interrupted. 1 of 3 keys needs attention."},
		"verify": {&migrate.Report{
			Summary: migrate.Summary{Keys: 3, Valid: 3, Unchanged: 1, Missing: 1, Different: 1, Calls: 200, Seconds: 125},
			Items: list(
				equal,
				key(3, "billing", "invoices", migrate.Different, reason.Differs, "The key differs.").
					change(migrate.OnKey, "product.admin", "approved", "").change(migrate.OnKey, "secret", "", ""),
				key(4, "billing", "reports", migrate.Missing, reason.NotInOrg, "The key is not in the org.").inNewApp().change(migrate.OnKey, "exists", "", "yes"),
			),
		}, contextOf("verify"), "2 of 3 keys need attention."},
		"rollback": {&migrate.Report{
			Summary: migrate.Summary{Keys: 3, Valid: 3, Remove: 1, Restore: 1, Keep: 1, Owners: 1, Apps: 1, Writes: 4, Calls: 4, Seconds: 0.05},
			Items: list(
				remove(2, "ada@example.com", "mobile", migrate.OnKey),
				remove(0, "ada@example.com", "mobile", migrate.OnApp).noKey(),
				remove(0, "ada@example.com", "", migrate.OnOwner).noKey(),
				key(3, "billing", "invoices", migrate.Restore, reason.ChangedByJob, "The job changed it.").change(migrate.OnKey, "product.gold", "approved", ""),
				key(4, "billing", "invoices", migrate.Keep, reason.RevocationKept, "The job revoked the key."),
				key(0, "billing", "reports", migrate.Keep, reason.InUse, "The app holds 1 key that was added since.").noKey(),
			),
		}, rollback, "1 of 3 keys will be removed."},
	}
}

func TestGoldenFiles(t *testing.T) {
	all := scenarios()
	for name, s := range all {
		golden(t, name+".txt", render(t, report.Text, s.report, s.context))
	}
	for _, name := range []string{"plan", "check", "apply", "empty"} {
		golden(t, name+".json", render(t, report.JSON, all[name].report, all[name].context))
	}
	plan := all["plan"]
	golden(t, "plan.csv", render(t, report.CSV, plan.report, plan.context))

	var closing strings.Builder
	if err := report.WriteSummary(&closing, plan.report, plan.context); err != nil {
		t.Fatal(err)
	}
	golden(t, "closing.txt", closing.String())
}

func TestPageOpensWithAVerdict(t *testing.T) {
	for name, s := range scenarios() {
		if page := render(t, report.HTML, s.report, s.context); !strings.Contains(page, `id="verdict">`+s.verdict+"<") {
			t.Errorf("%s: the page lacks the verdict %q", name, s.verdict)
		}
	}
}

func TestCapsLeaveRoomForEachOutcome(t *testing.T) {
	c := contextOf("plan")
	text := render(t, report.Text, largePlan(30_000), c)
	for _, want := range []string{"status: approved → revoked", "… and 29,949 more to create", "… and 20 more\n", "--all", "about 18m 45s at 80 calls a second"} {
		if !strings.Contains(text, want) {
			t.Errorf("the capped plan lacks %q", want)
		}
	}
	if got := strings.Count(text, "+ key "); got != 20 {
		t.Errorf("the capped plan shows %d new keys, want 20", got)
	}

	c.All = true
	text = render(t, report.Text, largePlan(30_000), c)
	for line, want := range map[string]int{"+ key ": 29_969, "+ developer ": 10_000, "no product platinum": 30, " more": 0, "--all": 0} {
		if got := strings.Count(text, line); got != want {
			t.Errorf("the whole plan has %q %d times, want %d", line, got, want)
		}
	}
}

func TestALargeOwnerIsShownOnce(t *testing.T) {
	c := contextOf("plan")
	c.All = true
	text := render(t, report.Text, &migrate.Report{Items: generate(3500, func(n int) item {
		if n >= 3000 {
			return key(n, "billing", "invoices", migrate.Invalid, reason.UnknownScope, "No product has the scope.")
		}
		return newKey(n, "billing", "invoices").ofNewOwner().change(migrate.OnApp, "attr.tier", "", "2")
	})}, c)
	for _, line := range []string{"appgroup billing\n", "app invoices\n", "attribute tier: 2\n"} {
		if got := strings.Count(text, line); got != 1 {
			t.Errorf("%q is shown %d times", line, got)
		}
	}
}

func TestColorChangesOnlyColor(t *testing.T) {
	c := contextOf("plan")
	want := render(t, report.Text, mixedPlan(), c)
	c.Color = true
	colored := render(t, report.Text, mixedPlan(), c)
	if colored == want {
		t.Error("the text has no color")
	}
	if diff := cmp.Diff(want, regexp.MustCompile("\x1b\\[[0-9;]+m").ReplaceAllString(colored, "")); diff != "" {
		t.Error(diff)
	}
}

func TestNamesStayText(t *testing.T) {
	r, c := awkwardReport()
	for _, format := range formats {
		out := render(t, format, r, c)
		if strings.ContainsAny(out, "\x1b\u009b\u202e\r") || strings.Contains(out, "\n+ forged") || !utf8.ValidString(out) {
			t.Errorf("%s lets a control character through:\n%q", format, out)
		}
	}

	var decoded struct{ Items []migrate.Item }
	if err := json.Unmarshal([]byte(render(t, report.JSON, r, c)), &decoded); err != nil {
		t.Fatal(err)
	}
	if got, want := decoded.Items[0].App, strings.ToValidUTF8(awkward, "\ufffd"); got != want {
		t.Errorf("JSON gives the app as %q, want %q", got, want)
	}

	rows, err := csv.NewReader(strings.NewReader(render(t, report.CSV, r, c))).ReadAll()
	if err != nil || len(rows) != 3 {
		t.Fatalf("the CSV has %d rows, want 3; error %v", len(rows), err)
	}
	for i, cell := range rows[1] {
		if strings.HasPrefix(cell, "=") {
			t.Errorf("the column %s holds a formula: %q", rows[0][i], cell)
		}
	}
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestErrorsAreNotLost(t *testing.T) {
	broken := errors.New("disk failure")
	c := contextOf("plan")
	c.All = true
	for _, format := range formats {
		if err := report.Write(failingWriter{broken}, format, mixedPlan(), c); !errors.Is(err, broken) {
			t.Errorf("%s to a failing writer: error %v", format, err)
		}
		// The items break off in the first pass, then in the second, until the format makes no more.
		for breakIn := 1; ; breakIn++ {
			r, passes := largePlan(11_000), 0
			items := r.Items
			r.Items = func(yield func(migrate.Item, error) bool) {
				if passes++; passes != breakIn {
					items(yield)
				} else if yield(migrate.Item(newKey(2, "billing", "invoices")), nil) {
					yield(migrate.Item{}, broken)
				}
			}
			err := report.Write(io.Discard, format, r, c)
			if passes < breakIn {
				break
			}
			if !errors.Is(err, broken) {
				t.Errorf("%s, with items that break off in pass %d: error %v", format, breakIn, err)
			}
		}
	}
}

func TestParseFormat(t *testing.T) {
	if got, err := report.ParseFormat("HTML"); got != report.HTML || err != nil {
		t.Errorf("HTML gives %q, %v", got, err)
	}
	if _, err := report.ParseFormat("xml"); err == nil || !strings.Contains(err.Error(), "text, json, csv or html") {
		t.Errorf("xml gives the error %v", err)
	}
}

func BenchmarkMillionKeys(b *testing.B) {
	for _, format := range formats {
		b.Run(string(format), func(b *testing.B) {
			for b.Loop() {
				if err := report.Write(io.Discard, format, largePlan(1_000_000), contextOf("plan")); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
