package e2e

import (
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/sources"
)

func TestBadRowsAreReportedAndTheOthersGoOn(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	key := clitest.Key
	header := "key,secret,appgroup,app,products,status,expires_at\n"
	w.File("keys.csv", header+strings.Join([]string{
		key("good") + "," + key("secret-of-good") + ",team,shop,gold,,",
		key("status") + ",,team,shop,gold,perhaps,",
		key("expiry") + ",,team,shop,gold,,soon",
		key("orphan") + ",,,shop,gold,,",
		key("twice") + ",,team,shop,gold,,",
		key("twice") + ",,team,other,gold,,",
		key("good") + "," + key("secret-of-good") + ",team,shop,gold,,",
	}, "\n")+"\n")

	for _, command := range [][]string{{"check"}, {"plan"}, {"apply", "--yes"}, {"verify"}} {
		result := w.Run(append(command, "keys.csv", "--format", "json")...).Expect(3)
		for name, want := range map[string]struct {
			line   int
			reason sources.Reason
		}{
			"status": {3, "invalid_status"},
			"expiry": {4, "invalid_expiry"},
			"orphan": {5, "missing_owner"},
		} {
			item := result.ExpectKey(name, "invalid", want.reason)
			if item.File != "keys.csv" || item.Line != want.line || item.Field == "" || item.Message == "" {
				t.Errorf("%s reports %+v for line %d", command[0], item, want.line)
			}
		}
		result.ExpectKey("twice", "invalid", "duplicate_key")
		if s := result.Report().Summary; s.Keys != 5 || s.Valid != 1 || s.Invalid != 4 {
			t.Errorf("%s counts %+v", command[0], s)
		}
	}
	w.ExpectOrg(clitest.Owners("team/shop/good: gold"))
}

func TestAJobThatCannotRunSaysWhyBeforeAnyWrite(t *testing.T) {
	t.Parallel()
	silent := httptest.NewUnstartedServer(nil)
	t.Cleanup(silent.Close)
	good := sample.CSV(threePlainKeys.ending())
	record := `{"key":"` + clitest.Key("first") + `","appgroup":"team","app":"shop","products":["gold"]}`
	for name, tc := range map[string]struct {
		file, args, says string
	}{
		"no source":            {"", "", "no source"},
		"a missing file":       {"", "keys.csv absent.csv", "absent.csv"},
		"an empty file":        {"", "input", "input"},
		"cut-off JSON":         {"[" + record + `,{"key":"ab`, "keys.csv input", "input"},
		"a quote left open":    {good + `"half`, "input", "input"},
		"no key column":        {"name,email\nAda,ada@example.com\n", "input", "key"},
		"a missing job file":   {"", "keys.csv --config absent.yaml", "absent.yaml"},
		"a typo in a job file": {"target:\n  orgg: demo\n", "keys.csv --config input", `line 2: unknown field "orgg"`},
		"a broken job file":    {"target: [", "keys.csv --config input", "job file input"},
		"a newer job file":     {"version: 99\nteleport: true\n", "keys.csv --config input", "upgrade keyhaul"},
		"an unknown flag":      {"", "keys.csv --fast", "--fast"},
		"a bad rate":           {"", "keys.csv --rate 0", "--rate"},
		"a bad choice":         {"", "keys.csv --on-conflict merge", "skip or overwrite"},
		"a bad format":         {"", "keys.csv --format pdf", "pdf"},
		"a report nowhere":     {"", "keys.csv --out absent/report.html", "absent/report.html"},
		"a report on a source": {"", "keys.csv --out ./keys.csv", "would overwrite"},
		"a report on the job":  {"strict: true\n", "keys.csv --config input --out input", "would overwrite"},
		"a checkpoint nowhere": {"", "keys.csv --checkpoint absent/job.db", "absent/job.db"},
		"no org":               {"", "keys.csv --org=", "--org"},
		"a wrong org":          {"", "keys.csv --org prod", `"prod"`},
		"a refused token":      {"", "keys.csv --token-command umask", "refused the credentials"},
		"a failing command":    {"", "keys.csv --token-command false", "--token-command failed"},
		"bad credentials":      {"token", "keys.csv --credentials input", "not a Google credentials file"},
		"a bad CA file":        {"text", "keys.csv --ca-file input", "no PEM certificate"},
		"plain http":           {"", "keys.csv --endpoint http://apigee.test", "--allow-http"},
		"a silent endpoint":    {"", "keys.csv --timeout 200ms --endpoint http://" + silent.Listener.Addr().String(), "cannot reach"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := clitest.New(t, sim.Config{})
			w.File("keys.csv", good)
			w.File("input", tc.file)
			w.ExpectNoWrites(func() {
				if result := w.Run(append([]string{"apply", "--yes"}, strings.Fields(tc.args)...)...).Expect(1, tc.says); result.Stdout != "" {
					t.Errorf("stdout has %q", result.Stdout)
				}
			})
			// Whatever it left behind is not in the way of the mended command.
			w.Run("apply", "keys.csv", "--yes").Expect(0)
		})
	}
}

func TestWithoutATerminalAWritingJobNeedsYes(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	w.ExpectNoWrites(func() {
		w.RunWith(strings.NewReader("y\n"), "apply", "keys.csv").Expect(1, "--yes")
		w.Run("apply", "keys.csv", "--dry-run").Expect(0, "3 to create")
		w.Run("resume").Expect(1, "no job")
	})
}

func TestAMissingPermissionIsNamed(t *testing.T) {
	t.Parallel()
	for _, permission := range []string{"organizations.get", "apiproducts.get", "developers.create", "appgroupapps.create", "appkeys.create", "appkeys.manage", "appkeys.delete"} {
		t.Run(permission, func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w := s.stage(t)
			w.Org.Deny("apigee." + permission)
			w.Run(s.command("apply")...).Expect(1, "apigee."+permission)
			w.Org.Deny()
			w.Run("resume").Expect(0)
			w.ExpectOrg(s.ending())
		})
	}
}
