package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
)

// serveOrgOverTLS has a certificate for loopback and apigee.test, which it writes to ca.pem.
func serveOrgOverTLS(w *clitest.World) *httptest.Server {
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := &x509.Certificate{
		DNSNames: []string{"apigee.test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter: time.Now().Add(24 * time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		w.T.Fatal(err)
	}
	w.File("ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	server := httptest.NewUnstartedServer(w.Org)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}}}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.EnableHTTP2 = true
	server.StartTLS()
	w.T.Cleanup(server.Close)
	return server
}

func TestAPrivateCAIsTrustedOnRequest(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	w.Env["KEYHAUL_ENDPOINT"] = serveOrgOverTLS(w).URL
	w.Run(s.command("apply")...).Expect(1, "certificate", "--ca-file")
	w.Run(s.command("apply", "--ca-file", "ca.pem")...).Expect(0)
	w.ExpectOrg(s.ending())
}

func TestCallsGoThroughTheHTTPSProxy(t *testing.T) {
	t.Parallel()
	s := threePlainKeys
	w := s.stage(t)
	org := serveOrgOverTLS(w)
	var tunnels sync.WaitGroup
	defer tunnels.Wait()
	proxy := clitest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodConnect || r.Host != "apigee.test:443" || r.Header.Get("Authorization") != "" {
			t.Errorf("the proxy was sent %s %s with %v", r.Method, r.Host, r.Header)
			return
		}
		far, err := net.Dial("tcp", org.Listener.Addr().String())
		if err != nil {
			t.Error(err)
			return
		}
		near, _, _ := http.NewResponseController(rw).Hijack()
		for from, to := range map[net.Conn]net.Conn{near: far, far: near} {
			tunnels.Go(func() {
				_, _ = io.Copy(to, from)
				to.Close()
			})
		}
		_, _ = io.WriteString(near, "HTTP/1.1 200 OK\r\n\r\n")
	}))
	defer proxy.Close()

	w.Env["HTTPS_PROXY"] = proxy.URL
	w.Run(s.command("apply", "--endpoint", "https://apigee.test", "--ca-file", "ca.pem")...).Expect(0)
	w.ExpectOrg(s.ending())
}

func TestNoCredentialsFollowARedirect(t *testing.T) {
	t.Parallel()
	for name, moment := range map[string]clitest.Moment{"a read": clitest.AtRead(1), "a write": clitest.At(http.MethodPost, "/keys")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := threePlainKeys
			w, other := s.stage(t), clitest.New(t, sim.Config{})
			answerInstead(w, moment, func(rw http.ResponseWriter, r *http.Request) {
				http.Redirect(rw, r, other.URL+r.URL.RequestURI(), http.StatusTemporaryRedirect)
			})
			w.Run(s.command("apply")...).Expect(1, "redirects to "+strings.TrimPrefix(other.URL, "http://"))
			if calls := other.Org.Stats().Calls; calls > 0 {
				t.Errorf("the other host got %d calls", calls)
			}
		})
	}
}
