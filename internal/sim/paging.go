package sim

import (
	"iter"
	"strconv"

	"github.com/tidwall/btree"
)

const (
	maxPage             = 1000
	maxDeveloperAppPage = 100
	// minShortPage leaves room for one new item beside the one that each page repeats.
	minShortPage = 2
)

// pageSize reads a size parameter, and silently cuts it to limit, as Apigee does.
func (c *call) pageSize(parameter string, limit int) int {
	if c.quirks.ShortPages > 0 {
		limit = min(limit, max(c.quirks.ShortPages, minShortPage))
	}
	asked, _ := strconv.Atoi(c.query.Get(parameter))
	if asked > 0 {
		return min(asked, limit)
	}
	return limit
}

// cutPage takes up to size+1 items and returns a page and the token for the next.
// The token names the page's last item, so the next page repeats it.
func cutPage[T any](items []T, size int, name func(T) string) (page []T, token string) {
	switch {
	case len(items) <= size:
		return items, ""
	case size == 1: // repeating the only item would never end
		return items[:1], name(items[1])
	}
	return items[:size], name(items[size-1])
}

func (c *call) checkStartKey(exists bool) *apiError {
	start := c.query.Get("startKey")
	namesNothing := start != "" && !exists
	if namesNothing && c.quirks.StartKeyMustExist {
		return notFound("startKey %s does not exist", start)
	}
	return nil
}

// checkStartKeyAndCount checks the paging of developers and of their apps.
func (c *call) checkStartKeyAndCount(startExists bool) *apiError {
	if c.query.Get("startKey") != "" && !c.query.Has("count") {
		return invalid("startKey must be used together with count")
	}
	return c.checkStartKey(startExists)
}

// expandsPage says whether a page of developers, or of their apps, has expanded items.
func (c *call) expandsPage(asked bool) (bool, *apiError) {
	if !asked {
		return false, nil
	}
	startKeyBreaksExpand := c.quirks.PagedExpandRefused || c.quirks.PagedExpandBare
	brokenByStartKey := c.query.Get("startKey") != "" && startKeyBreaksExpand
	brokenByCount := c.query.Has("count") && c.quirks.CountBreaksExpand

	switch {
	case !brokenByStartKey && !brokenByCount:
		return true, nil
	case c.quirks.PagedExpandBare:
		return false, nil
	}
	return false, invalid("expand is not valid with count or startKey")
}

// ascendFrom yields a tree's values in order, starting at start.
func ascendFrom[K id | string, V any](tree *btree.Map[K, V], start K) iter.Seq[V] {
	return func(yield func(V) bool) {
		tree.Ascend(start, func(_ K, v V) bool { return yield(v) })
	}
}

// take returns the first n values that keep accepts. A nil keep accepts all.
func take[V any](values iter.Seq[V], n int, keep func(V) bool) []V {
	var taken []V
	for v := range values {
		if len(taken) == n {
			break
		}
		if keep == nil || keep(v) {
			taken = append(taken, v)
		}
	}
	return taken
}

// mapSlice converts each item. It returns nil for none.
func mapSlice[From, To any](items []From, convert func(From) To) []To {
	if len(items) == 0 {
		return nil
	}
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
