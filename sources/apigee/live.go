package apigee

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/sources"
)

type source struct{ cfg Config }

func (s source) Read(ctx context.Context, sink sources.Sink) error {
	if strings.Trim(s.cfg.Org, ".") == "" {
		return errors.New("the source names no organization; write apigee:ORG or edge:ORG")
	}

	prefix, readOrg := "apigee", readX
	if s.cfg.Edge {
		prefix, readOrg = "edge", readEdge
	}
	if err := readOrg(ctx, s.cfg, sink); err != nil {
		return fmt.Errorf("%s:%s: %w", prefix, s.cfg.Org, err)
	}
	return nil
}

// fetchInOrder fetches a batch of items at a time, and uses the results in the items' order, on the caller's goroutine.
func fetchInOrder[T, R any](
	ctx context.Context, items []T, fetch func(context.Context, T) (R, error), use func(T, R) error,
) error {
	const batchSize = 32
	for batch := range slices.Chunk(items, batchSize) {
		results := make([]R, len(batch))
		group, groupCtx := errgroup.WithContext(ctx)
		for i, item := range batch {
			group.Go(func() (err error) {
				results[i], err = fetch(groupCtx, item)
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}

		for i, item := range batch {
			if err := use(item, results[i]); err != nil {
				return err
			}
		}
	}
	return nil
}
