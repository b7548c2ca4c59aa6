package apigee

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// A pathDecoding is how often an org percent-decodes a path. One that does so twice would take
// "a%20b", escaped once, for "a b". The first name with a '%' that is read back settles it for the org.
type pathDecoding int32

const (
	decodingUnknown pathDecoding = iota
	decodesOnce
	decodesTwice
)

// escape makes a path segment that arrives as name.
func (d pathDecoding) escape(name string) string {
	if d == decodesTwice {
		name = strings.ReplaceAll(name, "%", "%25")
	}
	return rest.Path(name)
}

// childPath returns the path of name in the collection at parent. It may have to read
// the org for that, and then fails with a 404 if there is nothing of that name.
func (c *Client) childPath(ctx context.Context, parent, name string) (string, error) {
	if !strings.Contains(name, "%") {
		return parent + rest.Path(name), nil
	}
	if known := pathDecoding(c.decoding.Load()); known != decodingUnknown {
		return parent + known.escape(name), nil
	}

	decoding, err := c.detectDecoding(ctx, parent, name)
	if err != nil {
		return "", err
	}
	if decoding == decodingUnknown {
		call := "GET " + parent + rest.Path(name)
		return "", &rest.StatusError{Call: call, Status: http.StatusNotFound, JSON: true, Message: "not found"}
	}
	c.decoding.Store(int32(decoding))
	return parent + decoding.escape(name), nil
}

// detectDecoding tries both ways of escaping name. It gives decodingUnknown if neither finds it.
func (c *Client) detectDecoding(ctx context.Context, parent, name string) (pathDecoding, error) {
	foundOnce, onceErr := c.leadsTo(ctx, parent+decodesOnce.escape(name), name)
	if onceErr != nil && !isRejected(onceErr) {
		return decodingUnknown, onceErr
	}
	// A name such as "50% off" may pass a second decoding unchanged, so finding it proves nothing yet.
	_, unescapeErr := url.PathUnescape(name)
	if foundOnce && unescapeErr == nil {
		return decodesOnce, nil
	}
	if unescapeErr != nil && rest.IsMalformed(onceErr) {
		onceErr = nil // a second decoding may also fail on such a name
	}

	foundTwice, twiceErr := c.leadsTo(ctx, parent+decodesTwice.escape(name), name)
	switch {
	case foundTwice:
		return decodesTwice, nil
	case twiceErr != nil && !rest.IsMalformed(twiceErr):
		return decodingUnknown, twiceErr
	case foundOnce:
		return decodesOnce, nil
	}
	return decodingUnknown, cmp.Or(onceErr, twiceErr)
}

// leadsTo reports whether the thing at path has this name.
func (c *Client) leadsTo(ctx context.Context, path, name string) (bool, error) {
	var got struct{ Name, Email string }
	err := c.JSON(ctx, rest.Request{Path: path}, &got)
	if err != nil {
		return false, rest.IgnoreMissing(err)
	}
	return cmp.Or(got.Name, got.Email) == name, nil
}

func (c *Client) ownerPath(ctx context.Context, owner OwnerRef) (string, error) {
	return c.childPath(ctx, rest.Path(owner.collection()), owner.Name)
}

// appPath returns the path of an app below the org.
func (c *Client) appPath(ctx context.Context, app AppRef) (string, error) {
	owner, err := c.ownerPath(ctx, app.Owner)
	if err != nil {
		return "", err
	}
	return c.childPath(ctx, owner+"/apps", app.Name)
}

func (c *Client) keyPath(ctx context.Context, app AppRef, key sources.Secret) (string, error) {
	path, err := c.appPath(ctx, app)
	return path + rest.Path("keys", key.Reveal()), err
}

func (c *Client) grantPath(ctx context.Context, app AppRef, key sources.Secret, product string) (string, error) {
	path, err := c.keyPath(ctx, app, key)
	if err != nil {
		return "", err
	}
	// The product itself shows how its name must be escaped.
	productPath, err := c.childPath(ctx, "/apiproducts", product)
	return path + productPath, err
}
