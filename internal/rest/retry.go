package rest

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"time"
)

const (
	// A call gives up after failing this often while other calls were answered.
	maxOwnFailures = 7
	// After this many retries, a failure is no longer taken for a passing one.
	suspectAfter = 3
	maxRenewals  = 4
	// A wrong address should not cost the wait that an outage is granted.
	firstContact = 2 * time.Second
	// A server that asks us to wait is alive, and gets this many times as long as one that is down.
	throttledFactor = 3
)

// An Operation is a call as the retry loop sees it.
type Operation struct {
	// Send makes one attempt. An error of its own ends the call.
	Send func(context.Context) (Reply, error)
	// Describe gives the method and the path, and Failure the error for a reply. Neither may show a secret.
	Describe func() string
	Failure  func(Reply) error
	// IsWrite keeps the call from being repeated once it may have been applied.
	IsWrite bool
	// Essential marks a call that the caller cannot go on without. It gets the whole
	// of RetryFor, counted from its own start, however other calls fare.
	Essential bool
	// Optional marks a read that the caller can do without; see Request.
	Optional bool
}

// Retry sends op until the server gives a definite reply, which may be a refusal.
// It ends in ErrUnclear if this call is not worth repeating, and in a StopError if the server is not worth waiting for.
func (c *Client) Retry(ctx context.Context, op Operation) (Reply, error) {
	loop := retryLoop{client: c, op: op, started: time.Now()}
	for ; ; loop.retries++ {
		reply, err := op.Send(ctx)
		if err != nil {
			return Reply{}, err
		}

		wait := max(Backoff(loop.retries), retryAfter(reply.Header))
		switch {
		case reply.isThrottled():
			err = loop.afterThrottling(reply, wait)
		case reply.isTransient() || c.isBlockedByProxy(ctx, reply):
			err = loop.afterFailure(ctx, reply, wait)
			if op.IsWrite && reply.mayBeApplied() {
				return Reply{}, Doubt(err)
			}
		default:
			c.pacer.observe(false, 0)
			c.health.recordAnswer(reply.Header)
			if !loop.renewToken(ctx, reply) {
				return reply, nil
			}
			wait = 0
		}
		if err != nil {
			return Reply{}, err
		}

		if err := Sleep(ctx, wait); err != nil {
			return Reply{}, err
		}
	}
}

// A retryLoop is what one call has been through so far. Its methods return nil if the call is to be repeated.
type retryLoop struct {
	client  *Client
	op      Operation
	started time.Time

	retries        int
	renewals       int
	firstThrottled time.Time
	// ownFailures counts the failures between which the server answered some other call.
	ownFailures int
	// answersSeen is the server's count of answers at this call's last failure.
	answersSeen int
}

func (l *retryLoop) afterThrottling(reply Reply, wait time.Duration) error {
	c := l.client
	c.pacer.observe(true, retryAfter(reply.Header))
	server := c.health.recordFailure(reply)
	if l.firstThrottled.IsZero() {
		l.firstThrottled = reply.Started
	}

	throttledFor := max(server.downFor, time.Since(l.firstThrottled))
	if throttledFor+wait > throttledFactor*c.retryFor {
		return l.stop(reply, "the quota at %s stays spent; find what else uses it, or try later", c.base.Host)
	}
	return nil
}

func (l *retryLoop) afterFailure(ctx context.Context, reply Reply, wait time.Duration) error {
	if l.op.Optional && reply.isTimeout() {
		// This says nothing about the server's health, and must not shorten the wait that other calls get.
		return fmt.Errorf("%w: %w", ErrTooSlow, l.failure(reply))
	}

	server := l.client.health.recordFailure(reply)
	if l.retries > 0 && server.answers > l.answersSeen {
		l.ownFailures++
	}
	l.answersSeen = server.answers

	if err := l.stopIfPermanent(reply); err != nil {
		return err
	}
	if err := l.stopIfOutOfTime(reply, server, wait); err != nil {
		return err
	}
	if l.op.IsWrite && reply.mayBeApplied() {
		// The caller reads next, and Retry-After holds for that too. An interrupt must not hide the doubt.
		_ = Sleep(ctx, retryAfter(reply.Header))
		return fmt.Errorf("%w: %w", ErrUnclear, l.failure(reply))
	}
	if l.ownFailures >= maxOwnFailures && !l.op.Essential {
		return fmt.Errorf("%w after %d tries: %w", ErrUnclear, l.retries+1, l.failure(reply))
	}

	// The health check may pass while the runtime is down, and would then put the blame on the resource.
	mayBeOwnFault := reply.Err == nil && !reply.isRuntimeDown()
	if l.retries >= suspectAfter && mayBeOwnFault {
		// With no other call under way, only this can show that the fault is the resource's and not the server's.
		l.client.checkHealth(ctx)
	}
	return nil
}

// stopIfPermanent ends the call over a failure that no wait will mend.
func (l *retryLoop) stopIfPermanent(reply Reply) error {
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](reply.Err); untrusted {
		return stopf("%w; for a private CA, pass --ca-file", l.failure(reply))
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](reply.Err); tooLarge {
		return stopf("%s: the reply is larger than %d MiB; check the address", l.op.Describe(), maxReply>>20)
	}
	return nil
}

// stopIfOutOfTime ends the call once the server has had its time, which is short for one that never worked.
func (l *retryLoop) stopIfOutOfTime(reply Reply, server serverState, wait time.Duration) error {
	const unreachable = "cannot reach %s; check the address, the network and HTTPS_PROXY"
	host := l.client.base.Host
	retryFor := l.client.retryFor

	if l.op.Essential {
		nextAttempt := time.Since(l.started) + wait
		switch {
		case !server.reached && nextAttempt > min(firstContact, retryFor):
			return l.stop(reply, unreachable, host)
		case nextAttempt > retryFor:
			return l.stop(reply, "%s keeps failing; try later", host)
		}
		return nil
	}

	onlyGarbled := server.answers == 0 && reply.garbled
	neverReached := !server.reached && l.retries > 0
	switch {
	case onlyGarbled && l.retries >= suspectAfter:
		return l.stop(reply, "%s does not answer as the API would; check the address and any proxy", host)
	case neverReached && server.downFor > firstContact:
		return l.stop(reply, unreachable, host)
	case server.downFor > retryFor || wait > throttledFactor*retryFor:
		return l.stop(reply, "%s has not answered properly for %s", host, server.downFor.Round(time.Second))
	}
	return nil
}

// renewToken reports whether the reply refused a token and there is another one to try.
func (l *retryLoop) renewToken(ctx context.Context, reply Reply) bool {
	tokens := l.client.tokens
	if reply.Status != http.StatusUnauthorized || tokens == nil {
		return false
	}
	l.renewals++
	if l.renewals > maxRenewals {
		return false
	}
	return tokens.replace(ctx, reply.token)
}

// failure is the error for a reply that the loop did not take for an answer. Neither may its callers.
func (l *retryLoop) failure(reply Reply) error {
	err := l.op.Failure(reply)
	if answer, ok := errors.AsType[*StatusError](err); ok {
		answer.inconclusive = reply.Status/100 == 4 && reply.Status != http.StatusTooManyRequests
	}
	return err
}

// stop gives the reason for giving up, followed by the last failure.
func (l *retryLoop) stop(last Reply, format string, args ...any) error {
	return stopf("%s: %w", fmt.Sprintf(format, args...), l.failure(last))
}
