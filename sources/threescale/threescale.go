// Package threescale reads the applications of Red Hat 3scale, and gives a
// sources.Record for each. [New] reads a tenant through the Account Management
// API. Saved lists of that API, in JSON or XML, are read through sources/file.
package threescale

import "github.com/keyhaul/keyhaul/sources"

// Config names a tenant and how to reach it.
type Config struct {
	sources.Connection
	// URL is the admin portal, such as https://example-admin.3scale.net.
	URL string
	// Token is an access token with the Account Management API scope.
	Token sources.Secret
}

// New returns a source that reads the tenant. It makes no call.
func New(cfg Config) sources.Source { return liveSource{cfg} }
