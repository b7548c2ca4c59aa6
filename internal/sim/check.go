package sim

import (
	"net/http"
	"slices"
	"time"
)

// Refusal says why a proxy turns a key away.
type Refusal string

// The refusals, in the order in which they are checked.
const (
	UnknownKey     Refusal = "the key is unknown"
	OwnerInactive  Refusal = "the key's owner is inactive"
	AppRevoked     Refusal = "the key's app is revoked"
	KeyRevoked     Refusal = "the key is revoked"
	KeyExpired     Refusal = "the key has expired"
	NoProducts     Refusal = "the key has no products"
	ProductMissing Refusal = "the key lacks the product"
	ProductPending Refusal = "the product is pending on the key"
	ProductRevoked Refusal = "the product is revoked on the key"
)

// Opens answers as a proxy's key check would, were there no cache in between.
func (s *Server) Opens(key, product string) (ok bool, why Refusal) {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	k := s.org.keys[key]
	if k == nil {
		return false, UnknownKey
	}
	why = k.refusal(product, s.now(), &s.quirks)
	return why == "", why
}

// Scopes returns the scopes that the key really gets, sorted: its own or, if it has none,
// all those of its approved products.
func (s *Server) Scopes(key string) []string {
	s.lockAndCatchUp()
	defer s.mu.Unlock()
	k := s.org.keys[key]
	if k == nil {
		return nil
	}
	if len(k.scopes) > 0 {
		return sorted(k.scopes)
	}

	var scopes []string
	for _, grant := range k.grants {
		product, exists := s.org.products.Get(grant.Product)
		if exists && grant.Status == Approved {
			scopes = append(scopes, product.Scopes...)
		}
	}
	return slices.Compact(sorted(scopes))
}

// refusal is empty if the key opens the product.
func (k *key) refusal(product string, now time.Time, quirks *Quirks) Refusal {
	ownerStatusCounts := k.app.owner.kind == Developer || !quirks.InactiveGroupKeepsKeys
	grant := k.grantStatus(product)
	switch {
	case k.app.owner.inactive && ownerStatusCounts:
		return OwnerInactive
	case k.app.revoked:
		return AppRevoked
	case k.revoked:
		return KeyRevoked
	case k.expires != never && now.UnixMilli() >= k.expires:
		return KeyExpired
	case len(k.grants) == 0:
		return NoProducts
	case grant == "":
		return ProductMissing
	case grant == Pending:
		return ProductPending
	case grant != Approved:
		return ProductRevoked
	}
	return ""
}

type verdictJSON struct {
	Accepted bool     `json:"accepted"`
	Reason   Refusal  `json:"reason,omitempty"`
	Scopes   []string `json:"scopes,omitempty"`
}

// checkKey serves /check/PRODUCT.
func (s *Server) checkKey(r *http.Request, product string) reply {
	key := r.Header.Get("x-api-key")
	accepted, why := s.Opens(key, product)
	verdict := verdictJSON{Accepted: accepted, Reason: why}
	status := http.StatusUnauthorized
	switch {
	case accepted:
		status = http.StatusOK
		if r.URL.Query().Has("scopes") {
			verdict.Scopes = s.Scopes(key)
		}
	case why == NoProducts:
		status = http.StatusBadRequest
	}
	return reply{status: status, body: verdict}
}
