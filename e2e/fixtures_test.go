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
	"github.com/keyhaul/keyhaul/internal/sqlite"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// Each folder of testdata holds the files of one version, which every later one must open. They are never
// rewritten. For a new format, copy job.yaml to a new folder and name that with -write-fixtures.
var writeFixtures = flag.String("write-fixtures", "", "make the exports, report and checkpoints that this `folder` lacks")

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

// fixtureChanges alters every field that can be altered, in an org whose updates approve a revoked key.
var fixtureChanges = scene{
	quirks: sim.Quirks{UpdateApprovesKey: true},
	org: []string{
		"ada@example.com/shop/ended: gold, status=revoked",
		"bob@example.com/shop/grown: gold, scopes=read, attr.plan=free, attr.note=kept, app_attr.tier=1, owner_attr.crm=1",
		"team/api/cut: gold, silver",
		"team/web/revived: gold:revoked, status=revoked",
	},
	source: []string{
		"ada@example.com/shop/ended: gold, silver, status=revoked",
		"bob@example.com/shop/grown: gold, silver:revoked, partner tier, scopes=read;write, attr.plan=pro, " +
			"attr.note=kept, attr.new=1, app_attr.tier=2, callback_url=https://example.com/back, owner_attr.crm=2",
		"team/api/cut: gold, silver:revoked, status=revoked",
		"team/web/revived: gold",
	},
}

// fixtureExports are the files that the jobs read.
var fixtureExports = map[string]scene{"export.csv": fixtureJob, "changes.csv": fixtureChanges}

// A fixtureCheckpoint is that of a job on one of fixtureExports.
type fixtureCheckpoint struct {
	export string
	// killedAt is nil if the job finished.
	killedAt clitest.Moment
	// org is what the org had then, and rolledBack what a rollback leaves of it.
	org, rolledBack []string
	rollbackExit    int
}

var fixtureCheckpoints = map[string]fixtureCheckpoint{
	"on-hold.sqlite": {
		export:   "export.csv",
		killedAt: clitest.At(http.MethodPost, "silver?action=revoke"),
		org: []string{
			fixtureJob.end[0],
			"bob@example.com/shop/held: gold, silver, status=revoked, attr.note=kept, attr.plan=pro, app_attr.tier=2",
			fixtureJob.org[1],
		},
		rolledBack: fixtureJob.org,
	},
	// The update has approved the revoked key, and only the app's hold keeps it shut.
	"app-on-hold.sqlite": {
		export:     "changes.csv",
		killedAt:   clitest.At(http.MethodPost, clitest.Key("ended")+"?action=revoke"),
		org:        append([]string{"ada@example.com/shop/ended: gold, silver, app_status=revoked"}, fixtureChanges.org[1:]...),
		rolledBack: fixtureChanges.org,
	},
	// Only the source has the deleted key's value, so a rollback cannot bring it back.
	"replacing.sqlite": {
		export:       "export.csv",
		killedAt:     clitest.At(http.MethodPost, "zoe%40example.com/apps/shop/keys"),
		org:          []string{fixtureJob.end[0], fixtureJob.end[1], fixtureJob.end[2], "zoe@example.com/shop"},
		rolledBack:   []string{fixtureJob.org[0], "zoe@example.com/shop"},
		rollbackExit: 3,
	},
	"finished.sqlite": {export: "export.csv", org: fixtureJob.end, rolledBack: []string{fixtureJob.org[0], fixtureJob.end[3]}},
	// What the job revoked stays revoked.
	"changed.sqlite": {
		export:     "changes.csv",
		org:        fixtureChanges.source,
		rolledBack: []string{fixtureChanges.org[0], fixtureChanges.org[1], fixtureChanges.source[2], fixtureChanges.org[3]},
	},
}

// in gives the checkpoint as the version in this folder wrote it. From version 2 on, a job revokes before all else.
func (c fixtureCheckpoint) in(folder string) fixtureCheckpoint {
	const cut = 2
	if filepath.Base(folder) == "v1" || c.export != "changes.csv" {
		return c
	}
	c.org = slices.Replace(slices.Clone(c.org), cut, cut+1, fixtureChanges.source[cut])
	c.rolledBack = slices.Replace(slices.Clone(c.rolledBack), cut, cut+1, fixtureChanges.source[cut])
	return c
}

// fixtureWorld has the folder's files. The org is its own proxy, so that its address is the same in every run.
func fixtureWorld(t *testing.T, folder string, job scene, org []string) *clitest.World {
	w := clitest.New(t, sim.Config{Quirks: job.quirks})
	w.Org.SetClockOffset(time.Until(fixtureTime))
	w.Seed(clitest.Owners(org...)...)
	w.Guard(clitest.Owners(job.org...), job.ending())
	w.Env["HTTP_PROXY"] = w.URL
	delete(w.Env, "KEYHAUL_ENDPOINT")
	if err := os.CopyFS(w.Dir, os.DirFS(folder)); err != nil {
		t.Fatal(err)
	}
	return w
}

// applyExport reads the export from stdin, so that neither the checkpoint nor the report holds a path.
func applyExport(w *clitest.World, export string, flags ...string) *clitest.Process {
	p := w.Command(append([]string{"apply", "-", "--config", "job.yaml", "--yes"}, flags...)...)
	p.Stdin = strings.NewReader(w.Read(export))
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
			w := fixtureWorld(t, folder, fixtureJob, fixtureJob.org)
			w.Run("apply", "--config", "job.yaml", "--yes").Expect(0)
			w.ExpectOrg(fixtureJob.ending())
		})
		for file, then := range fixtureCheckpoints {
			t.Run(folder+"/"+file, func(t *testing.T) { then.in(folder).test(t, folder, file) })
		}
		t.Run(folder+"/finished job", func(t *testing.T) {
			t.Parallel()
			w := fixtureWorld(t, folder, fixtureJob, fixtureJob.end)
			w.Run("status", "--checkpoint", "finished.sqlite").Expect(0, "finished", "2 created", "2 updated")
			w.ExpectNoWrites(func() { w.Run("resume", "export.csv", "--checkpoint", "finished.sqlite").Expect(0, "4 keys") })
		})
		t.Run(folder+"/report", func(t *testing.T) {
			t.Parallel()
			w := fixtureWorld(t, folder, fixtureJob, fixtureJob.org)
			report := applyExport(w, "export.csv", "--format", "json").Start().Wait().Expect(0).Stdout
			expectReportKeeps(t, "report", decodeReport(t, w.Read("report.json")), decodeReport(t, report))
		})
	}
}

func (c fixtureCheckpoint) test(t *testing.T, folder, file string) {
	t.Parallel()
	job := fixtureExports[c.export]
	t.Run("status and resume", func(t *testing.T) {
		t.Parallel()
		w := fixtureWorld(t, folder, job, c.org)
		before := w.Read(file)
		status := w.Run("status", "--checkpoint", file).Expect(0, "4 keys")
		if c.killedAt != nil {
			status.Expect(0, "interrupted", "[on_hold]")
		}
		// The version that wrote it may still be in use.
		if w.Read(file) != before {
			t.Error("status has changed the file")
		}

		w.Run("resume", c.export, "--checkpoint", file).Expect(0, "4 keys")
		w.ExpectOrg(job.ending())
		expectViewsAnswer(w, file)
	})
	t.Run("rollback", func(t *testing.T) {
		t.Parallel()
		w := fixtureWorld(t, folder, job, c.org)
		w.Run("rollback", "--yes", "--checkpoint", file, "--retry-for", "200ms").Expect(c.rollbackExit)
		w.ExpectOrg(clitest.Owners(c.rolledBack...))
	})
}

// expectViewsAnswer takes the checkpoint of a finished job, and reads every column of each view.
func expectViewsAnswer(w *clitest.World, file string) {
	const keyColumns = "file, line, source_id, masked_key, owner_kind, owner, app, outcome, reason, field, message"
	db, err := sqlite.Open(w.Path(file))
	must(w.T, err)
	defer db.Close()
	for query, want := range map[string]int{
		"SELECT count(*) FROM (SELECT " + keyColumns + " FROM keys)":                                    4,
		"SELECT count(*) FROM (SELECT " + keyColumns + " FROM problems)":                                0,
		"SELECT sum(keys) FROM progress WHERE outcome IN ('create', 'update', 'unchanged')":             4,
		"SELECT count(*) > 0 FROM (SELECT at, action, owner_kind, owner, app, masked_key FROM changes)": 1,
	} {
		var got int
		must(w.T, db.QueryRow(query).Scan(&got))
		if got != want {
			w.T.Errorf("%s gives %d, want %d", query, got, want)
		}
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

// makeFixtures adds the files that the folder lacks.
func makeFixtures(t *testing.T, folder string) {
	add := func(name string, content func() string) {
		path := filepath.Join(folder, name)
		if _, err := os.Stat(path); err != nil {
			must(t, os.WriteFile(path, []byte(content()), 0o644))
		}
	}
	for file, job := range fixtureExports {
		add(file, func() string {
			source := strings.NewReader(sample.CSV(clitest.Owners(job.source...)))
			return clitest.New(t, sim.Config{}).RunWith(source, "export", "-", "--out", "-").Expect(0).Stdout
		})
	}
	for file, then := range fixtureCheckpoints {
		add(file, func() string { return then.in(folder).make(t, folder) })
	}
	add("report.json", func() string {
		w := fixtureWorld(t, folder, fixtureJob, fixtureJob.org)
		return applyExport(w, "export.csv", "--format", "json").Start().Wait().Expect(0).Stdout
	})
}

func (c fixtureCheckpoint) make(t *testing.T, folder string) string {
	job := fixtureExports[c.export]
	w := fixtureWorld(t, folder, job, job.org)
	if c.killedAt == nil {
		applyExport(w, c.export).Start().Wait().Expect(0)
	} else {
		w.Pause(applyExport(w, c.export), c.killedAt).Kill()
	}
	w.ExpectOrg(clitest.Owners(c.org...))
	// The settings name the job file by its whole path.
	runSQL(w, "keyhaul.db", fmt.Sprintf("UPDATE job SET settings = replace(settings, '%s', '/jobs'); VACUUM", w.Dir))
	runSQL(w, "keyhaul.db", "PRAGMA wal_checkpoint(TRUNCATE)")
	return w.Read("keyhaul.db")
}
