package apigee

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

var errNoEffect = errors.New("the call was accepted, but the status did not change")

// appBody never has products: with them, Apigee would generate a working key.
type appBody struct {
	Name         string     `json:"name"`
	CallbackURL  string     `json:"callbackUrl,omitempty"`
	Status       string     `json:"status,omitempty"`
	KeyExpiresIn string     `json:"keyExpiresIn,omitempty"`
	Attributes   Attributes `json:"attributes,omitzero"`
}

// App returns the app with all its keys, or nil if there is none.
func (c *Client) App(ctx context.Context, ref AppRef) (*App, error) { return readApp[App](ctx, c, ref) }

func readApp[T listedApp](ctx context.Context, c *Client, ref AppRef) (*T, error) {
	path, err := c.AppPath(ctx, ref)
	if err != nil {
		return nil, unlessMissing(err)
	}
	return find[T](ctx, c, ref.Owner.appPermission()+"get", rest.Request{Path: path})
}

// CreateApp creates an approved app. Apigee always generates a key with it. That
// key is in the reply, has no products and expires at once; see IsGenerated.
func (c *Client) CreateApp(ctx context.Context, ref AppRef, app App) (App, error) {
	var created App
	path, err := c.ownerPath(ctx, ref.Owner)
	if err != nil {
		return created, err
	}
	// The unit is a millisecond for a developer's app and a second for an AppGroup's.
	fields := appBody{Name: ref.Name, CallbackURL: app.CallbackURL, Attributes: app.Attributes, KeyExpiresIn: "1"}
	err = c.call(ctx, ref.Owner.appPermission()+"create",
		rest.Request{Method: http.MethodPost, Path: path + "/apps", Body: body(fields)}, &created)
	return created, err
}

// IsGenerated reports whether the key has the shape of one that CreateApp leaves in app.
func (k Key) IsGenerated(app App) bool {
	const moment = 2 * time.Second
	if len(k.Products) > 0 || k.ExpiresAt == 0 {
		return false
	}
	if born := cmp.Or(k.IssuedAt, app.CreatedAt); born != 0 {
		return k.ExpiresAt.Time().Sub(born.Time()).Abs() <= moment
	}
	return time.Until(k.ExpiresAt.Time()) <= moment
}

// UpdateApp takes an app from was, as it was read, to the attributes and callback of now.
func (c *Client) UpdateApp(ctx context.Context, ref AppRef, was, now App) error {
	if now.Attributes == nil {
		now.Attributes = Attributes{}
	}
	if ref.Owner.Kind == sources.Developer && was.CallbackURL == now.CallbackURL {
		// This call cannot touch anything else.
		fields := struct {
			Attribute Attributes `json:"attribute"`
		}{now.Attributes}
		return c.onApp(ctx, ref, "developerappattributes.update", rest.Request{Method: http.MethodPost, Path: "/attributes", Body: body(fields)}, nil)
	}
	// The status goes along in case its absence would read as approved.
	fields := appBody{Name: ref.Name, CallbackURL: now.CallbackURL, Attributes: now.Attributes, Status: was.Status}
	return c.onApp(ctx, ref, ref.Owner.appPermission()+"manage", rest.Request{Method: http.MethodPut, Body: body(fields)}, nil)
}

// DeleteApp deletes an app with all its keys.
func (c *Client) DeleteApp(ctx context.Context, ref AppRef) error {
	return c.onApp(ctx, ref, ref.Owner.appPermission()+"delete", rest.Request{Method: http.MethodDelete}, nil)
}

// SetAppRevoked revokes or approves an app.
func (c *Client) SetAppRevoked(ctx context.Context, ref AppRef, revoked bool) error {
	query, status := action(revoked)
	var reply App
	err := c.onApp(ctx, ref, ref.Owner.appPermission()+"manage",
		rest.Request{Method: ref.Owner.pick(http.MethodPost, http.MethodPut), Query: query}, &reply)
	if ref.Owner.Kind != sources.AppGroup {
		return err
	}
	return confirm(err, reply.Status, status, func() (string, error) {
		app, err := c.App(ctx, ref)
		if app == nil {
			return "", err
		}
		return app.Status, nil
	})
}

// onApp makes a call whose path is relative to the app.
func (c *Client) onApp(ctx context.Context, ref AppRef, permission string, req rest.Request, out any) error {
	path, err := c.AppPath(ctx, ref)
	if err != nil {
		return err
	}
	req.Path = path + req.Path
	return c.call(ctx, permission, req, out)
}

// action returns the query that revokes or approves, and the status that results.
func action(revoke bool) (url.Values, string) {
	if revoke {
		return url.Values{"action": {"revoke"}}, "revoked"
	}
	return url.Values{"action": {"approve"}}, "approved"
}
