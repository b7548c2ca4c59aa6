package rest

import (
	"encoding/base64"
	"strings"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/sources"
)

// FixedToken is for a Config whose bearer token cannot be renewed.
func FixedToken(token sources.Secret) oauth2.TokenSource {
	return oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token.Reveal()})
}

// IsVisibleASCII is false for a token that was given with "Bearer " before it, or with a line break in it.
func IsVisibleASCII(token string) bool {
	return !strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })
}

// UseBasicAuth sends the user and the password with every call, and keeps the password out of errors.
func (c *Config) UseBasicAuth(user string, password sources.Secret) {
	encoded := base64.StdEncoding.EncodeToString([]byte(user + ":" + password.Reveal()))
	if c.Headers == nil {
		c.Headers = map[string]sources.Secret{}
	}
	c.Headers["Authorization"] = sources.NewSecret("Basic " + encoded)
	c.Hide = append(c.Hide, sources.NewSecret(encoded), password)
}
