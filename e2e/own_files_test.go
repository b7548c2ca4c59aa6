package e2e

import (
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// jobWithEveryFile has been applied from job.yaml, whose source is the folder d.
func jobWithEveryFile(t *testing.T) *clitest.World {
	w := threePlainKeys.stage(t)
	keys := w.Read("keys.csv")
	w.File("d/eu/keys.csv", keys)
	w.File("d/notes.md", "Exported on Monday.\n")
	w.File("linked.csv", "key,appgroup\n"+clitest.Key("old")+",team\n")
	w.File("job.yaml", "source: d\ntarget: {token_command: cat token.txt}\nmapping: {select: {products: gold}}\n")
	w.File("token.txt", clitest.Token)
	w.File("adc.json", "{}")
	w.File("keys.lock", keys)
	w.File("d/more-wal", "not read, and not the job's to remove\n")
	w.File("empty.csv", "")
	w.Env["GOOGLE_APPLICATION_CREDENTIALS"] = "adc.json"
	must(t, os.Link(w.Path("d/eu/keys.csv"), w.Path("hard.csv")))
	for link, target := range map[string]string{"d/linked.csv": "../linked.csv", "eu": "d/eu", "dangling": "new.db"} {
		must(t, os.Symlink(target, w.Path(link)))
	}
	w.Run("apply", "--config", "job.yaml", "--checkpoint", "job.db", "--yes").Expect(0)
	return w
}

func TestNoOutputReplacesAnInput(t *testing.T) {
	t.Parallel()
	w := jobWithEveryFile(t)
	before := filesIn(w)
	for command, want := range map[string]string{
		"check d --out d/eu/keys.csv":                            "would overwrite a file of the source folder d",
		"check . --out d/notes.md":                               "would overwrite a file of the source folder",
		"check d --out eu/../eu/keys.csv":                        "would overwrite a file of the source folder",
		"check d --out hard.csv":                                 "would overwrite a file of the source folder",
		"check d --out linked.csv":                               "would overwrite a file of the source folder",
		"check d --out eu/problems.csv":                          "would be read as part of the source folder",
		"check d --from native --out d/report.json":              "would be read as part of the source folder",
		"export d --out d/all.jsonl":                             "would be read as part of the source folder",
		"check - --out keys.csv":                                 "would overwrite the source on stdin",
		"resume --checkpoint job.db --out hard.csv":              "would overwrite a file of the source folder",
		"rollback --checkpoint job.db --yes --out token.txt":     "would overwrite the token command's file",
		"status --checkpoint job.db --out job.yaml":              "would overwrite the job file",
		"doctor --config job.yaml --out d/eu/keys.csv":           "would overwrite a file of the source folder",
		"plan d --out adc.json":                                  "would overwrite the credentials file",
		"check d --out job.db":                                   "would overwrite a checkpoint",
		"status --checkpoint job.db --out job.db-wal":            "would overwrite a checkpoint",
		"apply d --yes --checkpoint new.db --out dangling":       "would overwrite a checkpoint",
		"apply d --yes --checkpoint dangling --out new.db.lock":  "would overwrite a checkpoint",
		"apply d --yes --checkpoint d/new.db --out eu/../new.db": "would overwrite a checkpoint",
		"apply keys.lock --yes --checkpoint keys":                "would overwrite the source keys.lock",
		"apply empty.csv --yes --checkpoint ./empty.csv":         "would overwrite the source empty.csv",
		"apply d --yes --checkpoint d/more":                      "would take the place of a file",
		"apply d --yes --checkpoint d/job.csv":                   "would take the place of a file",
	} {
		t.Run(command, func(t *testing.T) {
			stdin, err := os.Open(w.Path("keys.csv"))
			must(t, err)
			defer stdin.Close()
			calls := w.Org.Stats().Calls
			result := w.RunWith(stdin, strings.Fields(command)...)
			if result.Exit != 1 || !strings.Contains(result.Stderr, want) {
				t.Errorf("exit %d, want 1 and %q:\n%s", result.Exit, want, result.Stderr)
			}
			if !maps.Equal(filesIn(w), before) || w.Org.Stats().Calls != calls {
				t.Error("it changed a file or made a call")
			}
		})
	}
}

func TestStdoutIsNotAppendedToAnInput(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	source, err := os.OpenFile(w.Path("keys.csv"), os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	defer source.Close()
	p := w.Command("check", "keys.csv")
	p.Stdout = source
	p.Start().Wait().Expect(1, "stdout goes to the source")
}

func TestLastTimesReportCanBeRewritten(t *testing.T) {
	t.Parallel()
	w := jobWithEveryFile(t)
	for _, command := range []string{
		"plan d --out problems.csv",
		"export d --out all.csv",
		"check d --out /dev/null",
		"plan d --out d/plan.html",
		"verify d --out d/verify.json",
		"check d --out d/check.txt",
		"check d --out d/problems.out --format csv",
		"check d --out d/.problems.csv",
		"doctor --out d/doctor.txt",
		"apply d --yes --checkpoint d/job.db --out d/apply.html",
		"rollback --dry-run --checkpoint job.db --out d/rollback.txt",
	} {
		args := append(strings.Fields(command), "--config", "job.yaml")
		w.Run(args...).Expect(0)
		w.Run(args...).Expect(0)
	}
}

// A job that has lost its locks seems to have ended, and the next reader removes its log.
func TestACheckpointInTheSourceFolderKeepsItsLocks(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	job := w.PauseAt(clitest.AtWrite(1), "apply", ".", "--yes", "--workers", "1")
	w.Run("status").Expect(0, "running")
	if _, err := os.Stat(w.Path("keyhaul.db-wal")); err != nil {
		t.Errorf("the running job's log is gone: %v", err)
	}
	job.Continue().Expect(0)
}
