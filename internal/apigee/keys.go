package apigee

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// ErrExpired means that a key had no whole second left when its turn came. It was not sent.
var ErrExpired = errors.New("the key has expired")

// A NewKey is a key to create. Apigee makes it approved and without products.
type NewKey struct {
	Key, Secret sources.Secret
	Attributes  Attributes
	// With neither, the key never expires.
	ExpiresAt time.Time
	Lifetime  time.Duration
	// CreatePath sends a developer's key to keys/create, the twin of the usual path.
	CreatePath bool
}

// CreateKey creates a key in an app that exists.
func (c *Client) CreateKey(ctx context.Context, app AppRef, key NewKey) (Key, error) {
	req := rest.Request{Method: http.MethodPost, Path: "/keys", Hide: []sources.Secret{key.Key, key.Secret}}
	if key.CreatePath {
		req.Path += "/create"
	}
	// Apigee takes only a lifetime, so it is worked out anew for each attempt.
	req.Body = func() (any, error) {
		fields := struct {
			ConsumerKey      string     `json:"consumerKey"`
			ConsumerSecret   string     `json:"consumerSecret"`
			ExpiresInSeconds string     `json:"expiresInSeconds,omitempty"`
			Attributes       Attributes `json:"attributes,omitempty"`
		}{ConsumerKey: key.Key.Reveal(), ConsumerSecret: key.Secret.Reveal(), Attributes: key.Attributes}
		if key.ExpiresAt.IsZero() && key.Lifetime == 0 {
			return fields, nil
		}
		seconds := int64(key.Lifetime / time.Second)
		if !key.ExpiresAt.IsZero() {
			// Not Time.Sub, which stops at 292 years.
			seconds = (key.ExpiresAt.UnixMilli() - c.Now().UnixMilli()) / 1000
		}
		if seconds < 1 {
			// Apigee might read 0 or less as "never".
			return nil, ErrExpired
		}
		fields.ExpiresInSeconds = strconv.FormatInt(seconds, 10)
		return fields, nil
	}
	var created Key
	err := c.onApp(ctx, app, "appkeys.create", req, &created)
	return created, err
}

// Key returns nil if the app does not hold the key.
func (c *Client) Key(ctx context.Context, app AppRef, key sources.Secret) (*Key, error) {
	path, err := c.keyPath(ctx, app, key)
	if err != nil {
		return nil, unlessMissing(err)
	}
	return find[Key](ctx, c, "appkeys.get", rest.Request{Path: path, Hide: []sources.Secret{key}})
}

// keyLists always travel together and whole: an update may clear the one left out.
type keyLists struct {
	Attributes Attributes `json:"attributes"`
	Scopes     []string   `json:"scopes"`
}

func listsOf(key Key) *keyLists {
	return &keyLists{Attributes: key.Attributes, Scopes: append([]string{}, key.Scopes...)}
}

type appGroupKeyUpdate struct {
	Action         string    `json:"action,omitempty"`
	APIProducts    []string  `json:"apiProducts,omitempty"`
	AppGroupAppKey *keyLists `json:"appGroupAppKey,omitempty"`
}

// UpdateKey gives the key exactly the attributes and scopes of key, and attaches
// products, which must be ones that it lacks. The reply may be empty.
func (c *Client) UpdateKey(ctx context.Context, app AppRef, key Key, products []string) (Key, error) {
	req := rest.Request{Method: http.MethodPost}
	if app.Owner.Kind == sources.AppGroup {
		req.Body = body(appGroupKeyUpdate{APIProducts: products, AppGroupAppKey: listsOf(key)})
	} else {
		req.Body = body(struct {
			APIProducts []string `json:"apiProducts,omitempty"`
			*keyLists
		}{products, listsOf(key)})
	}
	return c.onKey(ctx, app, key, "manage", req)
}

// ReplaceKeyScopes is UpdateKey without products, through the call meant for scopes where there is one.
func (c *Client) ReplaceKeyScopes(ctx context.Context, app AppRef, key Key) (Key, error) {
	if app.Owner.Kind == sources.AppGroup {
		return c.UpdateKey(ctx, app, key, nil)
	}
	return c.onKey(ctx, app, key, "manage", rest.Request{Method: http.MethodPut, Body: body(listsOf(key))})
}

// DeleteKey deletes a key. Apigee may take a while to free its value.
func (c *Client) DeleteKey(ctx context.Context, app AppRef, key Key) error {
	_, err := c.onKey(ctx, app, key, "delete", rest.Request{Method: http.MethodDelete})
	return err
}

// SetKeyRevoked revokes or approves a key, which must carry its current attributes and scopes.
func (c *Client) SetKeyRevoked(ctx context.Context, app AppRef, key Key, revoked bool) error {
	query, status := action(revoked)
	inQuery := rest.Request{Method: http.MethodPost, Query: query}
	if app.Owner.Kind != sources.AppGroup {
		_, err := c.onKey(ctx, app, key, "manage", inQuery)
		return err
	}

	// An AppGroup's key takes the action in the query, or in the body: the API describes both.
	send := func(req rest.Request) error {
		reply, err := c.onKey(ctx, app, key, "manage", req)
		return confirm(err, reply.Status, status, func() (string, error) {
			read, err := c.Key(ctx, app, key.Key)
			if read == nil {
				return "", err
			}
			return read.Status, nil
		})
	}
	if !c.keyActionInBody.Load() {
		err := send(inQuery)
		if notUnderstood := rest.Status(err)/100 == 4 && !rest.IsStop(err); !notUnderstood && !errors.Is(err, errNoEffect) {
			return err
		}
	}
	inBody := appGroupKeyUpdate{Action: query.Get("action")}
	if len(key.Attributes)+len(key.Scopes) > 0 {
		inBody.AppGroupAppKey = listsOf(key)
	}
	err := send(rest.Request{Method: http.MethodPost, Body: body(inBody)})
	c.keyActionInBody.Store(err == nil)
	return err
}

// SetGrantRevoked revokes or approves a product on a key.
func (c *Client) SetGrantRevoked(ctx context.Context, app AppRef, key Key, product string, revoked bool) error {
	query, _ := action(revoked)
	return c.onGrant(ctx, app, key, product, rest.Request{Method: http.MethodPost, Query: query})
}

// DeleteGrant takes a product off a key.
func (c *Client) DeleteGrant(ctx context.Context, app AppRef, key Key, product string) error {
	return c.onGrant(ctx, app, key, product, rest.Request{Method: http.MethodDelete})
}

func (c *Client) onKey(ctx context.Context, app AppRef, key Key, verb string, req rest.Request) (reply Key, err error) {
	if req.Path, err = c.keyPath(ctx, app, key.Key); err != nil {
		return reply, err
	}
	req.Hide = []sources.Secret{key.Key, key.Secret}
	err = c.call(ctx, "appkeys."+verb, req, &reply)
	return reply, err
}

func (c *Client) onGrant(ctx context.Context, app AppRef, key Key, product string, req rest.Request) (err error) {
	if req.Path, err = c.grantPath(ctx, app, key.Key, product); err != nil {
		return err
	}
	req.Hide = []sources.Secret{key.Key, key.Secret}
	return c.call(ctx, "appkeys.manage", req, nil)
}
