// Package rest takes a request to a JSON API, and gives back the reply or an error
// that says whether the request may have been applied. Calls share one pace, retries
// end, the token renews, and no error or log line holds a secret.
// The Apigee client and the live sources are built on it.
package rest

import (
	"cmp"
	"errors"
	"log/slog"
	"math"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	// DefaultRetryFor is how long an outage is waited out when the Connection does not say.
	DefaultRetryFor = 90 * time.Second
	// maxRate keeps the pacer's arithmetic finite.
	maxRate = 1e9
)

// Config describes one API.
type Config struct {
	sources.Connection
	// Base is the URL that request paths are appended to.
	Base string
	// DefaultRate applies when the Connection names none.
	DefaultRate float64
	// Tokens gives bearer tokens. It is asked again when one expires or is refused.
	Tokens oauth2.TokenSource
	// Headers go with every call.
	Headers map[string]sources.Secret
	// Hide lists further values to keep out of errors, such as the password inside a header.
	Hide []sources.Secret
	// HealthCheck is a cheap read that tells one broken resource from a server that is down.
	HealthCheck *Request
}

// A Client calls one API. It is safe for concurrent use.
type Client struct {
	base        *url.URL
	http        *http.Client
	pacer       *pacer
	tokens      *tokenCache
	headers     map[string]sources.Secret
	hide        []sources.Secret
	healthCheck *Request
	retryFor    time.Duration
	log         *slog.Logger

	scrubber      atomic.Pointer[func(string) string]
	health        health
	latencies     latencies
	calls, writes atomic.Int64
}

// New checks the configuration and makes no call.
func New(cfg Config) (*Client, error) {
	base, err := ParseBase(cfg.Base, cfg.AllowHTTP)
	if err != nil {
		return nil, err
	}
	perSecond := cmp.Or(cfg.Rate, cfg.DefaultRate)
	if perSecond <= 0 || math.IsNaN(perSecond) {
		return nil, errors.New("the rate must be above 0 calls a second")
	}
	httpClient, err := NewHTTPClient(cfg.Connection)
	if err != nil {
		return nil, err
	}

	c := &Client{
		base:        base,
		http:        httpClient,
		pacer:       newPacer(min(perSecond, maxRate)),
		headers:     cfg.Headers,
		hide:        slices.Clone(cfg.Hide),
		healthCheck: cfg.HealthCheck,
		retryFor:    cmp.Or(cfg.RetryFor, DefaultRetryFor),
		log:         cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
	}
	c.SetScrubber(scrub.Scrubber{}.Text)
	for _, value := range cfg.Headers {
		c.hide = append(c.hide, value)
	}
	if cfg.Tokens != nil {
		c.tokens = newTokenCache(cfg.Tokens)
	}
	return c, nil
}

// SetScrubber keeps further secrets out of all later errors and log lines, whichever call they show up in.
func (c *Client) SetScrubber(scrubber func(text string) string) { c.scrubber.Store(&scrubber) }

// Close ends idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Calls counts the requests sent so far, and those of them that were not reads.
func (c *Client) Calls() (all, writes int) { return int(c.calls.Load()), int(c.writes.Load()) }
