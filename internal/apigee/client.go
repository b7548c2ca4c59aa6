// Package apigee takes reads and writes of owners, apps, keys and products, makes the
// calls to the management API of Apigee X or hybrid, and gives back typed values.
// It hides the differences between developers and AppGroups, and behaves safely
// under each reading of what the API leaves open; docs/architecture.md lists those.
// Errors are those of package rest.
package apigee

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	// defaultEndpoint serves orgs without data residency.
	defaultEndpoint = "https://apigee.googleapis.com"
	// DefaultRate leaves a fifth of the org's 100 calls a second to its other users.
	DefaultRate = 80
)

// Config names an org and how to reach it.
type Config struct {
	sources.Connection
	Org      string
	Endpoint string
	Tokens   oauth2.TokenSource
}

// A Client calls one org. It is safe for concurrent use.
type Client struct {
	*rest.Client
	org string

	// decoding holds the org's pathDecoding, once a read has shown it.
	decoding atomic.Int32
	// keyActionInBody is set once an AppGroup's key has taken its action only in the body.
	keyActionInBody atomic.Bool
	// appList and keySearch note the timeouts of the two reads across all apps.
	appList, keySearch Timeouts
}

// BaseURL is the endpoint in one spelling: with the default filled in and without "/v1".
func BaseURL(endpoint string) string {
	base := strings.TrimRight(cmp.Or(endpoint, defaultEndpoint), "/")
	return strings.TrimSuffix(base, "/v1")
}

// New makes no call.
func New(cfg Config) (*Client, error) {
	if strings.Trim(cfg.Org, ".") == "" {
		return nil, errors.New("no organization is named; pass --org")
	}
	base := BaseURL(cfg.Endpoint)
	if _, err := rest.ParseBase(base, cfg.AllowHTTP); err != nil {
		return nil, fmt.Errorf("endpoint: %w", err)
	}

	client, err := rest.New(rest.Config{
		Connection:  cfg.Connection,
		Base:        base + rest.Path("v1", "organizations", cfg.Org),
		DefaultRate: DefaultRate,
		Tokens:      cfg.Tokens,
		HealthCheck: &rest.Request{}, // reads the org itself
	})
	if err != nil {
		return nil, err
	}
	return &Client{Client: client, org: cfg.Org}, nil
}

// An Org is the organization itself.
type Org struct {
	Name        string `json:"name"`
	RuntimeType string `json:"runtimeType"`
}

// Org proves that the org exists, without which a 404 below it would mean nothing.
func (c *Client) Org(ctx context.Context) (Org, error) {
	var org Org
	err := c.JSON(ctx, rest.Request{}, &org)
	status := rest.Status(err)
	switch {
	case status == http.StatusNotFound, rest.IsMalformed(err):
		return org, rest.Stop(fmt.Errorf("organization %q was not found; check its name and the endpoint: %w", c.org, err))
	case LacksPermission(err):
		return org, rest.Stop(fmt.Errorf("organization %q does not exist, "+
			"or the credentials lack the permission apigee.organizations.get on it: %w", c.org, err))
	case status == http.StatusForbidden:
		return org, blockedCall(err)
	}
	return org, err
}

// call makes a request that needs the given IAM permission.
func (c *Client) call(ctx context.Context, permission string, req rest.Request, out any) error {
	err := c.JSON(ctx, req, out)
	switch {
	case LacksPermission(err):
		return rest.Stop(fmt.Errorf("permission denied: this call needs apigee.%s, "+
			"which roles/apigee.developerAdmin has: %w", permission, err))
	case rest.Status(err) == http.StatusForbidden:
		return blockedCall(err)
	}
	return err
}

// find reads one thing, and returns nil if it does not exist.
func find[T any](ctx context.Context, c *Client, permission string, req rest.Request) (*T, error) {
	found := new(T)
	if err := c.call(ctx, permission, req, found); err != nil {
		return nil, rest.IgnoreMissing(err)
	}
	return found, nil
}

// fixedBody is a request body that is the same for each attempt.
func fixedBody(value any) func() (any, error) {
	return func() (any, error) { return value, nil }
}
