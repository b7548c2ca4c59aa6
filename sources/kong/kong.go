// Package kong reads keys from the Admin API of a running Kong Gateway, or from Konnect.
package kong

import (
	"context"
	"errors"

	"github.com/keyhaul/keyhaul/sources"
)

// Config names a gateway and how to reach it.
type Config struct {
	sources.Connection
	// URL is the Admin API, with any prefix that a proxy adds, or a Konnect
	// control plane: https://REGION.api.konghq.com/v2/control-planes/ID.
	URL string
	// Token is sent as Kong-Admin-Token, or to Konnect as a bearer token.
	Token sources.Secret
	// Headers go with every call, for a proxy in front of the Admin API.
	Headers map[string]sources.Secret
	// Workspaces are those to read. Empty means all.
	Workspaces []string
}

// New returns a source that reads the gateway. It makes no call.
func New(cfg Config) sources.Source { return source{cfg} }

type source struct{ cfg Config }

func (source) Read(context.Context, sources.Sink) error {
	return errors.New("reading a live Kong gateway is not available yet")
}
