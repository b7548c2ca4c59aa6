package file_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

func TestASelectionTakesEveryInvalidRowThatMayMatch(t *testing.T) {
	const header = "developer,app,key,status,app_status,products,tags,expires_at\n"
	var (
		gold     = sources.Selection{Products: []string{"gold"}}
		pilot    = sources.Selection{Tags: []string{"pilot"}}
		ada      = sources.Selection{Owners: []string{"ada@example.com"}}
		revoked  = sources.Selection{Statuses: []string{"revoked"}}
		approved = sources.Selection{Statuses: []string{"approved"}}
	)
	for _, tc := range []struct {
		name, row string
		selection sources.Selection
		taken     bool
	}{
		{"the product", "bob@example.com,shop,k1,aproved,,gold,,", gold, true},
		{"the product once mapped", "bob@example.com,shop,k1,aproved,,legacy,,", gold, true},
		{"unreadable products", "bob@example.com,shop,k1,,,silver:maybe,,", gold, true},
		{"unreadable products behind another fault", "bob@example.com,shop,k1,aproved,,silver:maybe,,", gold, true},
		{"slipped cells", "shop,k1,approved,,silver,,,soon", gold, true},
		{"another product", "bob@example.com,shop,k1,aproved,,silver,,", gold, false},
		{"another product and no owner", ",shop,k1,,,silver,,", gold, false},
		{"no product", "bob@example.com,shop,k1,aproved,,,,", gold, false},

		{"the tag", "bob@example.com,shop,k1,,,gold,pilot,soon", pilot, true},
		{"unreadable tags", "bob@example.com,shop,k1,,,gold,[{}],", pilot, true},
		{"no tag", "bob@example.com,shop,k1,,,gold:maybe,,", pilot, false},

		{"an owner that is no e-mail", "ada.example.com,shop,k1,,,gold,,", ada, true},
		{"no owner", ",shop,k1,,,gold,,", ada, true},
		{"another owner", "bob@example.com,shop,k1,aproved,,gold,,", ada, false},

		{"an unreadable status", "bob@example.com,shop,k1,revokd,,gold,,", revoked, true},
		{"an unreadable status behind another fault", "bob@example.com,shop,***,revokd,,gold,,", revoked, true},
		{"another status", "bob@example.com,shop,k1,approved,,gold,,soon", revoked, false},
		{"an unreadable status in a revoked app", "bob@example.com,shop,k1,aproved,revoked,gold,,", approved, false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			mapping := sources.Mapping{Products: map[string][]string{"legacy": {"gold"}}, Select: tc.selection}
			record := readMapped(t, mapping, header+tc.row).records[0]
			if record.Problem == nil || record.LeftOut == tc.taken {
				t.Errorf("taken is %v, want %v; the problem is %v", !record.LeftOut, tc.taken, record.Problem)
			}
		})
	}
}

func TestAnInvalidRowsProductsAreMatchedAndNotKept(t *testing.T) {
	got := readMapped(t, sources.Mapping{}, "appgroup,key,status,products\nteam,k1,maybe,"+canary+"+/=\n")
	if shown := fmt.Sprint(got.records, got.warnings); strings.Contains(shown, canary) {
		t.Errorf("the cell shows in %s", shown)
	}
}

func readMapped(t *testing.T, mapping sources.Mapping, text string) result {
	t.Helper()
	source, err := mapping.Apply(file.New([]string{"-"}, file.Options{Stdin: strings.NewReader(text)}))
	if err != nil {
		t.Fatal(err)
	}
	var r result
	if err := source.Read(t.Context(), &r); err != nil {
		t.Fatal(err)
	}
	return r
}
