package e2e

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runUnprivileged is Run for a test of permissions, which do not bind root. There it runs a copy of the binary as nobody.
func runUnprivileged(w *clitest.World, args ...string) clitest.Result {
	const nobody = 65534
	p := w.Command(args...)
	if os.Geteuid() == 0 {
		binary := filepath.Join(w.TempDir, "keyhaul")
		if _, err := os.Stat(binary); err != nil {
			must(w.T, os.Link(p.Path, binary))
		}
		p.Path = binary
		must(w.T, os.Chmod(filepath.Dir(w.Dir), 0o755))
		must(w.T, os.Chmod(w.TempDir, 0o777))
		p.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return p.Start().Wait()
}

// filesIn returns the content of each of the files in the working folder.
func filesIn(w *clitest.World) map[string]string {
	files := map[string]string{}
	must(w.T, filepath.WalkDir(w.Dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			name := strings.TrimPrefix(path, w.Dir+"/")
			files[name] = w.Read(name)
		}
		return err
	}))
	return files
}

func TestAReadOnlyCheckpointCanBeRead(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	kill := func(w *clitest.World) { w.PauseAt(clitest.AtWrite(11), s.command("apply")...).Kill() }
	jobs := map[string]func(*clitest.World){
		"finished": func(w *clitest.World) { w.Run(s.command("apply", "--select-owner", "*@*")...).Expect(0) },
		"killed":   kill,
		"killed, and copied without its index": func(w *clitest.World) {
			kill(w)
			must(w.T, os.Remove(w.Path("keyhaul.db-shm")))
		},
	}
	places := map[string]struct{ folder, files os.FileMode }{
		"folder": {0o555, 0o666},
		"file":   {0o777, 0o444},
		"both":   {0o555, 0o444},
	}
	for job, run := range jobs {
		for place, modes := range places {
			t.Run(job+"/"+place, func(t *testing.T) {
				t.Parallel()
				w := s.stage(t)
				run(w)
				before := filesIn(w)
				for name := range before {
					must(t, os.Chmod(w.Path(name), modes.files))
				}
				must(t, os.Chmod(w.Dir, modes.folder))
				t.Cleanup(func() { _ = os.Chmod(w.Dir, 0o700) })

				runUnprivileged(w, "status").Expect(0, "org demo")
				runUnprivileged(w, "rollback", "--dry-run").Expect(0, "2 to remove")
				for command, exit := range map[string]int{"plan": 0, "verify": 2} {
					result := runUnprivileged(w, s.command(command)...).Expect(exit)
					if strings.Contains(result.Stdout, "checkpoint_unread") {
						t.Errorf("%s printed:\n%s", command, result.Stdout)
					}
				}
				for _, command := range [][]string{s.command("apply"), {"resume"}, {"rollback", "--yes"}} {
					runUnprivileged(w, command...).Expect(1, "cannot write to")
				}
				if !maps.Equal(filesIn(w), before) {
					t.Error("the folder has changed")
				}
			})
		}
	}
}

func TestACheckpointOutOfReachIsNotCalledDamaged(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	w.PauseAt(clitest.AtWrite(6), s.command("apply")...).Kill()
	must(t, os.Chmod(w.Path("keyhaul.db"), 0o444))
	must(t, os.Chmod(w.Path("keyhaul.db-wal"), 0))
	must(t, os.Chmod(w.Dir, 0o555))
	t.Cleanup(func() { _ = os.Chmod(w.Dir, 0o700) })

	runUnprivileged(w, "status").Expect(1, "cannot read", "keyhaul.db-wal")
	runUnprivileged(w, s.command("apply", "--checkpoint", "new.db")...).Expect(1, "cannot write to")
}
