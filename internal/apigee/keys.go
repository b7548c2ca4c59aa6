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

type newKeyBody struct {
	ConsumerKey      string     `json:"consumerKey"`
	ConsumerSecret   string     `json:"consumerSecret"`
	ExpiresInSeconds string     `json:"expiresInSeconds,omitempty"`
	Attributes       Attributes `json:"attributes,omitempty"`
}

// body is what creates the key when the server's clock shows now.
func (k NewKey) body(now time.Time) (newKeyBody, error) {
	fields := newKeyBody{ConsumerKey: k.Key.Reveal(), ConsumerSecret: k.Secret.Reveal(), Attributes: k.Attributes}
	if k.ExpiresAt.IsZero() && k.Lifetime == 0 {
		return fields, nil
	}

	seconds := int64(k.Lifetime / time.Second)
	if !k.ExpiresAt.IsZero() {
		// Not Time.Sub, which stops at 292 years.
		seconds = (k.ExpiresAt.UnixMilli() - now.UnixMilli()) / 1000
	}
	if seconds < 1 {
		// Apigee might read 0 or less as "never".
		return newKeyBody{}, ErrExpired
	}
	fields.ExpiresInSeconds = strconv.FormatInt(seconds, 10)
	return fields, nil
}

// CreateKey creates a key in an app that exists.
func (c *Client) CreateKey(ctx context.Context, app AppRef, key NewKey) (Key, error) {
	req := rest.Request{
		Method: http.MethodPost,
		Path:   "/keys",
		// Apigee takes only a lifetime, so it is worked out anew for each attempt.
		Body: func() (any, error) { return key.body(c.Now()) },
		Hide: []sources.Secret{key.Key, key.Secret},
	}
	if key.CreatePath {
		req.Path += "/create"
	}

	var created Key
	err := c.callApp(ctx, app, "appkeys.create", req, &created)
	return created, err
}

// Key returns nil if the app does not hold the key.
func (c *Client) Key(ctx context.Context, app AppRef, key sources.Secret) (*Key, error) {
	path, err := c.keyPath(ctx, app, key)
	if err != nil {
		return nil, rest.IgnoreMissing(err)
	}
	return find[Key](ctx, c, "appkeys.get", rest.Request{Path: path, Hide: []sources.Secret{key}})
}

// keyLists always travel together and whole: an update may clear the one left out.
type keyLists struct {
	Attributes Attributes `json:"attributes"`
	Scopes     []string   `json:"scopes"`
}

func listsOf(key Key) *keyLists {
	scopes := append([]string{}, key.Scopes...) // never nil, which would be sent as null
	return &keyLists{Attributes: key.Attributes, Scopes: scopes}
}

type developerKeyUpdate struct {
	APIProducts []string `json:"apiProducts,omitempty"`
	*keyLists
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
	if app.Owner.isAppGroup() {
		req.Body = fixedBody(appGroupKeyUpdate{APIProducts: products, AppGroupAppKey: listsOf(key)})
	} else {
		req.Body = fixedBody(developerKeyUpdate{APIProducts: products, keyLists: listsOf(key)})
	}
	return c.callKey(ctx, app, key, "manage", req)
}

// ReplaceKeyScopes is UpdateKey without products, through the call meant for scopes where there is one.
func (c *Client) ReplaceKeyScopes(ctx context.Context, app AppRef, key Key) (Key, error) {
	if app.Owner.isAppGroup() {
		return c.UpdateKey(ctx, app, key, nil)
	}
	return c.callKey(ctx, app, key, "manage", rest.Request{Method: http.MethodPut, Body: fixedBody(listsOf(key))})
}

// DeleteKey deletes a key. Apigee may take a while to free its value.
func (c *Client) DeleteKey(ctx context.Context, app AppRef, key Key) error {
	_, err := c.callKey(ctx, app, key, "delete", rest.Request{Method: http.MethodDelete})
	return err
}

// DeleteGrant takes a product off a key.
func (c *Client) DeleteGrant(ctx context.Context, app AppRef, key Key, product string) error {
	return c.callGrant(ctx, app, key, product, rest.Request{Method: http.MethodDelete})
}

// callKey sends req to the key's path. verb ends the IAM permission that it needs.
func (c *Client) callKey(ctx context.Context, app AppRef, key Key, verb string, req rest.Request) (Key, error) {
	path, err := c.keyPath(ctx, app, key.Key)
	if err != nil {
		return Key{}, err
	}
	req.Path = path
	req.Hide = []sources.Secret{key.Key, key.Secret}

	var reply Key
	err = c.call(ctx, "appkeys."+verb, req, &reply)
	return reply, err
}

// callGrant sends req to the path of a product on the key.
func (c *Client) callGrant(ctx context.Context, app AppRef, key Key, product string, req rest.Request) error {
	path, err := c.grantPath(ctx, app, key.Key, product)
	if err != nil {
		return err
	}
	req.Path = path
	req.Hide = []sources.Secret{key.Key, key.Secret}
	return c.call(ctx, "appkeys.manage", req, nil)
}
