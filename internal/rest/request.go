package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/sources"
)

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
	// Optional marks a read that only saves other calls. If it times out, it ends at once in ErrTooSlow.
	Optional bool
}

func (r Request) isWrite() bool { return r.Method != "" && r.Method != http.MethodGet }

// accepts reports whether body will do for a 2xx reply to r.
func (r Request) accepts(body []byte) bool {
	if r.Accept != "" {
		return true
	}
	if len(body) == 0 {
		return r.isWrite()
	}
	return json.Valid(body)
}

func (r Request) encodeBody() ([]byte, error) {
	if r.Body == nil {
		return nil, nil
	}
	value, err := r.Body()
	if err != nil {
		return nil, err
	}
	return json.Marshal(value)
}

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

// newHTTPRequest builds one attempt at req. The token may be zero.
func (c *Client) newHTTPRequest(ctx context.Context, req Request, token sources.Secret) (*http.Request, error) {
	body, err := req.encodeBody()
	if err != nil {
		return nil, err
	}
	address := c.base.String() + req.Path
	if len(req.Query) > 0 {
		address += "?" + strings.ReplaceAll(req.Query.Encode(), "+", "%20")
	}
	httpReq, err := http.NewRequestWithContext(ctx, req.Method, address, bytes.NewReader(body))
	if err != nil {
		// The error would quote the address, which may hold a key.
		return nil, fmt.Errorf("%s: not a valid URL", c.describe(req))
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
	return httpReq, nil
}

// describe gives the method and the path of req, with its secrets masked.
func (c *Client) describe(req Request) string {
	path, err := url.PathUnescape(c.base.EscapedPath() + req.Path)
	if err != nil {
		path = req.Path
	}
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		secret := sources.NewSecret(segment)
		if !secret.IsZero() && slices.ContainsFunc(req.Hide, secret.Equal) {
			segments[i] = secret.Masked()
		}
	}

	hide := hidden{few: req.Hide, many: *c.scrubber.Load()}
	call := cmp.Or(req.Method, http.MethodGet) + " " + hide.known(strings.Join(segments, "/"))
	if action := req.Query.Get("action"); action != "" {
		call += "?action=" + action
	}
	return call
}
