package observe

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// A Catalog holds those of the wanted products that the org has. The zero value is one that has
// not been read. It is safe for concurrent use.
type Catalog struct {
	// products is replaced and never changed, since plans share it.
	products atomic.Pointer[map[string]apigee.Product]
	mu       sync.Mutex
}

// EmptyCatalog is one that counts as read, so that it can be added to.
func EmptyCatalog() *Catalog {
	var c Catalog
	c.products.Store(&map[string]apigee.Product{})
	return &c
}

// Read fills the catalog.
func (c *Catalog) Read(ctx context.Context, org Reader, wanted map[string]bool) error {
	products, err := findProducts(ctx, org, wanted)
	c.products.Store(&products)
	return err
}

// Products gives them by name, or nil if they have not been read.
func (c *Catalog) Products() map[string]apigee.Product {
	if products := c.products.Load(); products != nil {
		return *products
	}
	return nil
}

// Add reads those of the products that the catalog lacks. It does nothing in a catalog that has not been read.
func (c *Catalog) Add(ctx context.Context, org Reader, names []string) error {
	known := c.Products()
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, isKnown := known[name]
		return isKnown
	})
	if known == nil || len(names) == 0 {
		return nil
	}
	found, err := readProducts(ctx, org, names)
	if err != nil {
		return err
	}
	c.change(func(products map[string]apigee.Product) {
		for i, product := range found {
			if product != nil {
				products[names[i]] = *product
			}
		}
	})
	return nil
}

// MarkSelfApproving records that a product was approved by being attached. Someone has changed it since it was read.
func (c *Catalog) MarkSelfApproving(name string) {
	c.change(func(products map[string]apigee.Product) {
		product := products[name]
		product.ApprovalType = "auto"
		products[name] = product
	})
}

func (c *Catalog) change(edit func(map[string]apigee.Product)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	products := maps.Clone(c.Products())
	edit(products)
	c.products.Store(&products)
}

func findProducts(ctx context.Context, org Reader, wanted map[string]bool) (map[string]apigee.Product, error) {
	const fewProducts = 3
	found := make(map[string]apigee.Product, len(wanted))
	if len(wanted) > fewProducts {
		_, err := readPages(org.Products(ctx), len(wanted), func(product apigee.Product) error {
			// The list may give names alone.
			if wanted[product.Name] && product.ApprovalType != "" {
				found[product.Name] = product
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}

	// The list also leaves out products in Spaces.
	var unlisted []string
	for name := range wanted {
		if _, ok := found[name]; !ok {
			unlisted = append(unlisted, name)
		}
	}
	products, err := readProducts(ctx, org, unlisted)
	if err != nil {
		return nil, err
	}
	for i, product := range products {
		if product != nil {
			found[unlisted[i]] = *product
		}
	}
	return found, nil
}

// readProducts gives nil for each name that is no product's.
func readProducts(ctx context.Context, org Reader, names []string) ([]*apigee.Product, error) {
	const readsAtOnce = 8
	products := make([]*apigee.Product, len(names))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(readsAtOnce)
	for i, name := range names {
		group.Go(func() error {
			product, err := org.Product(ctx, name)
			if apigee.IsItemError(err) && !errors.Is(err, rest.ErrUnclear) {
				return nil // a name that the org will not even look up
			}
			products[i] = product
			return err
		})
	}
	err := group.Wait()
	return products, err
}
