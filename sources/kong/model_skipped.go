package kong

import (
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/output/display"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// A skippedKind is the noun for something that looks like a key and cannot move.
type skippedKind string

const (
	skippedBasicAuth   skippedKind = "basic-auth credential"
	skippedHMACAuth    skippedKind = "hmac-auth credential"
	skippedJWT         skippedKind = "jwt credential"
	skippedMTLSAuth    skippedKind = "mtls-auth credential"
	skippedAccessToken skippedKind = "OAuth2 access token"
	skippedJWK         skippedKind = "JWK"
	skippedCertificate skippedKind = "certificate"
)

type skippedCounts map[skippedKind]int

// report warns of all that was skipped, in one message.
func (s skippedCounts) report(sink sources.Sink) {
	var counts []string
	for _, kind := range slices.Sorted(maps.Keys(s)) {
		if s[kind] > 0 {
			counts = append(counts, display.Count(s[kind], string(kind)))
		}
	}
	if len(counts) > 0 {
		adapter.WarnSource(sink, reason.OtherCredentials, "",
			"Skipped, as they are not API keys: %s. Clients that use them need another way into Apigee.",
			strings.Join(counts, ", "))
	}
}
