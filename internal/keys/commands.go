package keys

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// Get reads the key.
func (e *Editor) Get(ctx context.Context) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	return e.report(Found, "", "The key is in the org."), nil
}

// SetRevoked revokes or approves the key.
func (e *Editor) SetRevoked(ctx context.Context, revoked bool) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	_, status := verbFor(revoked)
	if e.key.Revoked() == revoked {
		return e.report(Unchanged, "", fmt.Sprintf("The key was %s already.", status)), nil
	}
	return e.change(ctx, Updated, fmt.Sprintf("The key is %s.", status), func(ctx context.Context) error { return e.setRevoked(ctx, revoked) })
}

func verbFor(revoked bool) (string, sources.GrantStatus) {
	if revoked {
		return "revoking", sources.Revoked
	}
	return "approving", sources.Approved
}

func (e *Editor) setRevoked(ctx context.Context, revoked bool) error {
	verb, _ := verbFor(revoked)
	key := *e.key
	return e.write(ctx, verb+" the key",
		func() error { return e.client.SetKeyRevoked(ctx, e.app, key, revoked) },
		func() bool { return e.key != nil && e.key.Revoked() == revoked })
}

// Delete deletes the key, unless confirm, which sees it first, returns an error.
func (e *Editor) Delete(ctx context.Context, confirm func(Report) error) (Report, error) {
	found, err := e.Get(ctx)
	if err == nil {
		err = confirm(found)
	}
	if err != nil {
		return Report{}, err
	}
	return e.change(ctx, Deleted, "The key is deleted.", e.delete)
}

func (e *Editor) delete(ctx context.Context) error {
	key := *e.key
	return e.write(ctx, "deleting the key",
		func() error { return e.client.DeleteKey(ctx, e.app, key) },
		func() bool { return e.key == nil })
}

// SetProductsRevoked revokes or approves products that the key has.
func (e *Editor) SetProductsRevoked(ctx context.Context, products []string, revoked bool) (Report, error) {
	verb, status := verbFor(revoked)
	return e.changeProducts(ctx, products, verb, status, func(ctx context.Context, key apigee.Key, product string) error {
		return e.client.SetGrantRevoked(ctx, e.app, key, product, revoked)
	})
}

// RemoveProducts takes products off the key.
func (e *Editor) RemoveProducts(ctx context.Context, products []string) (Report, error) {
	return e.changeProducts(ctx, products, "removing", "", func(ctx context.Context, key apigee.Key, product string) error {
		return e.client.DeleteGrant(ctx, e.app, key, product)
	})
}

// changeProducts takes each product to the status want, which is empty for one that is to go.
func (e *Editor) changeProducts(ctx context.Context, products []string, verb string, want sources.GrantStatus,
	call func(context.Context, apigee.Key, string) error) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	key := *e.key
	for _, product := range products {
		// A misspelt name must not pass for a product that is shut.
		if key.Grant(product) == "" {
			return Report{}, fmt.Errorf("the key has no product %q; its products are: %s", e.scrub(product), showProducts(e.details(false).Products))
		}
	}
	products = slices.DeleteFunc(distinct(products), func(product string) bool { return key.Grant(product) == want })
	if len(products) == 0 {
		return e.unchanged(), nil
	}
	return e.change(ctx, Updated, "The key's products are changed.", func(ctx context.Context) error {
		for _, product := range products {
			err := e.write(ctx, fmt.Sprintf("%s the product %q", verb, product),
				func() error { return call(ctx, key, product) },
				func() bool { return e.key != nil && e.key.Grant(product) == want })
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// A Patch says what to change on a key. All that it does not name is kept.
type Patch struct {
	AddProducts      []string
	SetAttributes    map[string]string
	RemoveAttributes []string
	AddScopes        []string
	RemoveScopes     []string
	// ReplaceScopes makes AddScopes the key's only scopes.
	ReplaceScopes bool
}

// Update applies the patch in one call.
func (e *Editor) Update(ctx context.Context, patch Patch) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	u, err := patch.on(*e.key)
	if err != nil {
		return Report{}, fmt.Errorf("%s; nothing was changed", e.scrub(err.Error()))
	}
	if u.isDone(e.key) {
		return e.unchanged(), nil
	}
	if _, err := e.loadProducts(ctx, u.products); err != nil {
		return Report{}, err
	}
	return e.change(ctx, Updated, "The key is updated.", func(ctx context.Context) error { return e.update(ctx, u) })
}

func (p Patch) on(key apigee.Key) (update, error) {
	u := update{key: key, scopesOnly: p.ReplaceScopes}
	u.key.Attributes = apigee.Attributes{}
	maps.Copy(u.key.Attributes, key.Attributes)
	for _, name := range p.RemoveAttributes {
		if _, has := key.Attributes[name]; !has {
			return u, fmt.Errorf("the key has no attribute %q", name)
		}
		delete(u.key.Attributes, name)
	}
	maps.Copy(u.key.Attributes, p.SetAttributes)
	for _, scope := range p.RemoveScopes {
		if !slices.Contains(key.Scopes, scope) {
			return u, fmt.Errorf("the key has no scope %q", scope)
		}
	}
	kept := slices.DeleteFunc(slices.Clone(key.Scopes), func(scope string) bool { return p.ReplaceScopes || slices.Contains(p.RemoveScopes, scope) })
	u.key.Scopes = distinct(append(kept, p.AddScopes...))
	// Adding a product again might reset its status.
	u.products = slices.DeleteFunc(distinct(p.AddProducts), func(product string) bool { return key.Grant(product) != "" })
	return u, nil
}

// loadProducts makes sure that the products exist, and returns the scopes that they allow.
func (e *Editor) loadProducts(ctx context.Context, names []string) (scopes []string, err error) {
	for _, name := range names {
		product, err := e.client.Product(ctx, name)
		if err != nil {
			return nil, err
		}
		if product == nil || product.Name != name {
			return nil, fmt.Errorf("the org has no product %q; nothing was changed", e.scrub(name))
		}
		scopes = append(scopes, product.Scopes...)
	}
	return scopes, nil
}

func (e *Editor) unchanged() Report {
	return e.report(Unchanged, "", "The key was so already; nothing was written.")
}

func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
