package scratch

import (
	"context"
	"iter"

	"golang.org/x/sync/errgroup"
)

// Values is Scan for a caller that wants a value for each row. read makes it from dest.
func Values[T any](f *File, query string, dest []any, read func() (T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for err := range f.Scan(query, dest...) {
			var value T
			if err == nil {
				value, err = read()
			}
			if !yield(value, err) || err != nil {
				return
			}
		}
	}
}

// Group gathers neighbours that belong together, such as the sorted rows of one app.
func Group[T any](values iter.Seq2[T, error], together func(a, b T) bool) iter.Seq2[[]T, error] {
	return func(yield func([]T, error) bool) {
		var group []T
		for value, err := range values {
			if err != nil {
				yield(nil, err)
				return
			}
			if len(group) > 0 && !together(group[0], value) {
				if !yield(group, nil) {
					return
				}
				group = nil
			}
			group = append(group, value)
		}
		if len(group) > 0 {
			yield(group, nil)
		}
	}
}

// ForEach calls do for each value, with at most workers calls at once. It reads no further
// ahead than that, and starts no more after the first error.
func ForEach[T any](ctx context.Context, workers int, values iter.Seq2[T, error], do func(context.Context, T) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for value, err := range values {
		if err == nil {
			err = groupCtx.Err()
		}
		if err != nil {
			// By way of the group, so that a worker's error comes before the cancellation that it caused.
			group.Go(func() error { return err })
			break
		}
		group.Go(func() error {
			// The job may have been stopped while this value waited for a worker.
			if err := groupCtx.Err(); err != nil {
				return err
			}
			return do(groupCtx, value)
		})
	}

	err := group.Wait()
	// A job that was told to stop has been interrupted, whatever its last calls went on to report.
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
