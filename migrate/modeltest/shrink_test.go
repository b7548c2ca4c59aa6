package modeltest

import (
	"maps"
	"slices"
)

// shrink returns the shortest failure of the same kind that leaving out one thing at a time leads to.
func shrink(g *rig, failed *world) *world {
	for {
		smaller := shrinkOnce(g, failed)
		if smaller == failed {
			return failed
		}
		failed = smaller
	}
}

// shrinkOnce tries each cut once, and keeps those after which the history still fails.
func shrinkOnce(g *rig, failed *world) *world {
	for next := 0; ; {
		candidates := smallerThan(failed.pinned)
		if next >= len(candidates) {
			return failed
		}
		w := play(g, candidates[next])
		if w.failure != nil && w.failure.kind == failed.failure.kind {
			failed = w
		} else {
			next++
		}
	}
}

// smallerThan lists each history that is h less one thing, the larger cuts first.
func smallerThan(h history) []history {
	var cuts []func(*history)
	for i := range slices.Backward(h.events) {
		cuts = append(cuts, func(h *history) { h.events = slices.Delete(h.events, i, i+1) })
	}
	for i := range h.source {
		cuts = append(cuts, func(h *history) { h.source = slices.Delete(h.source, i, i+1) })
	}
	for i := range h.org {
		cuts = append(cuts, func(h *history) { h.org = slices.Delete(h.org, i, i+1) })
	}
	for i := range h.switches {
		cuts = append(cuts, func(h *history) { h.switches = slices.Delete(h.switches, i, i+1) })
	}
	for i, e := range h.events {
		for _, cut := range commandCuts(e.command) {
			cuts = append(cuts, func(h *history) { cut(h.events[i].command) })
		}
	}
	for i, r := range h.source {
		for _, cut := range rowCuts(r) {
			cuts = append(cuts, func(h *history) { cut(&h.source[i]) })
		}
	}
	for i, r := range h.org {
		for _, cut := range rowCuts(r) {
			cuts = append(cuts, func(h *history) { cut(&h.org[i]) })
		}
	}

	smaller := make([]history, len(cuts))
	for i, cut := range cuts {
		smaller[i] = h.clone()
		cut(&smaller[i])
	}
	return smaller
}

func commandCuts(c *command) []func(*command) {
	if c == nil {
		return nil
	}
	var cuts []func(*command)
	for i := range c.faults {
		cuts = append(cuts, func(c *command) { c.faults = slices.Delete(c.faults, i, i+1) })
	}
	cuts = appendIf(cuts, c.thenFinish, func(c *command) { c.thenFinish = false })
	cuts = appendIf(cuts, c.thenRepeat, func(c *command) { c.thenRepeat = false })
	cuts = appendIf(cuts, c.thenVerify, func(c *command) { c.thenVerify = false })
	cuts = appendIf(cuts, c.overwrite, func(c *command) { c.overwrite = false })
	cuts = appendIf(cuts, c.prune, func(c *command) { c.prune = false })
	return appendIf(cuts, c.strict, func(c *command) { c.strict = false })
}

func rowCuts(r row) []func(*row) {
	var cuts []func(*row)
	cuts = appendIf(cuts, len(r.scopes) > 0, func(r *row) { r.scopes = nil })
	for _, product := range slices.Sorted(maps.Keys(r.grants)) {
		// The row's scopes may need the product.
		cuts = appendIf(cuts, !hasScopeOf(r, product), func(r *row) { delete(r.grants, product) })
	}
	cuts = appendIf(cuts, r.revoked, func(r *row) { r.revoked = false })
	cuts = appendIf(cuts, r.secret != firstSecret, func(r *row) { r.secret = firstSecret })
	cuts = appendIf(cuts, r.tier != "", func(r *row) { r.tier = "" })
	cuts = appendIf(cuts, r.expiry != never, func(r *row) { r.expiry = never })
	return appendIf(cuts, r.pilot, func(r *row) { r.pilot = false })
}

func hasScopeOf(r row, product string) bool {
	return slices.ContainsFunc(r.scopes, func(scope string) bool { return slices.Contains(scopesOf(product), scope) })
}
