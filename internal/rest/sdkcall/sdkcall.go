// Package sdkcall runs the calls of a vendor's SDK on the same terms as any
// other source's: paced, retried for a bounded time, on one host, and with no
// secret in an error. The SDK signs, sends and decodes; its own retries stay off.
// It also tells every live source which refusals mean a call that is not offered.
package sdkcall

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	defaultRetryFor = 90 * time.Second
	// A wrong address should not cost the wait that an outage is granted.
	firstContact   = 2 * time.Second
	longestMessage = 500
)

// A Caller is an SDK's HTTP client. It is safe for concurrent use.
type Caller struct {
	client   *rest.Client
	retryFor time.Duration
	reached  atomic.Bool
}

// New returns a Caller for the API at base. It makes no call.
func New(conn sources.Connection, base string, defaultRate float64) (*Caller, error) {
	client, err := rest.New(rest.Config{Connection: conn, Base: base, DefaultRate: defaultRate})
	if err != nil {
		return nil, err
	}
	return &Caller{client: client, retryFor: cmp.Or(conn.RetryFor, defaultRetryFor)}, nil
}

// Close ends idle connections.
func (c *Caller) Close() { c.client.Close() }

// An exchange is what passed on the wire during one attempt. Errors are built
// from it, because an SDK's own may quote the reply.
type exchange struct {
	request *http.Request
	status  int
	header  http.Header
	body    []byte
	err     error
}

type exchangeKey struct{}

// Do sends a request that the SDK makes inside Call.
func (c *Caller) Do(req *http.Request) (*http.Response, error) {
	x, ok := req.Context().Value(exchangeKey{}).(*exchange)
	if !ok {
		return nil, errors.New("an SDK request must be made inside Call")
	}
	*x = exchange{request: req}
	resp, err := c.client.Do(req)
	if err == nil {
		c.reached.Store(true)
		x.body, err = io.ReadAll(resp.Body)
		_ = resp.Body.Close()
	}
	// SDKs take an empty body for an empty list.
	if err == nil && resp.StatusCode/100 == 2 && (!json.Valid(x.body) || bytes.TrimSpace(x.body)[0] != '{') {
		err = fmt.Errorf("HTTP %d, but the reply is cut off or is not JSON; it may come from a proxy", resp.StatusCode)
	}
	if x.err = err; err != nil {
		return nil, err
	}
	x.status, x.header = resp.StatusCode, resp.Header
	resp.Body = io.NopCloser(bytes.NewReader(x.body))
	return resp, nil
}

// Call runs read, which makes one request that changes nothing, until it
// succeeds or is not worth repeating. A refusal is a *rest.StatusError.
func (c *Caller) Call(ctx context.Context, read func(context.Context) error) error {
	started := time.Now()
	for attempt := 0; ; attempt++ {
		var x exchange
		err := read(context.WithValue(ctx, exchangeKey{}, &x))
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case x.request == nil && err != nil:
			return errors.New(scrub.Reply(err.Error()))
		case x.status/100 == 2 && err != nil:
			return fmt.Errorf("%s: the reply has an unexpected shape", x.call())
		case x.status/100 == 2:
			return nil
		}
		seconds, _ := strconv.ParseUint(x.header.Get("Retry-After"), 10, 31)
		wait := max(rest.Backoff(attempt), time.Duration(seconds)*time.Second)
		if err := c.giveUp(x, time.Since(started)+wait); err != nil {
			return err
		}
		if err := rest.Sleep(ctx, wait); err != nil {
			return err
		}
	}
}

// giveUp returns an error unless x is worth repeating, that long after the first attempt.
func (c *Caller) giveUp(x exchange, after time.Duration) error {
	host := x.request.URL.Host
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](x.err)
	switch {
	case untrusted:
		return fmt.Errorf("%w; for a private CA, pass --ca-file", x.failure())
	case rest.IsStop(x.err):
		return x.failure()
	case !c.reached.Load() && after > min(firstContact, c.retryFor):
		return fmt.Errorf("cannot reach %s; check the address, the network and HTTPS_PROXY: %w", host, x.failure())
	case x.status == http.StatusTooManyRequests:
		if after > 3*c.retryFor {
			return fmt.Errorf("the quota at %s stays spent; find what else uses it, or try later: %w", host, x.failure())
		}
	case x.err != nil || x.status >= 500 || x.status == http.StatusRequestTimeout:
		if after > c.retryFor {
			return fmt.Errorf("%s keeps failing; try later: %w", host, x.failure())
		}
	case x.status/100 == 3:
		return fmt.Errorf("%s redirects elsewhere, and credentials do not follow redirects; give the final address", host)
	case x.status == http.StatusUnauthorized:
		return fmt.Errorf("%s refused the credentials; they may have expired: %w", host, x.failure())
	default:
		return x.failure()
	}
	return nil
}

func (x exchange) call() string { return x.request.Method + " " + x.request.URL.Path }

func (x exchange) failure() error {
	// AWS answers a bad signature with the headers that it expected, the session token among them.
	hide := []sources.Secret{
		sources.NewSecret(strings.TrimPrefix(x.request.Header.Get("Authorization"), "Bearer ")),
		sources.NewSecret(x.request.Header.Get("X-Amz-Security-Token")),
	}
	if cause := x.err; cause != nil {
		if withURL, ok := errors.AsType[*url.Error](cause); ok {
			cause = withURL.Err
		}
		return fmt.Errorf("%s: %s", x.call(), scrub.Reply(cause.Error(), hide...))
	}
	var said struct {
		Message string
		Error   struct{ Message string }
	}
	_ = json.Unmarshal(x.body, &said) // the status stands in for a message that cannot be read
	message := scrub.Reply(cmp.Or(said.Error.Message, said.Message, http.StatusText(x.status)), hide...)
	if len(message) > longestMessage {
		message = strings.ToValidUTF8(message[:longestMessage], "") + "…"
	}
	return &rest.StatusError{Call: x.call(), Status: x.status, JSON: json.Valid(x.body), Message: message}
}
