package e2e

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

var serviceAccountKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// serviceAccount writes account.json, whose token service signs it in with a new token each time. The org takes only the latest.
func serviceAccount(w *clitest.World, lifetime int) (issued *atomic.Int64) {
	key, err := serviceAccountKey()
	if err != nil {
		w.T.Fatal(err)
	}
	issued = new(atomic.Int64)
	service := clitest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		var claims struct {
			jwt.RegisteredClaims
			Scope string `json:"scope"`
		}
		_, err := jwt.ParseWithClaims(r.FormValue("assertion"), &claims, func(*jwt.Token) (any, error) { return &key.PublicKey, nil })
		if err != nil || !strings.HasSuffix(claims.Scope, "/cloud-platform") {
			http.Error(rw, `{"error":"invalid_grant"}`, http.StatusBadRequest)
			return
		}
		token := fmt.Sprint("issued-", issued.Add(1))
		w.Org.SetTokens(token)
		rw.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(rw, `{"access_token":%q,"token_type":"Bearer","expires_in":%d}`, token, lifetime)
	}))
	w.T.Cleanup(service.Close)
	account, _ := json.Marshal(map[string]string{
		"type": "service_account", "client_email": "mover@example.test", "token_uri": service.URL,
		"private_key": string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
	})
	w.File("account.json", string(account))
	return issued
}

func TestCredentialsAreTakenInOrder(t *testing.T) {
	t.Parallel()
	w := threePlainKeys.stage(t)
	issued := serviceAccount(w, 3600)
	w.Env["GOOGLE_APPLICATION_CREDENTIALS"] = w.Path("account.json")
	expectSignIns := func(want int64, flags ...string) {
		t.Helper()
		if w.Run(threePlainKeys.command("plan", flags...)...).Expect(0); issued.Swap(0) != want {
			t.Errorf("with %q, the service account was not used %d times", flags, want)
		}
	}
	expectSignIns(0)
	w.Org.SetTokens("from-the-command")
	expectSignIns(0, "--token-command", "echo from-the-command", "--credentials", "account.json")
	expectSignIns(1, "--credentials", "account.json")
	delete(w.Env, "APIGEE_TOKEN")
	expectSignIns(1)

	w.Env["GOOGLE_APPLICATION_CREDENTIALS"] = w.Path("absent.json")
	w.Run("plan", "keys.csv").Expect(1, "no usable credentials", "APIGEE_TOKEN")
	w.Run("check", "keys.csv").Expect(0)
}

func TestATokenThatExpiresMidJob(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	t.Run("is renewed from a service account", func(t *testing.T) {
		t.Parallel()
		w := s.stage(t)
		issued := serviceAccount(w, 3600)
		job := w.PauseAt(clitest.AtWrite(7), s.command("apply", "--credentials", "account.json", "--workers", "3")...)
		w.Org.SetTokens("none that was issued")
		job.Continue().Expect(0)
		w.ExpectOrg(s.ending())
		if issued.Load() != 2 {
			t.Errorf("%d tokens were fetched, want 2 for all workers together", issued.Load())
		}
	})
	t.Run("is renewed by the command, also after resume", func(t *testing.T) {
		t.Parallel()
		w := s.stage(t)
		w.File("token", clitest.Token+"\n")
		job := w.PauseAt(clitest.AtWrite(4), s.command("apply", "--token-command", "cat token")...)
		job.Kill()
		job = w.PauseAt(clitest.AtWrite(4), "resume")
		w.Org.SetTokens("renewed")
		w.File("token", "renewed\n")
		job.Continue().Expect(0)
		w.ExpectOrg(s.ending())
	})
	t.Run("stops a job that has no other", func(t *testing.T) {
		t.Parallel()
		w := s.stage(t)
		job := w.PauseAt(clitest.AtWrite(7), s.command("apply")...)
		w.Org.SetTokens("renewed")
		job.Continue().Expect(1, "token may have expired", "2 not reached", "run: keyhaul resume")
		w.Env["APIGEE_TOKEN"] = "renewed"
		w.Run("resume").Expect(0)
		w.ExpectOrg(s.ending())
	})
}
