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

const (
	// maxReply is far above a full page of any listing.
	maxReply       = 128 << 20
	maxRedirects   = 3
	defaultTimeout = 30 * time.Second
	// With net/http's default of two, most calls of a busy job would open a new connection.
	maxIdleConnections = 1024
)

// ParseBase checks a gateway's address. Its errors do not quote the address,
// which may hold a password.
func ParseBase(address string, allowHTTP bool) (*url.URL, error) {
	base, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || !isWebURL(base) {
		return nil, errors.New("the address must be a URL such as https://host or https://host:8443/prefix")
	}

	mayHoldCredentials := base.User != nil || base.RawQuery != "" || base.Fragment != ""
	if mayHoldCredentials {
		return nil, fmt.Errorf("the address of %s must hold no user, password or query; "+
			"credentials come from the environment", base.Host)
	}
	unencrypted := base.Scheme == "http" && !IsLoopback(base.Hostname())
	if unencrypted && !allowHTTP {
		return nil, fmt.Errorf("plain http would send keys to %s unencrypted; use https, or pass --allow-http", base.Host)
	}
	return base, nil
}

func isWebURL(address *url.URL) bool {
	knownScheme := address.Scheme == "https" || address.Scheme == "http"
	return knownScheme && address.Hostname() != ""
}

func sameOrigin(a, b *url.URL) bool { return a.Scheme == b.Scheme && a.Host == b.Host }

// IsLoopback reports whether host names this machine.
func IsLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// NewHTTPClient returns a client with the connection's trust and timeout, which
// follows a redirect only for a read and only on the same host.
func NewHTTPClient(conn sources.Connection) (*http.Client, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConns = maxIdleConnections
	transport.MaxIdleConnsPerHost = maxIdleConnections
	if conn.CAFile != "" {
		roots, err := trustedRoots(conn.CAFile)
		if err != nil {
			return nil, err
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	return &http.Client{
		Transport:     transport,
		Timeout:       cmp.Or(conn.Timeout, defaultTimeout),
		CheckRedirect: checkRedirect,
	}, nil
}

func checkRedirect(next *http.Request, via []*http.Request) error {
	first := via[0]
	safe := first.Method == http.MethodGet && sameOrigin(next.URL, first.URL)
	if !safe || len(via) > maxRedirects {
		return http.ErrUseLastResponse
	}
	return nil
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
