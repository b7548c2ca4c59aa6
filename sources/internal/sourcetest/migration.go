package sourcetest

import (
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// A Migration has the built binary move a stand-in's keys into a simulated org,
// by one of the example job files.
type Migration struct {
	*clitest.World
	// StandIn answers at Address. It may be replaced between runs.
	StandIn http.Handler
	Address string
	// Args go at the end of every command line.
	Args []string
}

// NewMigration starts the stand-in, and an org that has the products. jobFile
// is a name in configs, which is found from the gateway's folder.
func NewMigration(t *testing.T, jobFile string, standIn http.Handler, products ...string) *Migration {
	var org sim.Config
	for _, name := range products {
		org.Products = append(org.Products, sim.Product{Name: name})
	}
	path, err := filepath.Abs(filepath.Join("..", "..", "configs", jobFile))
	if err != nil {
		t.Fatal(err)
	}
	m := &Migration{
		World:   clitest.New(t, org),
		StandIn: standIn,
		Args:    []string{"--config", path, "--source-rate", "5000"},
	}

	server := clitest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		m.StandIn.ServeHTTP(w, req)
	}))
	t.Cleanup(server.Close)
	m.Address = server.URL
	return m
}

// RunJob runs a command on the job.
func (m *Migration) RunJob(args ...string) clitest.Result {
	return m.Run(slices.Concat(args, m.Args)...)
}

// ApplyAndVerify runs both commands, and checks that applying again writes nothing.
func (m *Migration) ApplyAndVerify() {
	m.T.Helper()
	m.RunJob("apply", "--yes").Expect(0)
	m.RunJob("verify").Expect(0)

	m.Org.ResetStats()
	m.RunJob("apply", "--yes").Expect(0)
	if writes := m.Org.Stats().Writes; writes != 0 {
		m.T.Errorf("applying again made %d writes", writes)
	}
}

// ExpectKeys checks every key of the org against "OWNER/APP" and the products
// that a proxy lets it open. It returns the org's keys by their values.
func (m *Migration) ExpectKeys(want map[string]string) map[string]sim.Key {
	m.T.Helper()
	got := map[string]string{}
	keys := map[string]sim.Key{}
	for _, owner := range m.Org.Snapshot().Owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				keys[key.Key] = key
				got[key.Key] = owner.Name + "/" + app.Name + m.openProducts(key)
			}
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		m.T.Fatalf("keys in the org (-want +got):\n%s", diff)
	}
	return keys
}

// openProducts names the products that the key opens, each after a space.
func (m *Migration) openProducts(key sim.Key) string {
	var names string
	for _, grant := range key.Products {
		if opens, _ := m.Org.Opens(key.Key, grant.Product); opens {
			names += " " + grant.Product
		}
	}
	return names
}
