// Package kong reads keys from the Admin API of a running Kong Gateway, or from Konnect. It also holds what the
// file source needs for decK's files, Kong's declarative files, Kubernetes objects and saved replies.
//
// Consumers, groups, plugins and credentials go in. One record comes out for each key-auth or oauth2 credential,
// with its consumer as the owner and the consumer's groups as products.
//
// The live reader (live*.go) and the file reader (file*.go, kube*.go) fill the same model (model*.go), which makes the records.
package kong

import "github.com/keyhaul/keyhaul/sources"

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
