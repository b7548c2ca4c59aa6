package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/sqlite"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// runOnFullDisk lets no file grow beyond so many KiB.
func runOnFullDisk(w *clitest.World, kib int, args ...string) clitest.Result {
	p := w.Command(args...)
	p.Path, p.Args = "/bin/sh", append([]string{"sh", "-c", fmt.Sprintf(`ulimit -f %d && exec "$0" "$@"`, 2*kib)}, p.Args...)
	return p.Start().Wait()
}

func runSQL(w *clitest.World, file, statement string) {
	w.T.Helper()
	db, err := sqlite.Open(w.Path(file))
	if err != nil {
		w.T.Fatal(err)
	}
	defer db.Close()
	if _, err := db.Exec(statement); err != nil {
		w.T.Fatal(err)
	}
}

func TestAFullDiskUnderTheCheckpoint(t *testing.T) {
	t.Parallel()
	// From too little for its schema, through its plan, to well into the journal.
	for _, kib := range []int{0, 8, 36, 48, 64, 128, 256} {
		t.Run(fmt.Sprint(kib, " KiB"), func(t *testing.T) {
			t.Parallel()
			w := clitest.New(t, sim.Config{})
			owners := sample.Mixed(8, 40)
			w.File("keys.csv", sample.CSV(owners))
			w.Guard(owners)

			next := []string{"apply", "keys.csv", "--yes", "--workers", "2"}
			if result := runOnFullDisk(w, kib, next...).Expect(1, "keyhaul.db", "disk is full"); strings.Contains(result.Stderr, "keyhaul resume") {
				next = []string{"resume"}
			} else if writes := w.Org.Stats().Writes; writes > 0 {
				t.Errorf("after %d writes, it does not say how to go on:\n%s", writes, result.Stderr)
			}
			w.Run(next...).Expect(0)
			w.ExpectOrg(owners)
			// No write went out that the journal lacks.
			w.Run("rollback", "--yes").Expect(0)
			w.ExpectOrg(nil)
		})
	}
}

// bulkyOwners have keys that have expired, and so cost no call.
func bulkyOwners() []sim.Owner {
	var lines []string
	for i := range 400 {
		lines = append(lines, fmt.Sprintf("old team/api/old%d: gold, expires_at=2001-01-01", i))
	}
	return clitest.Owners(lines...)
}

// bulkySource is small, yet makes the staging file outgrow its cache and reach the disk:
// its first row has attributes for the owner and the app, which every staged row repeats.
func bulkySource(owners []sim.Owner) string {
	header, first := "appgroup,app,key,secret,products,expires_at", ""
	for n := range 16 {
		header += fmt.Sprintf(",app_attr.a%d,owner_attr.o%[1]d", n)
		first += strings.Repeat(","+strings.Repeat("x", 2000), 2)
	}
	rows := []string{header}
	for _, key := range owners[0].Apps[0].Keys {
		rows = append(rows, "old team,api,"+key.Key+","+key.Secret+",gold,2001-01-01"+first)
		first = strings.Repeat(",", 32)
	}
	return strings.Join(rows, "\n") + "\n"
}

func TestAFullDiskUnderTheStagingFile(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	w.File("expired.csv", bulkySource(bulkyOwners()))
	w.File("keys.csv", sample.CSV(threePlainKeys.ending()))

	command := []string{"apply", "expired.csv", "keys.csv", "--yes"}
	w.ExpectNoWrites(func() { runOnFullDisk(w, 512, command...).Expect(1, "staging file", "TMPDIR") })
	w.Run(command...).Expect(0, "400 expired")
	w.ExpectOrg(threePlainKeys.ending())
}

func TestAFullDiskUnderTheReportKeepsTheOldOne(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	w.File("plan.html", "signed")
	runOnFullDisk(w, 1, "plan", "keys.csv", "--out", "plan.html").Expect(1, "could not be written")
	if files, _ := os.ReadDir(w.Dir); w.Read("plan.html") != "signed" || len(files) != 2 {
		t.Errorf("the folder now holds %v", files)
	}
}

func TestACheckpointThatCannotBeUsedIsLeftAlone(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		spoil func(*clitest.World)
		says  string
	}{
		"cut off": {func(w *clitest.World) { w.File("keyhaul.db", w.Read("keyhaul.db")[:9000]) }, "damaged"},
		"scribbled on": {func(w *clitest.World) {
			whole := w.Read("keyhaul.db")
			w.File("keyhaul.db", whole[:8192]+strings.Repeat("?", len(whole)-8192))
		}, "damaged"},
		"no database":       {func(w *clitest.World) { w.File("keyhaul.db", strings.Repeat("notes\n", 100)) }, "no checkpoint"},
		"another program's": {func(w *clitest.World) { runSQL(w, "keyhaul.db", "PRAGMA application_id = 7") }, "other program"},
		"a newer version's": {func(w *clitest.World) { runSQL(w, "keyhaul.db", "PRAGMA user_version = 999") }, "upgrade keyhaul"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			job := w.PauseAt(clitest.AtWrite(5), s.command("apply")...)
			job.Signal(os.Interrupt)
			job.Await("Stopping")
			job.Continue().Expect(130)
			tc.spoil(w)

			before := w.Read("keyhaul.db")
			w.ExpectNoWrites(func() {
				for _, command := range [][]string{s.command("apply"), {"resume"}, {"status"}, {"rollback", "--yes"}} {
					w.Run(command...).Expect(1, "keyhaul.db", tc.says)
				}
				w.Run(s.command("plan")...).Expect(0, "not consulted")
			})
			if w.Read("keyhaul.db") != before {
				t.Error("the file was changed")
			}
			w.Run(s.command("apply", "--checkpoint", "new.db")...).Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}

func TestARunningJobCanBeWatchedButNotJoined(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	if err := os.Symlink("keyhaul.db", w.Path("link.db")); err != nil {
		t.Fatal(err)
	}
	job := w.PauseAt(clitest.AtWrite(7), s.command("apply", "--timeout", "1h")...)

	result := w.Run("status", "--format", "json").Expect(0)
	result.ExpectKey("first", "create", "not_in_org")
	result.ExpectKey("second", "pending", "not_reached")
	if state := result.Report().State; state != "running" {
		t.Errorf("the job is %s", state)
	}
	for _, command := range [][]string{s.command("apply"), {"resume"}, {"rollback", "--yes"}, {"resume", "--checkpoint", "link.db"}} {
		w.Run(command...).Expect(1, "in use by another keyhaul")
	}
	for _, file := range []string{"keyhaul.db", "keyhaul.db-wal"} {
		if info, err := os.Stat(w.Path(file)); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", file, info, err)
		}
	}

	job.Continue().Expect(0)
	w.ExpectOrg(s.ending())
	w.Run("status").Expect(0, "finished", "3 created")
}

func TestACheckpointServesOneTarget(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w, other := s.applied(t), clitest.New(t, sim.Config{})
	for _, command := range [][]string{s.command("apply"), {"resume"}, {"rollback", "--yes"}} {
		w.Run(append(command, "--org", "other")...).Expect(1, `belongs to org "demo"`)
		w.Run(append(command, "--endpoint", other.URL)...).Expect(1, `belongs to org "demo"`)
	}
	if calls := other.Org.Stats().Calls; calls > 0 {
		t.Errorf("the other org got %d calls", calls)
	}
	w.Run("resume", "--endpoint", w.URL+"/v1/").Expect(0)
}

func TestCommandsThatNeedACheckpointMakeNone(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	for _, command := range [][]string{{"resume"}, {"status"}, {"rollback", "--yes"}} {
		w.Run(command...).Expect(1, "no job in the checkpoint keyhaul.db")
	}
	if files, _ := os.ReadDir(w.Dir); len(files) > 0 {
		t.Errorf("the folder now holds %v", files)
	}
}
