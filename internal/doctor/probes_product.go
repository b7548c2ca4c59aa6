package doctor

import (
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// productProbes put one of the org's own products on a key, since the role that
// a job needs cannot create one. The key comes from shutKey, and stays shut.
var productProbes = []probe{
	{id: "update-clears-scopes", try: func(t *trial) answer {
		product := t.findProduct("with a scope", func(p apigee.Product) bool { return len(p.Scopes) > 0 })
		key := t.shutKey()
		key.value.Scopes = product.Scopes[:min(1, len(product.Scopes))]
		t.do(func() error { return t.update(key, product.Name) })
		t.require(len(t.readKey(key).Scopes) > 0, "a scope that was sent with its product did not arrive")
		t.do(func() error { return t.postKey(key, nil, keyBody{Attributes: attributes(1)}) })
		return yesIf(len(t.readKey(key).Scopes) == 0)
	}, readings: readings{
		yes: {ok, "A key update that names no scopes clears them.", sendsBothLists, "update-clears-scopes"},
		no:  {ok, "A key update that names no scopes keeps them.", sendsBothLists, ""},
	}},
	{id: "readd-resets-product", on: bothKinds, try: func(t *trial) answer {
		product := t.findProduct("at all", func(apigee.Product) bool { return true }).Name
		key := t.shutKey()
		t.do(func() error { return t.update(key, product) })
		t.do(func() error { return t.client.SetGrantRevoked(t.ctx, t.ref(key.app), key.value, product, true) })
		t.require(t.readKey(key).Grant(product) == sources.Revoked, "a product that was revoked on a key does not show it")
		t.refuses(func() error { return t.update(key, product) })
		return yesIf(t.readKey(key).Grant(product) != sources.Revoked)
	}, readings: readings{
		yes: {ok, "Adding a product that a key has revoked resets its status.", onlyMissing, "readd-resets-product"},
		no:  {ok, "Adding a product that a key has revoked leaves it revoked.", onlyMissing, ""},
	}},
}

const onlyMissing = "A job sends only the products that a key lacks."

func (t *trial) findProduct(which string, fits func(apigee.Product) bool) apigee.Product {
	for page, err := range t.client.Products(t.ctx) {
		if t.err = err; err != nil {
			return apigee.Product{}
		}
		if i := slices.IndexFunc(page, fits); i >= 0 {
			return page[i]
		}
		// Some orgs list names alone, and a few of those are worth reading.
		for _, listed := range page[:min(len(page), 20)] {
			if listed.ApprovalType != "" {
				continue
			}
			product, err := t.client.Product(t.ctx, listed.Name)
			if t.err = err; err != nil {
				return apigee.Product{}
			}
			if product != nil && fits(*product) {
				return *product
			}
		}
	}
	t.err = notPossible("This needs a product, and the org lists none " + which + ". Create the job's products, then run doctor --write again.")
	return apigee.Product{}
}

// shutKey makes a key that opens nothing, whatever is attached to it: one in a
// revoked app or, where such an app takes no writes, one that has expired.
func (t *trial) shutKey() trialKey {
	app := t.newApp()
	if t.report.answerTo(revokedAppWritable+"/"+string(t.owner.Kind)) == yes {
		t.revokeApp(app)
		return t.newKey(app, nil)
	}
	key := t.newKey(app, func(k *keyBody) { k.Lifetime = "1" })
	read := t.readKey(key)
	t.require(read.ExpiresAt != 0 && read.ExpiresAt.Time().Sub(read.IssuedAt.Time()) <= 2*time.Second, "a key with a lifetime of a second does not expire")
	// Counted from the reply, this needs no agreement between clocks.
	t.do(func() error { return rest.Sleep(t.ctx, read.ExpiresAt.Time().Sub(read.IssuedAt.Time())+time.Second/10) })
	return key
}
