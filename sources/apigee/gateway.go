package apigee

import (
	"github.com/keyhaul/keyhaul/internal/gateway"
	"github.com/keyhaul/keyhaul/sources"
)

// Gateway describes Apigee X, hybrid and Edge to the keyhaul command. Other programs use [New] and sources/file.
var Gateway = gateway.Gateway{
	Format:  fileFormat,
	Aliases: []string{"edge", "apigeecli", "maven"},
	Live: []gateway.Live{
		{Prefix: "apigee", AddressHelp: "ORG", FirstInHelp: true, RenewsToken: true, New: xFromSettings},
		{Prefix: "edge", AddressHelp: "ORG", FirstInHelp: true, RenewsToken: true, New: edgeFromSettings},
	},
}

// xFromSettings reads with the target's credentials, unless the source has a token of its own.
func xFromSettings(s gateway.Settings) (sources.Source, error) {
	cfg := Config{Connection: s.Connection, Org: s.Address, Endpoint: s.Endpoint, Tokens: s.BearerTokens()}
	if cfg.Tokens == nil {
		cfg.Tokens = s.TargetTokens
	}
	return New(cfg), nil
}

// edgeFromSettings reads with the source's token, or else with a user and a password.
func edgeFromSettings(s gateway.Settings) (sources.Source, error) {
	cfg := Config{Connection: s.Connection, Org: s.Address, Endpoint: s.Endpoint, Edge: true, Tokens: s.BearerTokens()}
	if cfg.Tokens == nil {
		cfg.Username = s.Getenv("KEYHAUL_SOURCE_USER")
		// A password may begin or end with a space, so it is not trimmed.
		cfg.Password = sources.NewSecret(s.Getenv("KEYHAUL_SOURCE_PASSWORD"))
	}
	return New(cfg), nil
}
