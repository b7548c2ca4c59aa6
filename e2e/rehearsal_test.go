package e2e

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

func TestTheDemoLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	for name, run := range map[string]func(*clitest.World){
		"at its end": func(w *clitest.World) {
			w.Run("demo").Expect(0, "300 to create", "Interrupted", "300 created", "300 matching", "accepted", "refused: the key is revoked")
		},
		"when interrupted": func(w *clitest.World) {
			p := w.Command("demo").Start()
			p.Await("$ keyhaul plan")
			p.Signal(os.Interrupt)
			p.Wait().Expect(130)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := clitest.New(t, sim.Config{})
			run(w)
			for _, dir := range []string{w.Dir, w.TempDir, w.Env["HOME"]} {
				if files, _ := os.ReadDir(dir); len(files) > 0 {
					t.Errorf("it left %v", files)
				}
			}
			if calls := w.Org.Stats().Calls; calls > 0 {
				t.Errorf("it made %d calls to the org that the environment names", calls)
			}
		})
	}
}

func TestRehearsingAgainstTheSimCommand(t *testing.T) {
	t.Parallel()
	s := scene{source: []string{"ada@example.com/shop/live: gold, scopes=read", "team/api/waiting: gold:revoked, partner tier:pending"}}
	w := s.stage(t)
	server := w.Command("sim", "--listen", "127.0.0.1:0", "--org", "acme", "--product", "gold=read", "--product", "partner tier:manual",
		"--quirk", "update-clears-scopes", "--latency", "1ms", "--quota", "1000", "--fail-rate", "0.1").Start()
	endpoint := server.AwaitLine()
	w.Run(s.command("apply", "--org", "acme", "--endpoint", endpoint)...).Expect(0, "2 created")

	for name, want := range map[string]int{"live": http.StatusOK, "waiting": http.StatusUnauthorized} {
		check, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, endpoint+"/check/gold", nil)
		check.Header.Set("x-api-key", clitest.Key(name))
		check.Close = true
		reply, err := http.DefaultClient.Do(check)
		if err != nil {
			t.Fatal(err)
		}
		if reply.Body.Close(); reply.StatusCode != want {
			t.Errorf("the key %s gets %d, want %d", name, reply.StatusCode, want)
		}
	}
	w.Run("sim", "--listen", strings.TrimPrefix(endpoint, "http://")).Expect(1, "another port")
	w.Run("sim", "--listen", "127.0.0.1:0", "--quirk", "haunted").Expect(1, "haunted")
	server.Signal(os.Interrupt)
	server.Wait().Expect(0)
}
