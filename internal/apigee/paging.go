package apigee

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/rest"
)

// Pages yields a listing a page at a time, each entry once. A listing is whole
// only if the range ends by itself and without an error.
type Pages[T any] = iter.Seq2[[]T, error]

// A listing describes one collection. R is its reply and T an entry.
type listing[R, T any] struct {
	permission string
	path       string
	query      url.Values
	// entries takes a reply apart. Only lists that page by token have one.
	entries func(R) (page []T, nextToken string)
	// id is an entry's startKey.
	id func(T) string
	// For lists that may refuse or ignore expand while paging: isBare tells a
	// mere name from an entry, and get reads the entry.
	isBare func(T) bool
	get    func(context.Context, T) (*T, error)
}

// byStartKey pages with startKey, which is inclusive. A short page proves
// nothing, as the server cuts pages without a word; one with nothing new ends the list.
func (l listing[R, T]) byStartKey(ctx context.Context, c *Client) Pages[T] {
	return func(yield func([]T, error) bool) {
		query := maps.Clone(l.query)
		var previous map[string]bool
		for {
			page, _, err := l.fetch(ctx, c, query)
			if rest.Status(err) == http.StatusBadRequest && l.get != nil && query.Has("expand") {
				query.Del("expand")
				continue
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if page, previous = l.unseen(page, previous); len(page) == 0 {
				return
			}
			query.Set("startKey", l.id(page[len(page)-1]))
			if page, err = l.expand(ctx, page); !yield(page, err) || err != nil {
				return
			}
		}
	}
}

// byToken pages with pageToken. The next page may repeat the last entry.
func (l listing[R, T]) byToken(ctx context.Context, c *Client) Pages[T] {
	return func(yield func([]T, error) bool) {
		query := maps.Clone(l.query)
		var previous map[string]bool
		for {
			page, token, err := l.fetch(ctx, c, query)
			page, previous = l.unseen(page, previous)
			stuck := token != "" && token == query.Get("pageToken")
			if stuck && len(page) > 0 {
				err = fmt.Errorf("listing %s: the server gives the same page token again", l.path)
			}
			if !yield(page, err) || err != nil || token == "" || stuck {
				return
			}
			query.Set("pageToken", token)
		}
	}
}

func (l listing[R, T]) fetch(ctx context.Context, c *Client, query url.Values) ([]T, string, error) {
	var reply R
	if err := c.call(ctx, l.permission, rest.Request{Path: l.path, Query: query}, &reply); err != nil {
		return nil, "", err
	}
	page, token := l.entries(reply)
	if slices.ContainsFunc(page, func(entry T) bool { return l.id(entry) == "" }) {
		return nil, "", errors.New("listing " + l.path + ": an entry has no name")
	}
	return page, token, nil
}

// unseen drops the entries of the last page that had any, and returns this page's ids.
func (l listing[R, T]) unseen(page []T, previous map[string]bool) ([]T, map[string]bool) {
	if len(page) == 0 {
		return nil, previous
	}
	ids := make(map[string]bool, len(page))
	return slices.DeleteFunc(page, func(entry T) bool {
		id := l.id(entry)
		repeated := ids[id] || previous[id]
		ids[id] = true
		return repeated
	}), ids
}

// expand reads the entries that came as bare names, and drops any that has gone since.
func (l listing[R, T]) expand(ctx context.Context, page []T) ([]T, error) {
	if l.get == nil || !slices.ContainsFunc(page, l.isBare) {
		return page, nil
	}
	found := make([]*T, len(page))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(32)
	for i, entry := range page {
		if found[i] = &page[i]; l.isBare(entry) {
			group.Go(func() (err error) {
				found[i], err = l.get(ctx, entry)
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var whole []T
	for _, entry := range found {
		if entry != nil {
			whole = append(whole, *entry)
		}
	}
	return whole, nil
}
