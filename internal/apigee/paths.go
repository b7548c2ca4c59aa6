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

// Apigee may decode a path twice, so that "a%20b", escaped once, would address
// "a b". The first name with a '%' that is read back settles it for the org.
const (
	decodingUnknown = iota
	decodesOnce
	decodesTwice
)

// child returns the path of name in the collection at parent.
func (c *Client) child(ctx context.Context, parent, name string) (string, error) {
	once := parent + rest.Path(name)
	if !strings.Contains(name, "%") {
		return once, nil
	}
	paths := map[int32]string{
		decodesOnce:  once,
		decodesTwice: parent + rest.Path(strings.ReplaceAll(name, "%", "%25")),
	}
	if known := c.decoding.Load(); known != decodingUnknown {
		return paths[known], nil
	}
	var found int32
	for _, decoding := range []int32{decodesOnce, decodesTwice} {
		var got struct{ Name, Email string }
		err := c.JSON(ctx, rest.Request{Path: paths[decoding]}, &got)
		if err != nil && rest.Status(err) != http.StatusBadRequest && rest.Status(err) != http.StatusNotFound {
			return "", err
		}
		if err == nil && cmp.Or(got.Name, got.Email) == name {
			found = decoding
			// A name such as "50% off" may pass a second decoding unchanged, and so be found both ways.
			if _, err := url.PathUnescape(name); err == nil {
				break
			}
		}
	}
	if found == decodingUnknown {
		return "", &rest.StatusError{Call: "GET " + once, Status: http.StatusNotFound, JSON: true, Message: "not found"}
	}
	c.decoding.Store(found)
	return paths[found], nil
}

func (c *Client) ownerPath(ctx context.Context, owner OwnerRef) (string, error) {
	return c.child(ctx, rest.Path(owner.collection()), owner.Name)
}

// AppPath returns the path of an app below the org.
func (c *Client) AppPath(ctx context.Context, app AppRef) (string, error) {
	owner, err := c.ownerPath(ctx, app.Owner)
	if err != nil {
		return "", err
	}
	return c.child(ctx, owner+"/apps", app.Name)
}

func (c *Client) keyPath(ctx context.Context, app AppRef, key sources.Secret) (string, error) {
	path, err := c.AppPath(ctx, app)
	return path + rest.Path("keys", key.Reveal()), err
}

func (c *Client) grantPath(ctx context.Context, app AppRef, key sources.Secret, product string) (string, error) {
	path, err := c.keyPath(ctx, app, key)
	if err != nil {
		return "", err
	}
	// The product itself shows how its name must be escaped.
	productPath, err := c.child(ctx, "/apiproducts", product)
	return path + productPath, err
}

// unlessMissing is the error of a read whose path could not be made.
func unlessMissing(err error) error {
	if rest.IsMissing(err) {
		return nil
	}
	return err
}
