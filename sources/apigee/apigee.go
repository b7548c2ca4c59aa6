// Package apigee reads keys from an organization of Apigee X, hybrid or Edge.
package apigee

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/sources"
)

// Config names an organization and how to reach it.
type Config struct {
	sources.Connection
	Org string
	// Endpoint is BASE, for requests to BASE/v1/organizations/ORG. The default
	// is Google's global address for X, or for Edge in the cloud.
	Endpoint string
	// Edge is for Apigee Edge, cloud or private, in place of X or hybrid.
	Edge bool
	// Tokens gives bearer tokens.
	Tokens oauth2.TokenSource
	// Username and Password are for basic authentication with Edge, where there are no Tokens.
	Username string
	Password sources.Secret
}

// New returns a source that reads the organization. It makes no call.
func New(cfg Config) sources.Source { return source{cfg} }

type source struct{ cfg Config }

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	if strings.Trim(s.cfg.Org, ".") == "" {
		return errors.New("the source names no organization; write apigee:ORG or edge:ORG")
	}
	name, read := "apigee", readX
	if s.cfg.Edge {
		name, read = "edge", readEdge
	}
	if err := read(ctx, s.cfg, sink); err != nil {
		return fmt.Errorf("%s:%s: %w", name, s.cfg.Org, err)
	}
	return nil
}
