package rest

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	// A call gives up after failing this often while other calls were answered.
	maxOwnFailures = 7
	// A wrong address should not cost the wait that an outage is granted.
	firstContact = 2 * time.Second
	maxRenewals  = 4
)

// Call sends req and returns the body of a 2xx reply.
//
// It repeats whatever is safe to repeat: any read, and a write that was
// certainly not applied. A write that may have been applied ends in ErrUnclear,
// and the caller must look before it tries again. A refusal is a *StatusError.
// A StopError ends the job.
func (c *Client) Call(ctx context.Context, req Request) ([]byte, error) {
	var renewals, ownFailures, answersSeen int
	var firstThrottled time.Time
	for attempt := 0; ; attempt++ {
		r, err := c.attempt(ctx, req)
		if err != nil {
			return nil, err
		}
		wait := max(Backoff(attempt), retryAfter(r.header))
		switch {
		case r.throttled():
			c.pacer.observe(true, retryAfter(r.header))
			now := c.health.failed(r.started, true)
			if firstThrottled.IsZero() {
				firstThrottled = r.started
			}
			if max(now.downFor, time.Since(firstThrottled))+wait > 3*c.retryFor {
				return nil, stop("the quota at %s stays spent; find what else uses it, or try later: %w", c.base.Host, c.failure(req, r))
			}
		case r.broken(req) || c.turnedAwayByProxy(ctx, r):
			now := c.health.failed(r.started, r.err == nil)
			if attempt > 0 && now.answers > answersSeen {
				ownFailures++
			}
			answersSeen = now.answers
			if err := c.giveUp(req, r, now, attempt, wait); err != nil {
				return nil, err
			}
			if !req.isRead() && r.maybeApplied() {
				// The caller reads next, and Retry-After holds for that too.
				_ = Sleep(ctx, retryAfter(r.header))
				return nil, fmt.Errorf("%w: %w", ErrUnclear, c.failure(req, r))
			}
			if ownFailures >= maxOwnFailures {
				return nil, fmt.Errorf("%w after %d tries: %w", ErrUnclear, attempt+1, c.failure(req, r))
			}
			if attempt >= 3 && r.err == nil {
				c.sendProbe(ctx)
			}
		default:
			c.pacer.observe(false, 0)
			c.health.answered(r.header)
			renewals++
			if r.status != http.StatusUnauthorized || c.tokens == nil || renewals > maxRenewals || !c.tokens.replace(r.token) {
				return c.verdict(req, r)
			}
			wait = 0
		}
		if err := Sleep(ctx, wait); err != nil {
			return nil, err
		}
	}
}

// verdict turns a definite reply into Call's result.
func (c *Client) verdict(req Request, r reply) ([]byte, error) {
	switch {
	case r.status/100 == 2:
		return r.body, nil
	case r.status/100 == 3:
		host := "another address"
		if to, err := url.Parse(r.header.Get("Location")); err == nil && to.Host != "" {
			host = to.Host
		}
		return nil, stop("%s redirects to %s, and credentials do not follow redirects; give the final address", c.base.Host, host)
	case r.status == http.StatusUnauthorized || r.status == http.StatusProxyAuthRequired:
		return nil, stop("%s refused the credentials; the token may have expired: %w", c.base.Host, c.failure(req, r))
	}
	return nil, c.failure(req, r)
}

// giveUp returns a StopError if the server is not worth waiting for.
func (c *Client) giveUp(req Request, r reply, now standing, attempt int, wait time.Duration) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](r.err)
	_, tooLarge := errors.AsType[*http.MaxBytesError](r.err)
	switch {
	case untrusted:
		return stop("%w; for a private CA, pass --ca-file", c.failure(req, r))
	case tooLarge:
		return stop("%s: the reply is larger than %d MiB; check the address", c.describe(req), maxReply>>20)
	case now.answers == 0 && r.status/100 == 2 && attempt >= 3:
		return stop("%s does not answer as the API would; check the address and any proxy: %w", c.base.Host, c.failure(req, r))
	case !now.reached && attempt > 0 && now.downFor > firstContact:
		return stop("cannot reach %s; check the address, the network and HTTPS_PROXY: %w", c.base.Host, c.failure(req, r))
	case now.downFor > c.retryFor || wait > 3*c.retryFor:
		return stop("%s has not answered properly for %s: %w", c.base.Host, now.downFor.Round(time.Second), c.failure(req, r))
	}
	return nil
}

// sendProbe reports whether the server is working.
func (c *Client) sendProbe(ctx context.Context) bool {
	if c.probe == nil {
		return false
	}
	r, err := c.attempt(ctx, *c.probe)
	working := err == nil && r.status == http.StatusOK && !r.broken(*c.probe)
	if working {
		c.health.answered(r.header)
	}
	return working
}

// turnedAwayByProxy reports whether r is a refusal, not in the API's own words,
// that a call which worked before gets too. That is an outage and no verdict.
func (c *Client) turnedAwayByProxy(ctx context.Context, r reply) bool {
	return r.status/100 == 4 && r.status != http.StatusUnauthorized && !json.Valid(r.body) &&
		c.probe != nil && c.health.hasAnswered() && !c.sendProbe(ctx)
}

// failure describes r with no secret in it.
func (c *Client) failure(req Request, r reply) error {
	hide := slices.Concat(req.Hide, c.hide, []sources.Secret{r.token})
	if r.status/100 == 2 {
		return fmt.Errorf("%s: HTTP %d, but the reply is cut off or is not JSON; it may come from a proxy", c.describe(req), r.status)
	}
	if r.err == nil {
		return newStatusError(c.describe(req), r.status, r.body, hide)
	}
	cause := r.err
	if withURL, ok := errors.AsType[*url.Error](cause); ok {
		cause = withURL.Err
	}
	if netErr, ok := errors.AsType[net.Error](r.err); ok && netErr.Timeout() {
		return fmt.Errorf("%s: no reply within %s", c.describe(req), c.http.Timeout)
	}
	// The cause is not wrapped: a caller could print it unscrubbed.
	return fmt.Errorf("%s: %s", c.describe(req), scrub.Reply(cause.Error(), hide...))
}

func (r reply) throttled() bool {
	// Some Google front ends report a spent quota as 403.
	return r.status == http.StatusTooManyRequests ||
		r.status == http.StatusForbidden && bytes.Contains(r.body, []byte("RATE_LIMIT_EXCEEDED"))
}

// locked is Apigee's answer while another operation holds the resource.
func (r reply) locked() bool {
	return r.status == http.StatusBadRequest && bytes.Contains(r.body, []byte("locked by another operation"))
}

// broken reports whether r says nothing definite about req.
func (r reply) broken(req Request) bool {
	if r.status/100 == 2 {
		mayBeEmpty := len(r.body) == 0 && !req.isRead()
		return req.Accept == "" && !mayBeEmpty && !json.Valid(r.body)
	}
	return r.err != nil || r.status >= 500 || r.status == http.StatusRequestTimeout || r.locked()
}

func (r reply) maybeApplied() bool {
	if op, ok := errors.AsType[*net.OpError](r.err); ok && (op.Op == "dial" || op.Op == "proxyconnect") {
		return false
	}
	return r.status/100 != 4 || r.status == http.StatusRequestTimeout
}
