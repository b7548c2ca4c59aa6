package migrate

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// A shaper writes the steps for one key, in the order that never opens too
// much: first what takes access away, then what adds, and approvals last.
type shaper struct {
	policy
	want  sources.Record
	place keyPlace
	plan  keyPlan

	// key is the key in the org as it will be after the steps so far.
	key apigee.Key
	// held is set while the key is revoked only by this job's hold, taken to attach these products.
	held      bool
	attaching []string
}

func (s *shaper) add(v verb, products ...string) {
	s.plan.steps = append(s.plan.steps, step{verb: v, key: s.key, products: products})
}

func (s *shaper) setStatus(v verb, status string, products ...string) {
	s.key.Status = status
	s.add(v, products...)
}

// setGrant replaces the slice, since earlier steps share it. No status removes the product.
func (s *shaper) setGrant(product string, status sources.GrantStatus) {
	s.key.Products = slices.DeleteFunc(slices.Clone(s.key.Products), func(g apigee.Grant) bool { return g.Product == product })
	if status != "" {
		s.key.Products = append(s.key.Products, apigee.Grant{Product: product, Status: status})
	}
}

func (s *shaper) wanted(product string) sources.GrantStatus {
	for _, grant := range s.want.Products {
		if grant.Product == product {
			return grant.Status
		}
	}
	return ""
}

func (s *shaper) opensUnlisted(g apigee.Grant) bool {
	return g.Status == sources.Approved && s.wanted(g.Product) == ""
}

func (s *shaper) create() {
	s.key, s.held = apigee.Key{Key: s.want.Key, Secret: s.want.Secret, Attributes: s.want.Attributes}, false
	s.plan.steps = append(s.plan.steps, step{verb: createKey, key: s.key, expiresAt: s.want.ExpiresAt, lifetime: s.want.Lifetime})
	s.plan.change(OnKey, fieldExists, "", "yes")
	if !s.want.ExpiresAt.IsZero() || s.want.Lifetime > 0 {
		s.plan.change(OnKey, fieldExpiry, "", showExpiry(s.want.ExpiresAt, s.want.Lifetime))
	}
	s.plan.mergeAttributes(OnKey, nil, s.want.Attributes)
	s.reshape()
}

// replace deletes the key and creates it anew, the only way to another secret or expiry.
func (s *shaper) replace() {
	inPlace := *s
	inPlace.reshape()
	changes := append(s.fixedDifferences(), inPlace.plan.changes...)

	former := s.key
	former.Products = inPlace.key.Products
	s.plan.steps = append(s.plan.steps, step{verb: deleteKey, key: former})
	s.keepFrom(former)
	s.create()
	s.plan.changes, s.plan.extra = changes, inPlace.plan.extra
	s.plan.warnings = append(slices.Clone(inPlace.plan.warnings), sources.Problem{Reason: reason.BrieflyDown,
		Message: "Apigee cannot change a secret or an expiry, so this key is deleted and created again. It is briefly down in between."})
}

// keepFrom adds to the wanted key what only the org had on the one that it replaces.
func (s *shaper) keepFrom(former apigee.Key) {
	s.want.Secret = cmp.Or(s.want.Secret, former.Secret)
	attributes := apigee.Attributes{}
	maps.Copy(attributes, former.Attributes)
	maps.Copy(attributes, s.want.Attributes)
	s.want.Attributes = attributes
	if !s.prune {
		s.want.Products = slices.Clone(s.want.Products)
		for _, grant := range former.Products {
			if s.wanted(grant.Product) == "" {
				s.want.Products = append(s.want.Products, sources.Grant(grant))
			}
		}
		s.want.Scopes = union(s.want.Scopes, former.Scopes)
	}
}

// takeAway revokes what the source does not approve.
func (s *shaper) takeAway() {
	s.revokeIfWanted()
	for _, grant := range s.want.Products {
		if have := s.key.Grant(grant.Product); have == sources.Approved && grant.Status != sources.Approved {
			s.changeGrant(revokeProduct, grant.Product, sources.Revoked)
		}
	}
}

func (s *shaper) revokeIfWanted() {
	if s.want.Revoked && !s.key.Revoked() {
		s.plan.change(OnKey, fieldStatus, s.key.Status, statusRevoked)
		s.setStatus(revokeKey, statusRevoked)
	}
}

func (s *shaper) changeGrant(v verb, product string, status sources.GrantStatus) {
	s.setGrant(product, status)
	s.add(v, product)
}

// reshape takes a key that exists to the source's products, scopes, attributes and status.
func (s *shaper) reshape() {
	s.revokeIfWanted()
	s.dropUnlisted()
	var missing []string
	for _, grant := range s.want.Products {
		have := s.key.Grant(grant.Product)
		if have == grant.Status {
			continue
		}
		s.plan.change(OnKey, fieldProduct+grant.Product, string(have), string(grant.Status))
		switch {
		case have == "":
			missing = append(missing, grant.Product)
		case grant.Status == sources.Revoked:
			s.changeGrant(revokeProduct, grant.Product, sources.Revoked)
		case grant.Status == sources.Pending:
			// No action sets pending; only attaching does.
			s.changeGrant(detachProduct, grant.Product, "")
			missing = append(missing, grant.Product)
		}
	}
	s.update(missing)
	for _, grant := range s.want.Products {
		if grant.Status == sources.Revoked && s.key.Grant(grant.Product) != grant.Status {
			s.changeGrant(revokeProduct, grant.Product, sources.Revoked)
		}
	}
	for _, grant := range s.want.Products {
		if grant.Status == sources.Approved && s.key.Grant(grant.Product) != grant.Status {
			s.changeGrant(approveProduct, grant.Product, sources.Approved)
		}
	}
	switch {
	case s.want.Revoked || !s.key.Revoked():
	case s.held:
		if !s.plan.has(holdKey) {
			s.plan.change(OnKey, fieldStatus, onHold, statusApproved)
		}
		s.setStatus(releaseKey, statusApproved)
	default:
		s.plan.change(OnKey, fieldStatus, statusRevoked, statusApproved)
		s.setStatus(approveKey, statusApproved)
	}
}

// dropUnlisted removes or reports the products that the source lacks.
func (s *shaper) dropUnlisted() {
	var kept []string
	for _, grant := range s.key.Products {
		if s.wanted(grant.Product) != "" {
			continue
		}
		change := Change{On: OnKey, Field: fieldProduct + grant.Product, From: string(grant.Status), To: ""}
		// One that went on under this hold was never meant to open, and the source has changed since.
		if s.prune || s.held && slices.Contains(s.attaching, grant.Product) {
			s.plan.changes = append(s.plan.changes, change)
			s.changeGrant(detachProduct, grant.Product, "")
		} else {
			s.plan.extra = append(s.plan.extra, change)
			kept = append(kept, grant.Product)
		}
	}
	s.warnOfExtra("products", kept)
}

func (s *shaper) warnOfExtra(field string, names []string) {
	if len(names) > 0 {
		s.plan.warnings = append(s.plan.warnings, sources.Problem{Reason: reason.ExtraAccess, Field: field,
			Message: "In the org this key has " + field + " that the source lacks: " + strings.Join(names, ", ") + ". Pass --prune to remove them."})
	}
}

// update attaches the missing products and sets scopes and attributes, in one call.
func (s *shaper) update(missing []string) {
	scopes := union(s.key.Scopes, s.want.Scopes)
	unlisted := slices.DeleteFunc(slices.Clone(s.key.Scopes), func(scope string) bool { return slices.Contains(s.want.Scopes, scope) })
	if s.prune {
		scopes = s.want.Scopes
	} else if len(unlisted) > 0 {
		s.plan.extra = append(s.plan.extra, Change{On: OnKey, Field: fieldScopes, From: showScopes(s.key.Scopes), To: showScopes(s.want.Scopes)})
		s.warnOfExtra(fieldScopes, unlisted)
	}
	scopesChange := !sameSet(scopes, s.key.Scopes)
	if scopesChange {
		s.plan.change(OnKey, fieldScopes, showScopes(s.key.Scopes), showScopes(scopes))
	}
	attributes, attributesChange := s.plan.mergeAttributes(OnKey, s.key.Attributes, s.want.Attributes)
	if len(missing) == 0 && !scopesChange && !attributesChange {
		return
	}

	// A product that approves itself is open from the moment it is attached.
	opensTooMuch := slices.ContainsFunc(missing, func(product string) bool {
		return s.products[product].InitialStatus() == sources.Approved && s.wanted(product) != sources.Approved
	})
	mustStayShut := opensTooMuch || s.key.Revoked()
	if s.updateApproves && mustStayShut && !s.place.off {
		s.plan.needsAppHold = true
	} else if opensTooMuch && (s.held || !s.key.Revoked()) && !s.updateApproves {
		s.hold(missing)
	}
	exposed := s.key.Revoked() && len(s.key.Products) == 0 && len(missing) > 0 && !s.place.off && !s.updateApproves
	s.key.Scopes, s.key.Attributes = scopes, attributes
	for _, product := range missing {
		s.setGrant(product, s.products[product].InitialStatus())
	}
	if s.updateApproves {
		s.key.Status = statusApproved
	}
	s.add(updateKey, missing...)
	s.plan.steps[len(s.plan.steps)-1].exposed = exposed
	if s.updateApproves && s.want.Revoked {
		s.setStatus(revokeKey, statusRevoked)
	}
}

// hold revokes the key for as long as products are open that must not be.
func (s *shaper) hold(products []string) {
	if !s.held || !sameSet(union(s.attaching, products), s.attaching) {
		s.held = true
		s.setStatus(holdKey, statusRevoked, union(s.attaching, products)...)
	}
}

func union[T comparable](first, second []T) []T {
	all := slices.Clone(first)
	for _, value := range second {
		if !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}

func sameSet(a, b []string) bool {
	return len(union(a, b)) == len(a) && len(union(b, a)) == len(b)
}
