// Package apigee reads keys from an organization of Apigee X, hybrid or Edge. It also holds what the file source
// needs for saved API replies and for the files of the tools that export an organization.
//
// Developers, AppGroups, companies and their apps go in. One record comes out for each key of an app.
//
// The live reader (live*.go) and the file reader (file*.go) fill the same model (model*.go), which makes the records.
package apigee

import (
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
