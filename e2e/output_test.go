package e2e

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/migrate"
)

// oneOfEachOutcome gives every command something to report.
var oneOfEachOutcome = scene{
	org: []string{"ada@example.com/shop/same: gold", "ada@example.com/shop/grown: gold", "ada@example.com/shop/stopped: gold, status=revoked"},
	source: []string{
		"ada@example.com/shop/same: gold", "ada@example.com/shop/grown: gold, silver", "ada@example.com/shop/stopped: gold",
		"team/api/fresh: gold", "team/api/old: gold, expires_at=2001-01-01", "team/api/odd: gold, status=perhaps",
	},
}

func TestEveryReportComesInEveryFormat(t *testing.T) {
	t.Parallel()
	s := oneOfEachOutcome
	for _, tc := range []struct {
		command []string
		exit    int
		totals  string
		want    migrate.Summary
	}{
		{[]string{"check", "keys.csv"}, 3, "4 valid, 1 invalid, 1 expired", migrate.Summary{}},
		{s.command("plan"), 3, "1 to create, 1 to update, 1 unchanged, 1 in conflict", migrate.Summary{Create: 1, Update: 1, Unchanged: 1, Conflict: 1}},
		{s.command("apply"), 3, "1 created, 1 updated, 1 unchanged, 1 in conflict", migrate.Summary{Create: 1, Update: 1, Unchanged: 1, Conflict: 1}},
		{s.command("verify"), 2, "1 matching, 1 missing, 2 different", migrate.Summary{Unchanged: 1, Missing: 1, Different: 2}},
		{[]string{"status"}, 0, "1 created, 1 updated, 1 unchanged, 1 in conflict", migrate.Summary{Create: 1, Update: 1, Unchanged: 1, Conflict: 1}},
	} {
		for _, format := range []string{"text", "json", "csv", "html"} {
			t.Run(tc.command[0]+" as "+format, func(t *testing.T) {
				t.Parallel()
				w := s.stage(t)
				if tc.command[0] == "status" {
					w.Run(s.command("apply")...).Expect(3)
				}
				result := w.Run(slices.Concat(tc.command, []string{"--format", format})...).Expect(tc.exit, "6 keys: "+tc.totals)
				switch out := result.Stdout; format {
				case "json":
					report, want := result.Report(), tc.want
					want.Keys, want.Valid, want.Invalid, want.Expired = 6, 4, 1, 1
					got := report.Summary
					got.Owners, got.Apps, got.Writes, got.Calls, got.Seconds = 0, 0, 0, 0, 0
					if report.Schema != 1 || report.Command != tc.command[0] || got != want || len(report.Items) != 6 {
						t.Errorf("the report is:\n%s", out)
					}
				case "csv":
					rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
					var lines []string
					for _, row := range rows {
						lines = append(lines, row[1])
					}
					if slices.Sort(lines); err != nil || strings.Join(lines, " ") != "2 3 4 5 6 7 line" {
						t.Errorf("want one row for each line of the source (%v):\n%s", err, out)
					}
				case "html":
					if !strings.HasSuffix(strings.TrimSpace(out), "</html>") || !strings.Contains(out, "invalid_status") {
						t.Errorf("the page is not whole:\n%s", out)
					}
				default:
					if !strings.Contains(out, "invalid_status") || strings.Contains(out, "\x1b") {
						t.Errorf("the text is:\n%s", out)
					}
				}
			})
		}
	}
}

func TestAReportFileIsPrivateAndTakesItsFormatFromItsName(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	result := w.Run("plan", "keys.csv", "--out", "plan.json").Expect(0, "3 to create", "plan.json")
	if info, err := os.Stat(w.Path("plan.json")); err != nil || info.Mode().Perm() != 0o600 || !json.Valid([]byte(w.Read("plan.json"))) || result.Stdout != "" {
		t.Errorf("the file is %v (%v), and stdout has %q", info, err, result.Stdout)
	}
}

func TestNamesStayTextOnTheTerminal(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	w.File("\x1b[2J.csv", "key,appgroup,app,products,attr.note\n"+clitest.Key("it")+",team,shop,\x1b[31mred,\n"+clitest.Key("other")+",team,\x1b]0;x\a,gold,\x1b[2J\n")
	for _, command := range []string{"check", "plan", "apply", "verify"} {
		args := []string{command, "\x1b[2J.csv", "--verbose", "--all"}
		if command == "apply" {
			args = append(args, "--yes")
		}
		if result := w.Run(args...); result.Exit == 1 || strings.ContainsAny(result.Stdout+result.Stderr, "\x1b\a") {
			t.Errorf("%s exited with %d and printed %q", command, result.Exit, result.Stdout+result.Stderr)
		}
	}
}

func TestDetailedExitCode(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	plan := s.command("plan", "--detailed-exitcode")
	w.Run(plan...).Expect(2)
	w.Run(s.command("apply")...).Expect(0)
	w.Run(plan...).Expect(0, "Nothing to change")
	w.Seed(clitest.Owners(s.source[0] + ", status=revoked")...)
	w.Run(plan...).Expect(3)
}

func TestProgressComesInPlainLines(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	job := w.PauseAt(clitest.AtWrite(7), threePlainKeys.command("apply")...)
	job.Await("Applying: 1 key done")
	if result := job.Continue().Expect(0); strings.ContainsAny(result.Stderr, "\x1b\r") || strings.Contains(result.Stdout, "Applying") {
		t.Errorf("stdout has %q, and stderr %q", result.Stdout, result.Stderr)
	}
}

func TestQuietShowsOnlyTheResult(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	if result := w.Run(threePlainKeys.command("apply", "--quiet")...).Expect(0, "3 created"); result.Stderr != "" {
		t.Errorf("stderr has %q", result.Stderr)
	}
	w.Run("plan", "absent.csv", "--quiet").Expect(1, "absent.csv")
}

func TestVerboseLogsEachCall(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	result := w.Run(threePlainKeys.command("apply", "--verbose")...).Expect(0, "/keys/fir…")
	if logged, made := strings.Count(result.Stderr, "msg=call"), w.Org.Stats().Calls; logged != made {
		t.Errorf("%d of %d calls are logged:\n%s", logged, made, result.Stderr)
	}
}

func TestJSONLogsHoldNothingElse(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	job := w.PauseAt(clitest.AtWrite(7), threePlainKeys.command("apply", "--verbose", "--log-format", "json", "--out", "report.csv")...)
	job.Await(`"msg":"progress","phase":"applying"`)
	w.Org.SetTokens("another")
	stderr := job.Continue().Expect(1, `"msg":"call"`, `"msg":"summary"`, `"level":"ERROR"`).Stderr
	stderr += w.Run("plan", "--log-format", "json", "--no-such-flag").Expect(1).Stderr
	for line := range strings.Lines(stderr) {
		var record struct{ Time, Level, Msg string }
		if err := json.Unmarshal([]byte(line), &record); err != nil || record.Time == "" || record.Level == "" || record.Msg == "" {
			t.Errorf("this is no log record: %s", line)
		}
	}
}

func TestEveryCommandsHelpHasAnExample(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	for _, command := range []string{"check", "plan", "apply", "resume", "status", "verify", "rollback", "export", "demo", "sim"} {
		w.Run(command, "--help").Expect(0, "Examples:\n  keyhaul "+command)
	}
	w.Run("aply").Expect(1, "apply")
}
