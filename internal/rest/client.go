// Package rest calls a JSON API with care: at a shared pace, with retries that
// end, with a token that renews, and with no secret in any error or log line.
// The Apigee client and the live sources are built on it.
package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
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
	// Probe is a cheap read. It tells one broken resource from a server that is down.
	Probe *Request
}

// A Client is safe for concurrent use.
type Client struct {
	base     *url.URL
	http     *http.Client
	pacer    *pacer
	tokens   *tokenCache
	headers  map[string]sources.Secret
	hide     []sources.Secret
	probe    *Request
	retryFor time.Duration
	log      *slog.Logger

	health        health
	calls, writes atomic.Int64
}

// New checks the configuration and makes no call.
func New(cfg Config) (*Client, error) {
	base, err := ParseBase(cfg.Base, cfg.AllowHTTP)
	if err != nil {
		return nil, err
	}
	perSecond := cmp.Or(cfg.Rate, cfg.DefaultRate)
	if !(perSecond > 0) {
		return nil, errors.New("the rate must be above 0 calls a second")
	}
	c := &Client{
		base:     base,
		pacer:    newPacer(min(perSecond, 1e9)),
		headers:  cfg.Headers,
		hide:     slices.Clone(cfg.Hide),
		probe:    cfg.Probe,
		retryFor: cmp.Or(cfg.RetryFor, 90*time.Second),
		log:      cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
	}
	for _, value := range cfg.Headers {
		c.hide = append(c.hide, value)
	}
	if cfg.Tokens != nil {
		c.tokens = &tokenCache{source: cfg.Tokens}
	}
	if c.http, err = NewHTTPClient(cfg.Connection); err != nil {
		return nil, err
	}
	return c, nil
}

// Close ends idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Calls counts the requests sent so far, and those of them that were not reads.
func (c *Client) Calls() (all, writes int) { return int(c.calls.Load()), int(c.writes.Load()) }

// A Request is one call. The zero Method is GET.
type Request struct {
	Method string
	// Path is already escaped; see Path.
	Path  string
	Query url.Values
	// Body makes the JSON body afresh for each attempt, just before it is sent.
	// Without one, a POST or PUT is an empty octet stream.
	Body func() (any, error)
	// Accept replaces application/json. A 2xx reply may then hold anything.
	Accept string
	// Hide lists the keys and secrets in the path, the query and the body.
	Hide []sources.Secret
}

func (r Request) isRead() bool { return r.Method == "" || r.Method == http.MethodGet }

// Path escapes and joins segments. url.PathEscape will not do: it leaves "+",
// which Apigee reads as a space.
func Path(segments ...string) string {
	var path strings.Builder
	for _, segment := range segments {
		path.WriteByte('/')
		path.WriteString(strings.ReplaceAll(url.QueryEscape(segment), "+", "%20"))
	}
	return path.String()
}

// JSON is Call with the reply decoded into out. An empty reply to a write leaves out as it is.
func (c *Client) JSON(ctx context.Context, req Request, out any) error {
	body, err := c.Call(ctx, req)
	if err != nil || len(body) == 0 || out == nil {
		return err
	}
	if err := json.Unmarshal(body, out); err != nil {
		// The decoder's own message may quote the reply.
		where := ""
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
			where = " at " + scrub.Reply(mismatch.Field)
		}
		return fmt.Errorf("%s: %w: the reply has an unexpected shape%s", c.describe(req), ErrUnclear, where)
	}
	return nil
}

func (c *Client) describe(req Request) string {
	path, err := url.PathUnescape(c.base.EscapedPath() + req.Path)
	if err != nil {
		path = req.Path
	}
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		if secret := sources.NewSecret(segment); !secret.IsZero() && slices.ContainsFunc(req.Hide, secret.Equal) {
			segments[i] = secret.Masked()
		}
	}
	call := cmp.Or(req.Method, http.MethodGet) + " " + scrub.Known(strings.Join(segments, "/"), req.Hide...)
	if action := req.Query.Get("action"); action != "" {
		call += "?action=" + action
	}
	return call
}

// A reply is the result of one attempt. Its status is 0 if err is set.
type reply struct {
	status  int
	header  http.Header
	body    []byte
	err     error
	token   sources.Secret
	started time.Time
}

// attempt waits for its turn and sends req once. Its own error means that nothing was sent.
func (c *Client) attempt(ctx context.Context, req Request) (reply, error) {
	if err := c.pacer.wait(ctx); err != nil {
		return reply{}, err
	}
	if !req.isRead() {
		// A write that is under way is heard out, so that its result is known.
		ctx = context.WithoutCancel(ctx)
	}
	httpReq, token, err := c.build(ctx, req)
	if err != nil {
		return reply{}, err
	}
	c.calls.Add(1)
	if !req.isRead() {
		c.writes.Add(1)
	}
	r := reply{token: token, started: time.Now()}
	if resp, err := c.http.Do(httpReq); err != nil {
		r.err = err
	} else {
		r.body, r.err = io.ReadAll(http.MaxBytesReader(nil, resp.Body, maxReply))
		_ = resp.Body.Close()
		if r.err == nil {
			r.status, r.header, r.body = resp.StatusCode, resp.Header, bytes.TrimSpace(r.body)
		}
	}
	if c.log.Enabled(ctx, slog.LevelDebug) {
		c.log.Debug("call", "request", c.describe(req), "status", r.status, "ms", time.Since(r.started).Milliseconds())
	}
	return r, ctx.Err()
}

func (c *Client) build(ctx context.Context, req Request) (*http.Request, sources.Secret, error) {
	var token sources.Secret
	var err error
	if c.tokens != nil {
		if token, err = c.tokens.get(); err != nil {
			return nil, token, err
		}
	}
	var body []byte
	if req.Body != nil {
		value, err := req.Body()
		if err == nil {
			body, err = json.Marshal(value)
		}
		if err != nil {
			return nil, token, err
		}
	}
	address := c.base.String() + req.Path
	if len(req.Query) > 0 {
		address += "?" + strings.ReplaceAll(req.Query.Encode(), "+", "%20")
	}
	httpReq, err := http.NewRequestWithContext(ctx, req.Method, address, bytes.NewReader(body))
	if err != nil {
		return nil, token, fmt.Errorf("%s: not a valid URL", c.describe(req))
	}
	httpReq.Header.Set("User-Agent", "keyhaul")
	httpReq.Header.Set("Accept", cmp.Or(req.Accept, "application/json"))
	if body != nil {
		httpReq.Header.Set("Content-Type", "application/json")
	} else if req.Method == http.MethodPost || req.Method == http.MethodPut {
		httpReq.Header.Set("Content-Type", "application/octet-stream")
	}
	if !token.IsZero() {
		httpReq.Header.Set("Authorization", "Bearer "+token.Reveal())
	}
	for name, value := range c.headers {
		httpReq.Header.Set(name, value.Reveal())
	}
	return httpReq, token, nil
}
