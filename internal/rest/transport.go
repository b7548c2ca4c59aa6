package rest

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

// maxReply is far above a full page of any listing.
const maxReply = 128 << 20

// ParseBase checks a gateway's address. Its errors do not quote the address,
// which may hold a password.
func ParseBase(address string, allowHTTP bool) (*url.URL, error) {
	base, err := url.Parse(strings.TrimRight(address, "/"))
	switch {
	case err != nil || base.Hostname() == "" || base.Scheme != "https" && base.Scheme != "http":
		return nil, errors.New("the address must be a URL such as https://host or https://host:8443/prefix")
	case base.User != nil || base.RawQuery != "" || base.Fragment != "":
		return nil, fmt.Errorf("the address of %s must hold no user, password or query; credentials come from the environment", base.Host)
	case base.Scheme == "http" && !allowHTTP && !IsLoopback(base.Hostname()):
		return nil, fmt.Errorf("plain http would send keys to %s unencrypted; use https, or pass --allow-http", base.Host)
	}
	return base, nil
}

// IsLoopback reports whether host names this machine.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// NewHTTPClient returns a client with the connection's trust and timeout, which
// follows a redirect only for a read and only on the same host.
func NewHTTPClient(conn sources.Connection) (*http.Client, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	// With the default of two, most calls of a busy job would open a new connection.
	transport.MaxIdleConns, transport.MaxIdleConnsPerHost = 1024, 1024
	if conn.CAFile != "" {
		roots, err := trustedRoots(conn.CAFile)
		if err != nil {
			return nil, err
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	return &http.Client{
		Transport: transport,
		Timeout:   cmp.Or(conn.Timeout, 30*time.Second),
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			first := via[0]
			if first.Method != http.MethodGet || len(via) > 3 ||
				next.URL.Scheme != first.URL.Scheme || next.URL.Host != first.URL.Host {
				return http.ErrUseLastResponse
			}
			return nil
		},
	}, nil
}

func trustedRoots(path string) (*x509.CertPool, error) {
	pem, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the CA file: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate; --ca-file needs a file with a BEGIN CERTIFICATE block", path)
	}
	return roots, nil
}

// Do sends one request for a vendor's SDK, which signs and retries it itself.
// The call is paced, logged and bounded, and goes to the client's host or nowhere.
func (c *Client) Do(req *http.Request) (*http.Response, error) {
	if req.URL.Scheme != c.base.Scheme || req.URL.Host != c.base.Host {
		return nil, stop("refusing to send credentials to %s: the source is %s", req.URL.Host, c.base.Host)
	}
	if err := c.pacer.wait(req.Context()); err != nil {
		return nil, err
	}
	c.calls.Add(1)
	started := time.Now()
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, err
	}
	c.log.Debug("call", "method", req.Method, "path", req.URL.Path, "status", resp.StatusCode, "ms", time.Since(started).Milliseconds())
	c.pacer.observe(resp.StatusCode == http.StatusTooManyRequests, retryAfter(resp.Header))
	resp.Body = http.MaxBytesReader(nil, resp.Body, maxReply)
	return resp, nil
}
