package reason

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryCodeIsDescribed(t *testing.T) {
	var declared []string
	for _, match := range regexp.MustCompile(`= "(\w+)"`).FindAllStringSubmatch(read(t, "reason.go"), -1) {
		declared = append(declared, match[1])
	}
	slices.Sort(declared)
	if diff := cmp.Diff(declared, slices.Sorted(maps.Keys(descriptions))); diff != "" {
		t.Errorf("-reason.go +describe.go:\n%s", diff)
	}
}

func TestTheManualAgrees(t *testing.T) {
	_, tables, _ := strings.Cut(read(t, "../../docs/reports.md"), "## Reason codes")
	documented := map[string]Description{}
	for _, row := range regexp.MustCompile("\\| `(\\w+)` \\| (.+) \\| (.+) \\|").FindAllStringSubmatch(tables, -1) {
		documented[row[1]] = Description{Cause: row[2], Mend: strings.ReplaceAll(row[3], "`", "")}
	}
	if diff := cmp.Diff(descriptions, documented); diff != "" {
		t.Errorf("-describe.go +docs/reports.md:\n%s", diff)
	}
}
