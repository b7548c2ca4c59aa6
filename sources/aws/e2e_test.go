package aws_test

import (
	"maps"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestAWSMigrates(t *testing.T) {
	key, pay := sourcetest.Key, map[string]string{"team": "pay"}
	gateway := standIn{
		PageSize: 2,
		Keys: []apiKey{
			{ID: "a1", Name: "web", Value: key(0), Enabled: true, Tags: pay},
			{ID: "b2", Name: "web", Value: key(1), Enabled: true, Tags: pay},
			{ID: "c3", Name: "disabled", Value: key(2)},
			{ID: "d4", Name: "tester", Value: key(3), Enabled: true},
			{ID: "e5", Value: key(4), Enabled: true},
		},
		Plans: []usagePlan{
			{ID: "p1", Name: "Gold plan", Keys: []string{"a1", "c3"}},
			{ID: "p2", Name: "basic", Keys: []string{"a1", "b2"}},
			{ID: "p3", Name: "Internal test", Keys: []string{"d4"}},
		},
	}
	m := sourcetest.NewMigration(t, "aws.yaml", gateway, "orders", "reports", "basic")
	m.Args = append(m.Args, "--source-endpoint", m.Address)
	maps.Copy(m.Env, testCredentials(sourcetest.Token))

	m.ApplyAndVerify()
	want := map[string]string{
		key(0): "pay/web basic orders reports", key(1): "pay/web-b2 basic",
		key(2): "disabled/disabled", key(3): "tester/tester", key(4): "e5/e5",
	}
	m.ExpectKeys(want)

	// A second run before the cut-over catches up with a key that was disabled since.
	gateway.Keys[1].Enabled, want[key(1)] = false, "pay/web-b2"
	m.RunJob("verify").Expect(2)
	m.ApplyAndVerify()
	m.ExpectKeys(want)
}

func TestAWSImportFileMigrates(t *testing.T) {
	w := clitest.New(t, sim.Config{Products: []sim.Product{{Name: "gold"}, {Name: "p2"}}})
	on, off := sourcetest.Key(0), sourcetest.Key(1)
	w.File("keys.csv", "Name,Key,Enabled,UsagePlanIds\nweb,"+on+",TRUE,'p1,p2'\ncli,"+off+",true,p1\ncli,"+off+",false,p1\n")
	w.Run("apply", "keys.csv", "--map-product", "p1=gold", "--yes").Expect(0)
	w.Run("verify", "keys.csv", "--map-product", "p1=gold").Expect(0)
	(&sourcetest.Migration{World: w}).ExpectKeys(map[string]string{on: "web/web gold p2", off: "cli/cli"})
}
