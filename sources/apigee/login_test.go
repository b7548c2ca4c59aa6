package apigee_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// edgeWorld has an Edge organization with one key, which takes the token that current names at each call.
func edgeWorld(t *testing.T, current func() string) *clitest.World {
	owners := []edgeOwner{{Name: "ada@example.com", Apps: []edgeApp{
		{Name: "web", Keys: []edgeKey{{Key: "key-of-ada", Secret: "secret-1", Products: []string{"gold"}}}},
	}}}
	edge := clitest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		edgeStandIn{Owners: owners, Authorization: "Bearer " + current()}.ServeHTTP(w, req)
	}))
	t.Cleanup(edge.Close)

	w := clitest.New(t, sim.Config{})
	w.Env["KEYHAUL_SOURCE_ENDPOINT"] = edge.URL
	w.Env["KEYHAUL_SOURCE_RATE"] = "5000"
	return w
}

const edgeSource = "edge:" + edgeOrg

func steadyToken() string { return "sso-token-1" }

func TestLoginIsRenewedDuringARead(t *testing.T) {
	var calls atomic.Int32
	w := edgeWorld(t, func() string { return fmt.Sprint("sso-token-", min(calls.Add(1), 2)) })
	w.Env["KEYHAUL_SOURCE_TOKEN"] = "outranked"
	w.File("login.sh", "echo >>logins; echo sso-token-$(grep -c '' logins)\n")

	w.Run("apply", edgeSource, "--source-token-command", "sh login.sh", "--yes").Expect(0)
	if logins := len(w.Read("logins")); logins != 2 {
		t.Errorf("the command ran %d times, want 2", logins)
	}
}

func TestLoginRunsInItsJobFilesFolder(t *testing.T) {
	w := edgeWorld(t, steadyToken)
	w.File("job/job.yaml", "source: {inputs: '"+edgeSource+"', token_command: cat token.txt}\ntarget: {token_command: cat target.txt}\n")
	w.File("job/token.txt", steadyToken())
	w.File("job/target.txt", clitest.Token)
	w.Run("apply", "--config", "job/job.yaml", "--yes").Expect(0)

	if err := os.Mkdir(w.Path("elsewhere"), 0o700); err != nil {
		t.Fatal(err)
	}
	resume := w.Command("resume", "--checkpoint", "../keyhaul.db")
	resume.Dir = w.Path("elsewhere")
	resume.Start().Wait().Expect(0)
	w.Run("resume", "--out", "job/token.txt").Expect(1, "would overwrite the source token command's file")

	// A new login is no change to what the job moves, so resume takes it.
	w.File("job/job.yaml", "source: {inputs: '"+edgeSource+"', token_command: cat new.txt}\n")
	w.File("job/token.txt", "expired")
	w.File("job/new.txt", steadyToken())
	if out := w.Run("resume", "--config", "job/job.yaml").Expect(0).Stdout; strings.Contains(out, "settings_ignored") {
		t.Errorf("resume printed:\n%s", out)
	}
}

func TestLoginThatSpellsOutItsTokenIsKeptSecret(t *testing.T) {
	w := edgeWorld(t, steadyToken)
	command := "echo " + steadyToken()
	checked := w.Run("check", edgeSource, "--source-token-command", command).Expect(0, "--source-token-command COMMAND")
	w.Run("apply", edgeSource, "--source-token-command", command, "--token-command", "echo "+clitest.Token, "--yes").Expect(0)
	written := checked.Stdout + w.Read("keyhaul.db")
	if strings.Contains(written, steadyToken()) || strings.Contains(written, clitest.Token) {
		t.Error("a token is in the report or the checkpoint")
	}

	w.Run("resume").Expect(1, "there are no credentials")
	w.Env["KEYHAUL_SOURCE_TOKEN_COMMAND"] = command
	w.Run("resume").Expect(0)
}

func TestLoginThatCannotServe(t *testing.T) {
	w := edgeWorld(t, steadyToken)
	w.Run("check", edgeSource, "--source-token-command", "false").Expect(1, "--source-token-command failed")
	w.Run("check", edgeSource, "--source-token-command", "echo stale").Expect(1, "refused the credentials")

	delete(w.Env, "KEYHAUL_SOURCE_ENDPOINT")
	w.Run("check", "kong:"+w.URL, "3scale:"+w.URL, "--source-token-command", "false").Expect(1, "cannot serve both")
}
