package e2e

import (
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// A cutOver is a job that reads a fake gateway, by one of the example job files.
type cutOver struct {
	*clitest.World
	// gateway may be replaced between runs.
	gateway http.Handler
	address string
	args    []string
}

func newCutOver(t *testing.T, jobFile string, gateway http.Handler, products ...string) *cutOver {
	var cfg sim.Config
	for _, name := range products {
		cfg.Products = append(cfg.Products, sim.Product{Name: name})
	}
	path, err := filepath.Abs(filepath.Join("..", "configs", jobFile))
	if err != nil {
		t.Fatal(err)
	}
	c := &cutOver{World: clitest.New(t, cfg), gateway: gateway, args: []string{"--config", path, "--source-rate", "5000"}}
	server := clitest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) { c.gateway.ServeHTTP(w, req) }))
	t.Cleanup(server.Close)
	c.address = server.URL
	return c
}

func (c *cutOver) run(args ...string) clitest.Result { return c.Run(slices.Concat(args, c.args)...) }

// migrate applies and verifies, and checks that applying again writes nothing.
func (c *cutOver) migrate() {
	c.T.Helper()
	c.run("apply", "--yes").Expect(0)
	c.run("verify").Expect(0)
	c.Org.ResetStats()
	c.run("apply", "--yes").Expect(0)
	if writes := c.Org.Stats().Writes; writes != 0 {
		c.T.Errorf("applying again made %d writes", writes)
	}
}

// expectKeys checks every key of the org against "OWNER/APP" and the products that a proxy lets it open.
func (c *cutOver) expectKeys(want map[string]string) map[string]sim.Key {
	c.T.Helper()
	got, keys := map[string]string{}, map[string]sim.Key{}
	for _, owner := range c.Org.Snapshot().Owners {
		for _, app := range owner.Apps {
			for _, key := range app.Keys {
				keys[key.Key], got[key.Key] = key, owner.Name+"/"+app.Name
				for _, grant := range key.Products {
					if opens, _ := c.Org.Opens(key.Key, grant.Product); opens {
						got[key.Key] += " " + grant.Product
					}
				}
			}
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		c.T.Fatalf("keys in the org (-want +got):\n%s", diff)
	}
	return keys
}
