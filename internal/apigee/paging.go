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

// parallelReads is how many bare items of a page are read at once.
const parallelReads = 32

// Pages yields a listing a page at a time, each item once. A listing is whole
// only if the range ends by itself and without an error.
type Pages[T any] iter.Seq2[[]T, error]

// ForEach calls do with each item, up to the first error.
func (p Pages[T]) ForEach(do func(T) error) error {
	for page, err := range p {
		if err != nil {
			return err
		}
		for _, item := range page {
			if err := do(item); err != nil {
				return err
			}
		}
	}
	return nil
}

// A listReply is one page as the org sends it.
type listReply[T any] interface {
	// page has a token only in lists that page by token.
	page() (items []T, nextToken string)
}

// A listing describes one collection. R is its reply and T an item.
type listing[R listReply[T], T any] struct {
	permission string
	path       string
	query      url.Values
	// id is an item's startKey.
	id func(T) string
	// needsRead is set for a list that may refuse or ignore expand while paging, and
	// is then taken with bare names. It picks the items that read is to fetch whole.
	needsRead func(T) bool
	read      func(context.Context, T) (*T, error)
	// timeouts is set for the list of all apps, whose pages shrink if they time out.
	timeouts *Timeouts
}

func (l listing[R, T]) mayComeBare() bool { return l.needsRead != nil }

// byStartKey pages with startKey, which is inclusive. A short page proves
// nothing, as the server cuts pages without a word; one with nothing new ends the list.
func (l listing[R, T]) byStartKey(ctx context.Context, c *Client) Pages[T] {
	return func(yield func([]T, error) bool) {
		query := maps.Clone(l.query)
		var previous map[string]bool
		for {
			page, _, err := l.fetch(ctx, c, query)
			expandRefused := rest.Status(err) == http.StatusBadRequest && query.Has("expand")
			if expandRefused && l.mayComeBare() {
				query.Del("expand")
				continue
			}
			if err != nil {
				yield(nil, err)
				return
			}

			page, previous = l.dropRepeats(page, previous)
			if len(page) == 0 {
				return
			}
			query.Set("startKey", l.id(page[len(page)-1]))

			page, err = l.readBare(ctx, page)
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(page, nil) {
				return
			}
		}
	}
}

// byToken pages with pageToken. The next page may repeat the last item.
func (l listing[R, T]) byToken(ctx context.Context, c *Client) Pages[T] {
	return func(yield func([]T, error) bool) {
		query := maps.Clone(l.query)
		var previous map[string]bool
		for {
			page, token, err := l.fetch(ctx, c, query)
			if err != nil {
				yield(nil, err)
				return
			}
			page, previous = l.dropRepeats(page, previous)

			// The same token again ends the list if nothing is new. Otherwise there may be more, out of reach.
			sameToken := token != "" && token == query.Get("pageToken")
			if sameToken && len(page) > 0 {
				yield(page, fmt.Errorf("listing %s: the server gives the same page token again", l.path))
				return
			}
			if !yield(page, nil) {
				return
			}
			if token == "" || sameToken {
				return
			}
			query.Set("pageToken", token)
		}
	}
}

func (l listing[R, T]) fetch(ctx context.Context, c *Client, query url.Values) (page []T, nextToken string, err error) {
	var reply R
	if err := l.call(ctx, c, query, &reply); err != nil {
		return nil, "", err
	}
	page, nextToken = reply.page()
	if slices.ContainsFunc(page, func(item T) bool { return l.id(item) == "" }) {
		return nil, "", errors.New("listing " + l.path + ": an entry has no name")
	}
	return page, nextToken, nil
}

func (l listing[R, T]) call(ctx context.Context, c *Client, query url.Values, reply *R) error {
	req := rest.Request{Path: l.path, Query: query, Optional: l.timeouts != nil}
	send := func() error { return c.call(ctx, l.permission, req, reply) }
	if l.timeouts == nil {
		return send()
	}
	return l.timeouts.GetPage(query, send)
}

// dropRepeats drops the items that come twice or whose ids are in previous.
// It also returns the ids to pass as previous with the next page.
func (l listing[R, T]) dropRepeats(page []T, previous map[string]bool) ([]T, map[string]bool) {
	if len(page) == 0 {
		return nil, previous
	}
	ids := make(map[string]bool, len(page))
	fresh := slices.DeleteFunc(page, func(item T) bool {
		id := l.id(item)
		repeated := ids[id] || previous[id]
		ids[id] = true
		return repeated
	})
	return fresh, ids
}

// readBare reads the items that came as bare names, and drops any that has gone since.
func (l listing[R, T]) readBare(ctx context.Context, page []T) ([]T, error) {
	if !l.mayComeBare() || !slices.ContainsFunc(page, l.needsRead) {
		return page, nil
	}

	found := make([]*T, len(page))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for i, item := range page {
		if !l.needsRead(item) {
			found[i] = &page[i]
			continue
		}
		group.Go(func() (err error) {
			found[i], err = l.read(ctx, item)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	var whole []T
	for _, item := range found {
		if item != nil {
			whole = append(whole, *item)
		}
	}
	return whole, nil
}
