package keys

import (
	"context"
	"fmt"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// Get reads the key.
func (e *Editor) Get(ctx context.Context) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	return e.report(Found, "The key is in the org."), nil
}

// SetRevoked revokes or approves the key.
func (e *Editor) SetRevoked(ctx context.Context, revoked bool) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	status := statusFor(revoked)
	if e.key.Revoked() == revoked {
		return e.report(Unchanged, fmt.Sprintf("The key was %s already.", status)), nil
	}
	return e.change(ctx, Updated, fmt.Sprintf("The key is %s.", status), func(ctx context.Context) error {
		return e.setRevoked(ctx, revoked)
	})
}

func (e *Editor) setRevoked(ctx context.Context, revoked bool) error {
	key := *e.key
	return e.writeAndReadBack(ctx, keyWrite{
		what:   verbFor(revoked) + " the key",
		call:   func() error { return e.client.SetKeyRevoked(ctx, e.app, key, revoked) },
		isDone: func(read *apigee.Key) bool { return read != nil && read.Revoked() == revoked },
	})
}

// Delete deletes the key, unless confirm, which sees it first, returns an error.
func (e *Editor) Delete(ctx context.Context, confirm func(Report) error) (Report, error) {
	found, err := e.Get(ctx)
	if err != nil {
		return Report{}, err
	}
	if err := confirm(found); err != nil {
		return Report{}, err
	}
	return e.change(ctx, Deleted, "The key is deleted.", e.delete)
}

func (e *Editor) delete(ctx context.Context) error {
	key := apigee.Key{Key: e.given.Key, Secret: e.createdSecret}
	if e.key != nil {
		key = *e.key
	}
	return e.writeAndReadBack(ctx, keyWrite{
		what:   "deleting the key",
		call:   func() error { return e.client.DeleteKey(ctx, e.app, key) },
		isDone: func(read *apigee.Key) bool { return read == nil },
	})
}

// SetProductsRevoked revokes or approves products that the key has.
func (e *Editor) SetProductsRevoked(ctx context.Context, products []string, revoked bool) (Report, error) {
	return e.changeProducts(ctx, products, e.productStatusChange(revoked))
}

func (e *Editor) productStatusChange(revoked bool) productChange {
	return productChange{
		verb:   verbFor(revoked),
		status: statusFor(revoked),
		call: func(ctx context.Context, key apigee.Key, product string) error {
			return e.client.SetGrantRevoked(ctx, e.app, key, product, revoked)
		},
	}
}

// RemoveProducts takes products off the key.
func (e *Editor) RemoveProducts(ctx context.Context, products []string) (Report, error) {
	return e.changeProducts(ctx, products, productChange{
		verb: "removing",
		call: func(ctx context.Context, key apigee.Key, product string) error {
			return e.client.DeleteGrant(ctx, e.app, key, product)
		},
	})
}

// A productChange is what a command does to each product that it names.
type productChange struct {
	verb string
	// status is what the product has afterwards, and is empty if it is to go.
	status sources.GrantStatus
	call   func(ctx context.Context, key apigee.Key, product string) error
}

func (e *Editor) changeProducts(ctx context.Context, products []string, change productChange) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	key := *e.key
	for _, product := range products {
		// A misspelt name must not pass for access taken away.
		if key.Grant(product) == "" {
			return Report{}, fmt.Errorf("the key has no product %q; its products are: %s",
				e.scrub(product), formatProducts(productsOf(key)))
		}
	}

	toChange := slices.DeleteFunc(distinct(products), func(product string) bool {
		return key.Grant(product) == change.status
	})
	if len(toChange) == 0 {
		return e.reportUnchanged(), nil
	}

	return e.change(ctx, Updated, "The key's products are changed.", func(ctx context.Context) error {
		return e.writeProducts(ctx, key, toChange, change)
	})
}

func (e *Editor) writeProducts(ctx context.Context, key apigee.Key, products []string, change productChange) error {
	for _, product := range products {
		err := e.writeAndReadBack(ctx, keyWrite{
			what:   fmt.Sprintf("%s the product %q", change.verb, product),
			call:   func() error { return change.call(ctx, key, product) },
			isDone: func(read *apigee.Key) bool { return read != nil && read.Grant(product) == change.status },
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func verbFor(revoked bool) string {
	if revoked {
		return "revoking"
	}
	return "approving"
}

func statusFor(revoked bool) sources.GrantStatus {
	if revoked {
		return sources.Revoked
	}
	return sources.Approved
}

// distinct returns the names sorted, each once.
func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
