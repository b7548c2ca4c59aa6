package apigee

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/keyhaul/keyhaul/internal/rest"
)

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
	path, err := c.appPath(ctx, ref)
	if err != nil {
		return nil, rest.IgnoreMissing(err)
	}
	return find[T](ctx, c, ref.Owner.appPermission("get"), rest.Request{Path: path})
}

// CreateApp creates an approved app. Apigee always generates a key with it. That
// key is in the reply, has no products and expires at once; see IsGenerated.
func (c *Client) CreateApp(ctx context.Context, ref AppRef, app App) (App, error) {
	path, err := c.ownerPath(ctx, ref.Owner)
	if err != nil {
		return App{}, err
	}
	fields := appBody{
		Name:         ref.Name,
		CallbackURL:  app.CallbackURL,
		Attributes:   app.Attributes,
		KeyExpiresIn: "1", // a millisecond for a developer's app, and a second for an AppGroup's
	}
	req := rest.Request{Method: http.MethodPost, Path: path + "/apps", Body: fixedBody(fields)}

	var created App
	err = c.call(ctx, ref.Owner.appPermission("create"), req, &created)
	return created, err
}

// IsGenerated reports whether the key has the shape of one that CreateApp leaves in app.
func (k Key) IsGenerated(app App) bool {
	const maxLifetime = 2 * time.Second
	if len(k.Products) > 0 || k.ExpiresAt == 0 {
		return false
	}
	issued := cmp.Or(k.IssuedAt, app.CreatedAt)
	if issued == 0 {
		return time.Until(k.ExpiresAt.Time()) <= maxLifetime
	}
	lifetime := k.ExpiresAt.Time().Sub(issued.Time())
	return lifetime.Abs() <= maxLifetime
}

// UpdateApp takes an app, as it was read, to the attributes and callback that are wanted.
func (c *Client) UpdateApp(ctx context.Context, ref AppRef, read, wanted App) error {
	if wanted.Attributes == nil {
		// Only a list that is sent, empty, clears them.
		wanted.Attributes = Attributes{}
	}
	if !ref.Owner.isAppGroup() && read.CallbackURL == wanted.CallbackURL {
		return c.replaceAppAttributes(ctx, ref, wanted.Attributes)
	}

	fields := appBody{
		Name:        ref.Name,
		CallbackURL: wanted.CallbackURL,
		Attributes:  wanted.Attributes,
		Status:      read.Status, // in case its absence would read as approved
	}
	req := rest.Request{Method: http.MethodPut, Body: fixedBody(fields)}
	return c.callApp(ctx, ref, ref.Owner.appPermission("manage"), req, nil)
}

// replaceAppAttributes cannot touch anything else, but only a developer's app has the call.
func (c *Client) replaceAppAttributes(ctx context.Context, ref AppRef, attributes Attributes) error {
	fields := struct {
		Attribute Attributes `json:"attribute"`
	}{attributes}
	req := rest.Request{Method: http.MethodPost, Path: "/attributes", Body: fixedBody(fields)}
	return c.callApp(ctx, ref, "developerappattributes.update", req, nil)
}

// DeleteApp deletes an app with all its keys.
func (c *Client) DeleteApp(ctx context.Context, ref AppRef) error {
	return c.callApp(ctx, ref, ref.Owner.appPermission("delete"), rest.Request{Method: http.MethodDelete}, nil)
}

// callApp sends req, whose path is relative to the app.
func (c *Client) callApp(ctx context.Context, ref AppRef, permission string, req rest.Request, out any) error {
	path, err := c.appPath(ctx, ref)
	if err != nil {
		return err
	}
	req.Path = path + req.Path
	return c.call(ctx, permission, req, out)
}
