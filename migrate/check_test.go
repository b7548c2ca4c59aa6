package migrate_test

import (
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func fromCSV(text string) sources.Source {
	return file.New([]string{"-"}, file.Options{Stdin: strings.NewReader(text)})
}

// reasons gives each item's reason by its line.
func reasons(t *testing.T, report *migrate.Report) map[int]sources.Reason {
	t.Helper()
	byLine := map[int]sources.Reason{}
	for item, err := range report.Items {
		if err != nil {
			t.Fatal(err)
		}
		byLine[item.Line] = item.Reason
	}
	return byLine
}

func TestRowsAreCheckedAgainstEachOther(t *testing.T) {
	const header = "appgroup,owner_status,app,app_status,app_attr.tier,key,status,products,expires_at\n"
	type lines = map[int]sources.Reason
	for name, c := range map[string]struct {
		rows    string
		mapping sources.Mapping
		want    lines
		keys    int
	}{
		"an identical row counts once": {rows: "g,,a,,,k1,,p;q,\ng,,a,,,k1,approved,q;p,", want: lines{2: "valid"}, keys: 1},
		"a key in two places":          {rows: "g,,a,,,k1,,p,\ng,,a,,,k2,,p,\nh,,a,,,k1,,p,", want: lines{2: "duplicate_key", 3: "valid", 4: "duplicate_key"}, keys: 2},
		"a key with two statuses":      {rows: "g,,a,,,k1,,p,\ng,,a,,,k1,revoked,p,", want: lines{2: "duplicate_key", 3: "duplicate_key"}, keys: 1},
		"a twin that is invalid":       {rows: "g,,a,,,k1,,p,\ng,,a,,,k1,revoked,p,someday", want: lines{2: "duplicate_key", 3: "invalid_expiry"}, keys: 1},
		"an app with two statuses":     {rows: "g,,a,revoked,,k1,,p,\ng,,b,,,k2,,p,\ng,,a,,,k3,,p,", want: lines{2: "rows_disagree", 3: "valid", 4: "rows_disagree"}, keys: 3},
		"an owner with two statuses":   {rows: "g,inactive,a,,,k1,,p,\ng,active,b,,,k2,,p,", want: lines{2: "rows_disagree", 3: "rows_disagree"}, keys: 2},
		"an invalid row's off is heard": {
			rows: "g,,a,revoked,,k1,,p,someday\ng,,a,,,k2,,p,", want: lines{2: "invalid_expiry", 3: "rows_disagree"}, keys: 2},
		"an attribute with two values": {rows: "g,,a,,1,k1,,p,\ng,,a,,2,k2,,p,", want: lines{2: "rows_disagree", 3: "rows_disagree"}, keys: 2},
		"an expired key":               {rows: "g,,a,,,k1,,p,2001-01-01T00:00:00Z\ng,,a,,,,,p,", want: lines{2: "expired", 3: "missing_key"}, keys: 2},
		"a twin that is left out": {
			rows:    "g,,a,,,k1,revoked,p,\ng,,a,,,k1,,p,\ng,,a,,,k2,revoked,p,",
			mapping: sources.Mapping{Select: sources.Selection{Statuses: []string{"approved"}}}, want: lines{3: "duplicate_key"}, keys: 1},
	} {
		t.Run(name, func(t *testing.T) {
			report, err := migrate.Check(t.Context(), migrate.Options{Source: fromCSV(header + c.rows + "\n"), Mapping: c.mapping})
			if err != nil {
				t.Fatal(err)
			}
			defer report.Close()
			if diff := cmp.Diff(c.want, reasons(t, report)); diff != "" || report.Summary.Keys != c.keys {
				t.Errorf("%d keys, want %d; reasons (-want +got):\n%s", report.Summary.Keys, c.keys, diff)
			}
		})
	}
}

func TestOwnersThatDifferInCaseAreNotMerged(t *testing.T) {
	report, err := migrate.Check(t.Context(), migrate.Options{
		Source: fromCSV("owner,app,key\nAcme,a,k1\nacme,b,k2\n"), Mapping: sources.Mapping{OwnerDomain: "example.com"},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	if got := reasons(t, report); got[2] != "name_collision" || got[3] != "name_collision" {
		t.Errorf("reasons by line: %v", got)
	}
}

func TestRowsOfAnAppPoolTheirDetails(t *testing.T) {
	var got []string
	report, err := migrate.Export(t.Context(), migrate.Options{Source: fromCSV(
		"developer,first_name,app,callback_url,app_attr.a,app_attr.b,key\n" +
			"d@example.com,,x,,1,,k1\nD@example.com,Dev,x,https://example.com,,2,k2\n"),
	}, func(records iter.Seq2[sources.Record, error]) error {
		for r, err := range records {
			if err != nil {
				return err
			}
			got = append(got, fmt.Sprint(r.Owner.FirstName, " ", r.App.CallbackURL, " ", r.App.Attributes))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	const want = "Dev https://example.com map[a:1 b:2]"
	if diff := cmp.Diff([]string{want, want}, got); diff != "" {
		t.Error(diff)
	}
}

func TestInventory(t *testing.T) {
	report, err := migrate.Check(t.Context(), migrate.Options{Source: fromCSV("appgroup,app,key,products\na,x,k1,p\nb,x,k2,p;q\nb,y,k3,\n")})
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	want := &migrate.Inventory{
		OwnerCount: 2, AppCount: 3, NoProduct: 1,
		Owners: []migrate.Tally{{Name: "b", Keys: 2}, {Name: "a", Keys: 1}}, Products: []migrate.Tally{{Name: "p", Keys: 2}, {Name: "q", Keys: 1}},
	}
	if diff := cmp.Diff(want, report.Inventory); diff != "" {
		t.Error(diff)
	}
}

func TestShiftedColumnsShowNoKey(t *testing.T) {
	const key, secret = "Zx81Qm4Lk29Vb7Nc", "shhhSecretWithoutAnyDigits"
	report, err := migrate.Check(t.Context(), migrate.Options{Source: fromCSV("appgroup,app,key,secret\n" +
		key + "," + secret + ",a@example.com,app\n" + "team,_" + key + ",my app," + secret + "\n" + "team," + key + ",," + secret + "\n" + "team,billing-service,a.b,\n" +
		"team," + key + "," + secret + "2,gold\n")})
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	shown := fmt.Sprint(report.Inventory)
	for item, err := range report.Items {
		shown += fmt.Sprintf("%#v %v", item, err)
	}
	if strings.Contains(shown, key) || strings.Contains(shown, secret) || !strings.Contains(shown, "billing-service") {
		t.Errorf("the report shows %s", shown)
	}
}
