package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

var nextLine = regexp.MustCompile(`(?m)^Next: (.*)$`)

// runNext gives a report's Next: line to a shell as it stands, with keys.csv on stdin.
func runNext(w *clitest.World, last clitest.Result) clitest.Result {
	w.T.Helper()
	match := nextLine.FindStringSubmatch(last.Stdout)
	if match == nil {
		w.T.Fatalf("there is no next command in:\n%s", last.Stdout)
	}
	p := w.Command()
	p.Env = append(p.Env, "PATH="+filepath.Dir(p.Path)+":"+w.Env["PATH"])
	p.Path = "/bin/sh"
	p.Args = []string{"sh", "-c", match[1]}
	p.Stdin = strings.NewReader(w.Read("keys.csv"))
	return p.Start().Wait()
}

func writeTokenScript(w *clitest.World, name string) {
	w.File(name, "#!/bin/sh\necho "+clitest.Token+"\n")
	must(w.T, os.Chmod(w.Path(name), 0o700))
	delete(w.Env, "APIGEE_TOKEN")
}

func TestEachNextCommandWorksAsTyped(t *testing.T) {
	t.Parallel()
	for _, source := range []string{"keys.csv", "-", "-my keys.csv"} {
		t.Run(source, func(t *testing.T) {
			t.Parallel()
			w := threePlainKeys.stage(t)
			keys := w.Read("keys.csv")
			w.File("-my keys.csv", keys)
			writeTokenScript(w, "token.sh")
			delete(w.Env, "KEYHAUL_ORG")
			w.Env["KEYHAUL_CHECKPOINT"] = "another.db"
			flags := []string{"--org", "demo", "--checkpoint", "keyhaul.db", "--token-command", "./token.sh", "--yes"}
			run := func(command string, more ...string) clitest.Result {
				args := append(append([]string{command}, flags...), more...)
				return w.RunWith(strings.NewReader(keys), args...)
			}

			runNext(w, run("check", "--", source).Expect(0)).Expect(0, "3 to create")
			runNext(w, run("verify", "--", source).Expect(2)).Expect(0, "3 to create")
			applied := runNext(w, run("plan", "--", source).Expect(0)).Expect(0, "3 created")
			runNext(w, applied).Expect(0, "report.html")

			// Only the flag now leads to a token.
			must(t, os.Rename(w.Path("token.sh"), w.Path("renewed.sh")))
			runNext(w, run("rollback", "--dry-run", "--token-command", "./renewed.sh").Expect(0)).Expect(0, "3 removed")
		})
	}
}

func TestResumeSaysWhatItIgnoresInTheJobFile(t *testing.T) {
	t.Parallel()
	const before = "source: keys.csv\nmapping: {products: {old: platinum}, select: {products: '*'}}\n"
	for changed, after := range map[string]string{
		"--map-product":    strings.Replace(before, "platinum", "gold", 1),
		"--select-product": strings.Replace(before, "'*'", "silver", 1),
		"the source":       strings.Replace(before, "keys.csv", "mended.csv", 1),
	} {
		t.Run(changed, func(t *testing.T) {
			t.Parallel()
			w := scene{source: []string{"team/shop/it: old", "team/shop/fine: legacy", "later/shop/other: gold"}}.stage(t)
			w.Guard(clitest.Owners("team/shop/it: gold", "team/shop/fine: silver"))
			w.File("mended.csv", strings.ReplaceAll(w.Read("keys.csv"), ",old", ",gold"))
			w.File("job.yaml", before)
			w.Run("apply", "--config", "job.yaml", "--yes", "--checkpoint", "my job.db",
				"--select-owner", "team", "--map-product", "legacy=silver").Expect(3)

			resume := []string{"resume", "--config", "job.yaml", "--checkpoint", "my job.db", "--yes"}
			if result := w.Run(resume...).Expect(3); strings.Contains(result.Stdout, "settings_ignored") {
				t.Errorf("flags were taken for changes of the file:\n%s", result.Stdout)
			}

			w.File("job.yaml", after)
			w.Run(resume...).Expect(3, "settings_ignored", "job.yaml: "+changed+".")
			// The guard fails the test if the command has lost the job's selection of owners.
			runNext(w, w.Run(resume...).Expect(3, "settings_ignored")).Expect(0, "Apply", "1 unchanged")
			if result := w.Run(resume...).Expect(0); strings.Contains(result.Stdout, "settings_ignored") {
				t.Errorf("the change has been taken:\n%s", result.Stdout)
			}
		})
	}
}

func TestResumeWorksFromAnyFolder(t *testing.T) {
	t.Parallel()
	byFlag := []string{"../keys.csv", "--token-command", "./token.sh"}
	for name, tc := range map[string]struct {
		apply, resume []string
		// alter is SQL to run on the checkpoint.
		alter string
	}{
		"from flags":       {apply: byFlag},
		"from a job file":  {apply: []string{"--config", "job.yaml"}, resume: []string{"--config", "../real/job/job.yaml"}},
		"beside that file": {apply: []string{"--config", "../other/job.yaml"}},
		"without a saved folder": {
			apply: byFlag,
			alter: "UPDATE job SET settings = substr(settings, 1, instr(settings, 'token_dir:') - 1)",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := clitest.New(t, sim.Config{})
			w.File("real/keys.csv", threePlainKeys.stage(t).Read("keys.csv"))
			w.File("real/job/job.yaml", "source: ../keys.csv\ntarget: {token_command: ./token.sh}\n")
			w.File("real/other/job.yaml", "source: ../keys.csv\ntarget: {token_command: sh other.sh}\n")
			writeTokenScript(w, "real/job/token.sh")
			writeTokenScript(w, "real/other/other.sh")
			must(t, os.Symlink("real/job", w.Path("link")))
			must(t, os.Mkdir(w.Path("elsewhere"), 0o700))

			// A shell that has followed a link keeps the link in PWD.
			p := w.Command(append([]string{"apply", "--yes"}, tc.apply...)...)
			p.Dir = w.Path("link")
			p.Env = append(p.Env, "PWD="+p.Dir)
			w.Pause(p, clitest.AtWrite(2)).Kill()
			if tc.alter != "" {
				runSQL(w, "link/keyhaul.db", tc.alter)
			}

			for _, command := range []string{"resume", "resume", "rollback"} {
				p = w.Command(append([]string{command, "--yes", "--checkpoint", "../link/keyhaul.db"}, tc.resume...)...)
				p.Dir = w.Path("elsewhere")
				if result := p.Start().Wait().Expect(0); strings.Contains(result.Stdout, "settings_ignored") {
					t.Errorf("%s printed:\n%s", command, result.Stdout)
				}
			}
		})
	}
}
