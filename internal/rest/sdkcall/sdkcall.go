// Package sdkcall takes a read made through a vendor's SDK, and runs it in package rest's retry
// loop: paced, retried for a bounded time, on one host, and with no secret in an error.
// The SDK signs, sends and decodes; its own retries stay off.
package sdkcall

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// maxMessage is how many bytes of a gateway's message an error quotes.
const maxMessage = 500

// A Caller is an SDK's HTTP client. It is safe for concurrent use.
type Caller struct {
	client *rest.Client
}

// New returns a Caller for the API at base. It makes no call.
func New(conn sources.Connection, base string, defaultRate float64) (*Caller, error) {
	client, err := rest.New(rest.Config{Connection: conn, Base: base, DefaultRate: defaultRate})
	if err != nil {
		return nil, err
	}
	return &Caller{client: client}, nil
}

// Close ends idle connections.
func (c *Caller) Close() { c.client.Close() }

// Call runs read, which makes one request that changes nothing, until it
// succeeds or is not worth repeating. A refusal is a *rest.StatusError.
func (c *Caller) Call(ctx context.Context, read func(context.Context) error) error {
	call := &sdkCall{read: read}
	reply, err := c.client.Retry(ctx, rest.Operation{
		Send:      call.send,
		Describe:  call.describe,
		Failure:   call.failure,
		Essential: true, // a source that was read in part is of no use
	})
	if err != nil {
		return err
	}

	host := call.request.URL.Host
	switch {
	case reply.Status/100 == 2:
		return nil
	case reply.Status/100 == 3:
		return fmt.Errorf("%s redirects elsewhere, and credentials do not follow redirects; give the final address", host)
	case reply.Status == http.StatusUnauthorized:
		return fmt.Errorf("%s refused the credentials; they may have expired: %w", host, call.failure(reply))
	}
	return call.failure(reply)
}

// Do sends a request that the SDK makes inside Call.
func (c *Caller) Do(req *http.Request) (*http.Response, error) {
	call, ok := req.Context().Value(callKey{}).(*sdkCall)
	if !ok {
		return nil, errors.New("an SDK request must be made inside Call")
	}
	call.request = req
	call.reply = rest.Reply{Started: time.Now()}

	resp, body, err := c.fetch(req)
	if err != nil {
		call.reply.Err = err
		return nil, err
	}
	call.reply.Status = resp.StatusCode
	call.reply.Header = resp.Header
	call.reply.Body = body

	resp.Body = io.NopCloser(bytes.NewReader(body))
	return resp, nil
}

// fetch reads the whole reply, so that the SDK never sees part of one.
func (c *Caller) fetch(req *http.Request) (*http.Response, []byte, error) {
	resp, err := c.client.Do(req)
	if err != nil {
		return nil, nil, err
	}
	defer resp.Body.Close()

	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return nil, nil, err
	}
	// An SDK would take an empty body for an empty list, and so for a gateway without keys.
	if resp.StatusCode/100 == 2 && !isJSONObject(body) {
		return nil, nil, fmt.Errorf("HTTP %d, but the reply is cut off or is not JSON; it may come from a proxy",
			resp.StatusCode)
	}
	return resp, body, nil
}

func isJSONObject(body []byte) bool { return json.Valid(body) && bytes.TrimSpace(body)[0] == '{' }

// An sdkCall is one read, with what passed on the wire during its last attempt.
// Errors are built from that, because an SDK's own may quote the reply.
type sdkCall struct {
	read    func(context.Context) error
	request *http.Request
	reply   rest.Reply
}

// callKey carries an sdkCall through the SDK to Do.
type callKey struct{}

func (s *sdkCall) send(ctx context.Context) (rest.Reply, error) {
	s.request = nil
	s.reply = rest.Reply{}
	sdkErr := s.read(context.WithValue(ctx, callKey{}, s))

	switch {
	case ctx.Err() != nil:
		return rest.Reply{}, ctx.Err()
	case sdkErr != nil && s.request == nil:
		// The SDK failed before it sent anything, as it does without credentials.
		return rest.Reply{}, errors.New(scrub.Reply(sdkErr.Error()))
	case sdkErr != nil && s.reply.Status/100 == 2:
		return rest.Reply{}, fmt.Errorf("%s: the reply has an unexpected shape", s.describe())
	case rest.IsStop(s.reply.Err):
		return rest.Reply{}, s.failure(s.reply)
	}
	return s.reply, nil
}

func (s *sdkCall) describe() string { return s.request.Method + " " + s.request.URL.Path }

func (s *sdkCall) failure(reply rest.Reply) error {
	// AWS answers a bad signature with the headers that it expected, the session token among them.
	hide := []sources.Secret{
		sources.NewSecret(strings.TrimPrefix(s.request.Header.Get("Authorization"), "Bearer ")),
		sources.NewSecret(s.request.Header.Get("X-Amz-Security-Token")),
	}
	if reply.Err != nil {
		return rest.TransportError(s.describe(), reply.Err, hide)
	}

	var body struct {
		Message string
		Error   struct{ Message string }
	}
	_ = json.Unmarshal(reply.Body, &body) // the status stands in for a message that cannot be read
	message := cmp.Or(body.Error.Message, body.Message, http.StatusText(reply.Status))
	return &rest.StatusError{
		Call:    s.describe(),
		Status:  reply.Status,
		JSON:    json.Valid(reply.Body),
		Message: rest.Shorten(scrub.Reply(message, hide...), maxMessage),
	}
}
