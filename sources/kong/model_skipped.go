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

// The things that look like keys and cannot move.
const (
	basicAuth = "basic-auth credential"
	hmacAuth  = "hmac-auth credential"
	jwt       = "jwt credential"
	mtlsAuth  = "mtls-auth credential"

	accessToken = "OAuth2 access token"
	jwk         = "JWK"
	certificate = "certificate"
)

// Skipped counts them.
type skippedCounts map[string]int

// Report tells the sink of any that there are.
func (s skippedCounts) Report(sink sources.Sink) {
	var counts []string
	for _, noun := range slices.Sorted(maps.Keys(s)) {
		if s[noun] > 0 {
			counts = append(counts, display.Count(s[noun], noun))
		}
	}
	if len(counts) > 0 {
		sink.Warn(*adapter.Problem(reason.OtherCredentials, "", "Skipped, as they are not API keys: %s. Clients that use them need another way into Apigee.", strings.Join(counts, ", ")))
	}
}
