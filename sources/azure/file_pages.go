package azure

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

const pagesAdvice = "Follow each nextLink and save every page, or read azure:RESOURCE_ID."

// A savedPage is what a reply says around its items.
type savedPage struct {
	// more is set if it has a nextLink.
	more bool
	// count is the length of the whole list, or 0.
	count int
}

// A savedList is the items of one kind in one file.
type savedList struct {
	file  *input.File
	kind  kind
	items int
	pages []savedPage
}

// savedLists keeps the kinds apart, since the last page of users does not end the subscriptions.
type savedLists []*savedList

// walk visits each resource of a file, and keeps what its pages say.
func (s *savedLists) walk(ctx context.Context, f *input.File, visit func(resource)) error {
	var current *savedList
	startsPage := true
	keepPage := func(page savedPage) {
		// An empty page has no kind, and continues the list before it.
		if current != nil {
			current.pages = append(current.pages, page)
		}
		startsPage = true
	}
	return walk(ctx, f, keepPage, func(r resource) error {
		// A page that mixes kinds belongs to the subscriptions if it has any.
		if mayBeSubscription(r) {
			current = s.listOf(f, kindSubscriptions)
		} else if startsPage {
			current = s.listOf(f, r.kind)
		}
		startsPage = false
		current.items++
		visit(r)
		return nil
	})
}

// listOf adds the list if need be.
func (s *savedLists) listOf(f *input.File, k kind) *savedList {
	// A file's own lists are the last ones.
	for _, list := range slices.Backward(*s) {
		if list.file != f {
			break
		}
		if list.kind == k {
			return list
		}
	}
	list := &savedList{file: f, kind: k}
	*s = append(*s, list)
	return list
}

// has reports whether a file at f's path has been walked.
func (s *savedLists) has(f *input.File) bool {
	return slices.ContainsFunc(*s, func(list *savedList) bool { return filepath.Clean(list.file.Path) == filepath.Clean(f.Path) })
}

// check fails if the subscriptions are cut short. Missing users or products get
// a warning, since each subscription that needs one is reported by itself.
func (s *savedLists) check(sink sources.Sink) error {
	if err := s.pagesOf(kindSubscriptions).Check(sink, "nextLink", pagesAdvice); err != nil {
		return err
	}
	for _, k := range []kind{kindUsers, kindProducts} {
		if f := s.pagesOf(k).Unfinished(); f != nil {
			adapter.WarnSource(sink, reason.DoubtfulSource, "nextLink",
				"%s has a nextLink, and the further pages of %s are missing. %s", f.Name, k, pagesAdvice)
		}
	}
	for _, list := range *s {
		list.checkCount(sink)
	}
	return nil
}

func (s *savedLists) pagesOf(k kind) *adapter.Pages {
	pages := &adapter.Pages{OneList: true}
	for _, list := range *s {
		if list.kind != k {
			continue
		}
		for _, page := range list.pages {
			pages.Note(list.file, "", page.more)
		}
	}
	return pages
}

func (l *savedList) checkCount(sink sources.Sink) {
	endsList := len(l.pages) > 0 && !l.pages[len(l.pages)-1].more
	if endsList && l.pages[0].count > l.items {
		adapter.WarnSource(sink, reason.DoubtfulSource, "count",
			"%s counts %d %s and holds %d. Check that the others are meant to stay behind.", l.file.Name, l.pages[0].count, l.kind, l.items)
	}
}
