package e2e

import (
	"fmt"
	"os"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestFlagsBeatTheEnvironmentWhichBeatsTheJobFile(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	w.File("job.yaml", "source: keys.csv\nlimits: {rate: 1001}\n")
	delete(w.Env, "KEYHAUL_RATE")
	w.Run("plan", "keys.csv").Expect(0, "at 80 calls a second")
	w.Run("plan", "--config", "job.yaml").Expect(0, "at 1001 calls a second", "Next: keyhaul apply --config job.yaml")
	w.Env["KEYHAUL_CONFIG"], w.Env["KEYHAUL_RATE"] = "job.yaml", "1002"
	w.Run("plan").Expect(0, "at 1002 calls a second")
	w.Run("plan", "--rate", "1003").Expect(0, "at 1003 calls a second")
	w.Env["KEYHAUL_RATE"] = "fast"
	w.Run("plan").Expect(1, "KEYHAUL_RATE")
}

func TestResumeNeedsOnlyTheCheckpointAndAToken(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	delete(w.Env, "KEYHAUL_ORG")
	delete(w.Env, "KEYHAUL_ENDPOINT")
	w.File("job/keys.csv", "key,secret,products\n"+clitest.Key("it")+","+clitest.Key("secret-of-it")+",legacy\n")
	// Its paths count from its own folder.
	w.File("job/job.yaml", fmt.Sprintf(`
source: keys.csv
checkpoint: job.db
target: {org: demo, endpoint: %q}
mapping:
  owner: team
  app: from the file
  products: {legacy: [gold, silver]}
`, w.URL))
	w.PauseAt(clitest.AtWrite(1), "apply", "--config", "job/job.yaml", "--app", "shop", "--yes").Kill()
	w.Run("status", "--config", "job/job.yaml").Expect(0, "1 not reached", "keyhaul resume --checkpoint job/job.db")
	if err := os.Remove(w.Path("job/job.yaml")); err != nil {
		t.Fatal(err)
	}

	p := w.Command("resume", "--checkpoint", w.Path("job/job.db"))
	p.Dir = t.TempDir()
	p.Start().Wait().Expect(0)
	w.ExpectOrg(clitest.Owners("team/shop/it: gold, silver"))
}

// The job file that says where the checkpoint is must not undo the flags that the job was approved with.
func TestResumeWithTheJobFileKeepsTheJobsFlags(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	w.File("job.yaml", "source: keys.csv\ncheckpoint: job.db\nmapping: {select: {owners: '*'}}\n")
	w.PauseAt(clitest.AtWrite(1), "apply", "--config", "job.yaml", "--select-owner", "team", "--yes").Kill()
	w.Run("resume", "--config", "job.yaml").Expect(0)
	w.ExpectOrg(clitest.Owners(s.source[2]))
}

func TestOnlyFlagsOverrideASavedJob(t *testing.T) {
	t.Parallel()
	s := scene{org: []string{"team/shop/it: gold, silver"}, source: []string{"team/shop/it: gold"}}
	w := s.applied(t)
	w.Env["KEYHAUL_PRUNE"], w.Env["KEYHAUL_ORG"] = "true", "staging"
	w.ExpectNoWrites(func() { w.Run("resume").Expect(0) })
	w.Run("resume", "--prune").Expect(0)
	w.ExpectOrg(s.ending())
}
