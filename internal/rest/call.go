package rest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/sources"
)

// Call sends req and returns the body of a 2xx reply.
//
// It repeats whatever is safe to repeat: any read, and a write that was
// certainly not applied. A write that may have been applied ends in ErrUnclear,
// and the caller must look before it tries again. A refusal is a *StatusError.
// A StopError ends the job.
func (c *Client) Call(ctx context.Context, req Request) ([]byte, error) {
	reply, err := c.Retry(ctx, Operation{
		Send:     func(ctx context.Context) (Reply, error) { return c.send(ctx, req) },
		Describe: func() string { return c.describe(req) },
		Failure:  func(reply Reply) error { return c.failure(req, reply) },
		IsWrite:  req.isWrite(),
		Optional: req.Optional,
	})
	if err != nil {
		return nil, err
	}

	switch {
	case reply.Status/100 == 2:
		return reply.Body, nil
	case reply.Status/100 == 3:
		return nil, stopf("%s redirects to %s, and credentials do not follow redirects; give the final address",
			c.base.Host, redirectHost(reply))
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusProxyAuthRequired:
		return nil, stopf("%s refused the credentials; the token may have expired: %w", c.base.Host, c.failure(req, reply))
	}
	return nil, c.failure(req, reply)
}

// JSON is Call with the reply decoded into out. An empty reply to a write leaves out as it is.
func (c *Client) JSON(ctx context.Context, req Request, out any) error {
	body, err := c.Call(ctx, req)
	if err != nil {
		return err
	}
	if len(body) == 0 || out == nil {
		return nil
	}
	err = json.Unmarshal(body, out)
	if err == nil {
		return nil
	}

	// The decoder's own message may quote the reply, so only the field's name is passed on.
	where := ""
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		where = " at " + hidden{many: *c.scrubber.Load()}.reply(mismatch.Field)
	}
	return fmt.Errorf("%s: %w: the reply has an unexpected shape%s", c.describe(req), ErrUnclear, where)
}

// send waits for its turn and sends req once. After an error of its own, no write was sent.
func (c *Client) send(ctx context.Context, req Request) (Reply, error) {
	if err := c.pacer.wait(ctx); err != nil {
		return Reply{}, err
	}
	token, err := c.token(ctx)
	if err != nil {
		return Reply{}, err
	}
	if req.isWrite() {
		// An interrupt must not cut off a write that is under way, or its result would be unknown.
		ctx = context.WithoutCancel(ctx)
	}
	httpReq, err := c.newHTTPRequest(ctx, req, token)
	if err != nil {
		return Reply{}, err
	}

	c.calls.Add(1)
	if req.isWrite() {
		c.writes.Add(1)
	}
	reply := c.roundTrip(httpReq)
	reply.token = token
	reply.garbled = reply.Status/100 == 2 && !req.accepts(reply.Body)

	took := time.Since(reply.Started)
	// Only these are timed, since a front end turns a call away sooner than the API answers it.
	if reply.Status/100 == 2 || reply.Status == http.StatusNotFound {
		c.latencies.record(took)
	}
	if c.log.Enabled(ctx, slog.LevelDebug) {
		c.log.Debug("call", "request", c.describe(req), "status", reply.Status, "ms", took.Milliseconds())
	}
	return reply, ctx.Err()
}

// token is zero for an API that takes none.
func (c *Client) token(ctx context.Context) (sources.Secret, error) {
	if c.tokens == nil {
		return sources.Secret{}, nil
	}
	return c.tokens.get(ctx)
}

func (c *Client) roundTrip(req *http.Request) Reply {
	started := time.Now()
	resp, err := c.http.Do(req)
	if err != nil {
		return Reply{Started: started, Err: err}
	}
	defer resp.Body.Close()

	body, err := io.ReadAll(http.MaxBytesReader(nil, resp.Body, maxReply))
	if err != nil {
		return Reply{Started: started, Err: err}
	}
	return Reply{Started: started, Status: resp.StatusCode, Header: resp.Header, Body: bytes.TrimSpace(body)}
}

// failure turns a reply into an error with no secret in it.
func (c *Client) failure(req Request, reply Reply) error {
	call := c.describe(req)
	if reply.garbled {
		return fmt.Errorf("%s: HTTP %d, but the reply is cut off or is not JSON; it may come from a proxy",
			call, reply.Status)
	}
	hide := hidden{few: slices.Concat(req.Hide, c.hide, []sources.Secret{reply.token}), many: *c.scrubber.Load()}
	if reply.Err == nil {
		return newStatusError(call, reply.Status, reply.Body, hide)
	}
	if netErr, ok := errors.AsType[net.Error](reply.Err); ok && netErr.Timeout() {
		return fmt.Errorf("%s: no reply within %s", call, c.http.Timeout)
	}
	return transportError(call, reply.Err, hide)
}

func redirectHost(reply Reply) string {
	location, err := url.Parse(reply.Header.Get("Location"))
	if err != nil || location.Host == "" {
		return "another address"
	}
	return location.Host
}

// Do sends a request that a vendor's SDK has built and signed, as one attempt of an Operation.
// The call is paced, logged and bounded, and goes to the client's host or nowhere.
func (c *Client) Do(req *http.Request) (*http.Response, error) {
	if !sameOrigin(req.URL, c.base) {
		return nil, stopf("refusing to send credentials to %s: the source is %s", req.URL.Host, c.base.Host)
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
	c.health.recordContact()

	took := time.Since(started)
	c.log.Debug("call", "method", req.Method, "path", req.URL.Path, "status", resp.StatusCode, "ms", took.Milliseconds())
	resp.Body = http.MaxBytesReader(nil, resp.Body, maxReply)
	return resp, nil
}
