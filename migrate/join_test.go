package migrate_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/migrate"
	"github.com/keyhaul/keyhaul/sources"
)

func TestAMappedFileHasItsRowsJoinedAndItsMergedOwnersNamed(t *testing.T) {
	report, err := migrate.Check(t.Context(), migrate.Options{
		Source: fromCSV("email,key,product\n" +
			"kim@example.com,k1,\nkim@example.com,k1,maps\nkim@example.com,k1,retired\nkim@example.com,k1,search\nKIM@example.com,k2,maps\n"),
		Mapping: sources.Mapping{DefaultProducts: []string{"basic"}, Products: map[string][]string{"retired": nil}},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer report.Close()
	if got := fmt.Sprint(report.Inventory.Products); got != "[{maps 2} {search 1}]" || report.Summary.Invalid > 0 {
		t.Errorf("the products are %s, and %d keys invalid", got, report.Summary.Invalid)
	}
	if got := fmt.Sprint(report.Warnings); !strings.Contains(got, "kim@example.com and KIM@example.com") {
		t.Errorf("the warnings are %s", got)
	}
}
