package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// Each folder of testdata holds the files of one version, which every later one must open. They are never
// rewritten. For a new format, copy job.yaml to a new folder and name that with -write-fixtures.
var writeFixtures = flag.String("write-fixtures", "", "make the export, the report and the checkpoints in this `folder`")

// The org's clock when the fixtures were made. A rollback compares it with the journal.
var fixtureTime = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

var fixtureJob = scene{
	org: []string{
		"bob@example.com/shop/held: gold, attr.note=kept, app_attr.tier=1",
		"zoe@example.com/shop/rekeyed: gold, silver, secret=former, attr.note=kept",
	},
	source: []string{
		"ada@example.com/shop/made: gold, scopes=read, expires_at=2090-01-01",
		"bob@example.com/shop/held: gold, silver:revoked, attr.plan=pro, app_attr.tier=2",
		"team/api/waiting: partner tier:pending, status=revoked",
		"zoe@example.com/shop/rekeyed: gold",
	},
	end: []string{
		"ada@example.com/shop/made: gold, scopes=read, expires_at=2090-01-01",
		"bob@example.com/shop/held: gold, silver:revoked, attr.note=kept, attr.plan=pro, app_attr.tier=2",
		"team/api/waiting: partner tier:pending, status=revoked",
		"zoe@example.com/shop/rekeyed: gold, silver, attr.note=kept",
	},
}

// fixtureCheckpoints say where each job was killed, and what the org had then.
var fixtureCheckpoints = map[string]struct {
	killedAt clitest.Moment
	org      []string
}{
	"on-hold.sqlite": {clitest.At(http.MethodPost, "silver?action=revoke"), []string{
		fixtureJob.end[0],
		"bob@example.com/shop/held: gold, silver, status=revoked, attr.note=kept, attr.plan=pro, app_attr.tier=2",
		fixtureJob.org[1],
	}},
	"replacing.sqlite": {clitest.At(http.MethodPost, "zoe%40example.com/apps/shop/keys"), []string{
		fixtureJob.end[0], fixtureJob.end[1], fixtureJob.end[2], "zoe@example.com/shop",
	}},
}

// fixtureWorld has the folder's files. The org is its own proxy, so that its address is the same in every run.
func fixtureWorld(t *testing.T, folder string, org []string) *clitest.World {
	w := clitest.New(t, sim.Config{})
	w.Org.SetClockOffset(time.Until(fixtureTime))
	w.Seed(clitest.Owners(org...)...)
	w.Guard(fixtureJob.ending())
	w.Env["HTTP_PROXY"] = w.URL
	delete(w.Env, "KEYHAUL_ENDPOINT")
	if err := os.CopyFS(w.Dir, os.DirFS(folder)); err != nil {
		t.Fatal(err)
	}
	return w
}

// applyExport reads the export from stdin, so that neither the checkpoint nor the report holds a path.
func applyExport(w *clitest.World, flags ...string) *clitest.Process {
	p := w.Command(append([]string{"apply", "-", "--config", "job.yaml", "--yes"}, flags...)...)
	p.Stdin = strings.NewReader(w.Read("export.csv"))
	return p
}

func TestFilesOfEarlierVersionsStillWork(t *testing.T) {
	t.Parallel()
	if *writeFixtures != "" {
		makeFixtures(t, *writeFixtures)
	}
	folders, _ := filepath.Glob("testdata/v*")
	if len(folders) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, folder := range folders {
		t.Run(folder+"/job file and export", func(t *testing.T) {
			t.Parallel()
			w := fixtureWorld(t, folder, fixtureJob.org)
			w.Run("apply", "--config", "job.yaml", "--yes").Expect(0)
			w.ExpectOrg(fixtureJob.ending())
		})
		for file, then := range fixtureCheckpoints {
			t.Run(folder+"/resume "+file, func(t *testing.T) {
				t.Parallel()
				w := fixtureWorld(t, folder, then.org)
				w.Run("status", "--checkpoint", file).Expect(0, "interrupted", "4 keys", "[on_hold]")
				w.Run("resume", "export.csv", "--checkpoint", file).Expect(0, "4 keys")
				w.ExpectOrg(fixtureJob.ending())
			})
		}
		t.Run(folder+"/rollback", func(t *testing.T) {
			t.Parallel()
			w := fixtureWorld(t, folder, fixtureCheckpoints["on-hold.sqlite"].org)
			w.Run("rollback", "--yes", "--checkpoint", "on-hold.sqlite").Expect(0)
			w.ExpectOrg(clitest.Owners(fixtureJob.org...))
		})
		t.Run(folder+"/finished job", func(t *testing.T) {
			t.Parallel()
			w := fixtureWorld(t, folder, fixtureJob.end)
			w.Run("status", "--checkpoint", "finished.sqlite").Expect(0, "finished", "2 created", "2 updated")
			w.ExpectNoWrites(func() { w.Run("resume", "export.csv", "--checkpoint", "finished.sqlite").Expect(0, "4 keys") })
		})
		t.Run(folder+"/report", func(t *testing.T) {
			t.Parallel()
			w := fixtureWorld(t, folder, fixtureJob.org)
			report := applyExport(w, "--format", "json").Start().Wait().Expect(0).Stdout
			expectReportKeeps(t, "report", decodeReport(t, w.Read("report.json")), decodeReport(t, report))
		})
	}
}

// decodeReport uses no type of keyhaul's, in which a renamed field would go unnoticed.
func decodeReport(t *testing.T, text string) (report any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &report); err != nil {
		t.Fatal(err)
	}
	return report
}

// looseReportFields must keep their type, but their value may differ between runs or versions.
var looseReportFields = []string{"message", "seconds", "calls", "writes"}

// expectReportKeeps fails unless a script finds in the current report all that it found in the earlier one.
// Fields may be added.
func expectReportKeeps(t *testing.T, path string, earlier, current any) {
	t.Helper()
	if fmt.Sprintf("%T", earlier) != fmt.Sprintf("%T", current) {
		t.Errorf("%s is %#v, and was %#v", path, current, earlier)
		return
	}
	switch earlier := earlier.(type) {
	case map[string]any:
		for name, value := range earlier {
			expectReportKeeps(t, path+"."+name, value, current.(map[string]any)[name])
		}
	case []any:
		current := current.([]any)
		if len(current) != len(earlier) {
			t.Errorf("%s has %d elements, and had %d", path, len(current), len(earlier))
			return
		}
		for i := range earlier {
			expectReportKeeps(t, fmt.Sprintf("%s[%d]", path, i), earlier[i], current[i])
		}
	default:
		field := path[strings.LastIndex(path, ".")+1:]
		if current != earlier && !slices.Contains(looseReportFields, field) {
			t.Errorf("%s is %#v, and was %#v", path, current, earlier)
		}
	}
}

func makeFixtures(t *testing.T, folder string) {
	keep := func(name, content string) {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	source := strings.NewReader(sample.CSV(clitest.Owners(fixtureJob.source...)))
	export := clitest.New(t, sim.Config{}).RunWith(source, "export", "-", "--out", "-").Expect(0).Stdout
	keep("export.csv", export)

	for file, then := range fixtureCheckpoints {
		w := fixtureWorld(t, folder, fixtureJob.org)
		w.Pause(applyExport(w), then.killedAt).Kill()
		w.ExpectOrg(clitest.Owners(then.org...))
		runSQL(w, "keyhaul.db", "PRAGMA wal_checkpoint(TRUNCATE)")
		keep(file, w.Read("keyhaul.db"))
	}

	w := fixtureWorld(t, folder, fixtureJob.org)
	keep("report.json", applyExport(w, "--format", "json").Start().Wait().Expect(0).Stdout)
	keep("finished.sqlite", w.Read("keyhaul.db"))
}
