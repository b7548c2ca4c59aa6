package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestAnExportMigratesAsItsSourceDoes(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"csv", "json", "jsonl"} {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			w := clitest.New(t, sim.Config{})
			owners, file := sample.Mixed(9, 30), "export."+format
			w.File("keys.csv", sample.CSV(owners))
			w.Guard(owners)
			// A file that is there, and open to all, must not lend the export its mode.
			if err := os.Chmod(w.Path(w.File(file, "old")), 0o644); err != nil {
				t.Fatal(err)
			}

			w.Run("export", "keys.csv", "--out", file).Expect(0, "Wrote 30 keys")
			if info, err := os.Stat(w.Path(file)); err != nil || info.Mode().Perm() != 0o600 {
				t.Errorf("the export is %v (%v)", info, err)
			}
			piped := w.Run("export", file, "--out", "-", "--format", format).Expect(0).Stdout
			if piped != w.Read(file) {
				t.Errorf("the export of the export differs:\n%s\n%s", w.Read(file), piped)
			}
			w.RunWith(strings.NewReader(piped), "apply", "-", "--yes").Expect(0)
			w.ExpectOrg(owners)
		})
	}
}

func TestExportLeavesOutInvalidKeysOrWritesNothing(t *testing.T) {
	t.Parallel()
	w := oneOfEachOutcome.stage(t)
	w.Run("export", "keys.csv").Expect(1, "--out")
	w.Run("export", "keys.csv", "--out", "keys.csv").Expect(1, "would overwrite")
	w.Run("export", "keys.csv", "--out", "all.csv", "--strict").Expect(3, "Nothing was written")
	if files, _ := os.ReadDir(w.Dir); len(files) != 1 {
		t.Errorf("the folder now holds %v", files)
	}
	w.Run("export", "keys.csv", "--out", "all.csv").Expect(3, "invalid_status")
	w.Run("check", "all.csv").Expect(0, "5 keys: 4 valid, 1 expired")
}
