package migrate

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
)

// readProducts finds out which of the wanted products exist, and how they approve keys.
func (j *job) readProducts(ctx context.Context) error {
	const fewProducts = 3
	wanted := j.stage.products
	found := make(map[string]apigee.Product, len(wanted))
	if len(wanted) > fewProducts {
		if _, err := readPages(j.client.Products(ctx), len(wanted), func(p apigee.Product) error {
			if wanted[p.Name] && p.ApprovalType != "" {
				found[p.Name] = p
			}
			return nil
		}); err != nil {
			return err
		}
	}
	// The list leaves out products in Spaces, and may give names alone.
	var unlisted []string
	for name := range wanted {
		if _, ok := found[name]; !ok {
			unlisted = append(unlisted, name)
		}
	}
	read := make([]*apigee.Product, len(unlisted))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(8)
	for i, name := range unlisted {
		group.Go(func() (err error) {
			if read[i], err = j.client.Product(ctx, name); isAboutOneThing(err) && !errors.Is(err, errUnclear) {
				return nil // a name that the org will not even look up
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, product := range read {
		if product != nil {
			found[unlisted[i]] = *product
		}
	}
	j.products = found
	return nil
}
