package doctor

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// productProbes put one of the org's own products on a key, since the role that
// a job needs cannot create one. The key comes from newShutKey, and stays shut.
var productProbes = []probe{
	updateClearsScopes,
	updateAppendsScopes,
	readdResetsProduct,
}

const onlyMissing = "A job sends only the products that a key lacks."

// maxProductReads is how many products of a page are read one by one, in an org that lists names alone.
const maxProductReads = 20

var updateClearsScopes = probe{
	id: "update-clears-scopes",
	try: func(s *sandbox) answer {
		product := s.findProduct("with a scope", func(p apigee.Product) bool { return len(p.Scopes) > 0 })
		key := s.newShutKey()
		if len(product.Scopes) > 0 {
			key.value.Scopes = product.Scopes[:1]
		}
		s.do(func() error { return s.updateKey(key, product.Name) })
		s.require(len(s.readKey(key).Scopes) > 0, "a scope that was sent with its product did not arrive")

		s.do(func() error { return s.postKey(key, nil, keyBody{Attributes: sampleAttributes(1)}) })
		return yesIf(len(s.readKey(key).Scopes) == 0)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "A key update that names no scopes clears them.",
			advice:  sendsBothLists,
			quirk:   "update-clears-scopes",
		},
		no: {
			outcome: ok,
			message: "A key update that names no scopes keeps them.",
			advice:  sendsBothLists,
		},
	},
}

var updateAppendsScopes = probe{
	id: "update-appends-scopes",
	on: onAppGroup,
	try: func(s *sandbox) answer {
		product := s.findProduct("with two scopes", func(p apigee.Product) bool { return len(p.Scopes) > 1 })
		if s.err != nil {
			return no
		}
		first, second := product.Scopes[0], product.Scopes[1]
		key := s.newShutKey()
		key.value.Scopes = []string{first}
		s.do(func() error { return s.updateKey(key, product.Name) })
		key.value.Scopes = []string{second}
		s.do(func() error { return s.updateKey(key) })

		scopes := s.readKey(key).Scopes
		s.require(slices.Contains(scopes, second), "a scope that was sent to a key did not arrive")
		return yesIf(slices.Contains(scopes, first))
	},
	readings: readings{
		yes: {
			outcome: warning,
			message: "An update adds to the scopes of an AppGroup's key, and cannot take one away.",
			advice: "Hybrid does so before 1.14.3 and in 1.15.0. A key that is to lose a scope keeps it, " +
				"and is reported; upgrade, or delete the key and apply again.",
			quirk: "group-key-scopes-appended",
		},
		no: {
			outcome: ok,
			message: "An update replaces the scopes of an AppGroup's key.",
		},
	},
}

var readdResetsProduct = probe{
	id: "readd-resets-product",
	on: bothKinds,
	try: func(s *sandbox) answer {
		product := s.findProduct("at all", func(apigee.Product) bool { return true }).Name
		key := s.newShutKey()
		s.do(func() error { return s.updateKey(key, product) })
		s.act("a product that was revoked on a key",
			func() error { return s.client.SetGrantRevoked(s.ctx, s.ref(key.app), key.value, product, true) },
			func() bool { return s.readKey(key).Grant(product) == sources.Revoked })

		// An org that refuses this leaves the product revoked, which is an answer too.
		s.refuses(func() error { return s.updateKey(key, product) })
		return yesIf(s.readKey(key).Grant(product) != sources.Revoked)
	},
	readings: readings{
		yes: {
			outcome: ok,
			message: "Adding a product that a key has revoked resets its status.",
			advice:  onlyMissing,
			quirk:   "readd-resets-product",
		},
		no: {
			outcome: ok,
			message: "Adding a product that a key has revoked leaves it revoked.",
			advice:  onlyMissing,
		},
	},
}

// findProduct skips the probe if no product fits. which describes such a product in the message.
func (s *sandbox) findProduct(which string, fits func(apigee.Product) bool) apigee.Product {
	product, err := s.searchProducts(fits)
	if err != nil {
		s.err = err
		return apigee.Product{}
	}
	if product == nil {
		s.skip("This needs a product, and the org lists none " + which + ". " +
			"Create the job's products, then run doctor --write again.")
		return apigee.Product{}
	}
	return *product
}

func (s *sandbox) searchProducts(fits func(apigee.Product) bool) (*apigee.Product, error) {
	for page, err := range s.client.Products(s.ctx) {
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(page, fits); i >= 0 {
			return &page[i], nil
		}

		for _, listed := range page[:min(len(page), maxProductReads)] {
			isBare := listed.ApprovalType == ""
			if !isBare {
				continue
			}
			product, err := s.client.Product(s.ctx, listed.Name)
			if err != nil {
				return nil, err
			}
			if product != nil && fits(*product) {
				return product, nil
			}
		}
	}
	return nil, nil
}

// newShutKey makes a key that opens nothing, whatever is attached to it: one in a
// revoked app or, where such an app takes no writes, one that has expired.
func (s *sandbox) newShutKey() throwawayKey {
	app := s.newApp()
	if s.report.answerTo(idFor(revokedAppIsWritableID, s.owner.Kind)) == yes {
		s.revokeApp(app)
		return s.newKey(app, nil)
	}

	key := s.newKey(app, func(body *keyBody) { body.Lifetime = "1" })
	read := s.readKey(key)
	lifetime := read.ExpiresAt.Time().Sub(read.IssuedAt.Time())
	s.require(read.ExpiresAt != 0 && lifetime <= 2*time.Second, "a key with a lifetime of a second does not expire")
	// Counted from the reply, this needs no agreement between clocks.
	s.do(func() error { return rest.Sleep(s.ctx, lifetime+time.Second/10) })
	return key
}
