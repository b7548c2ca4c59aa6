package threescale

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// savedPages compares the items in the files with the totals that their pages
// state. 3scale's pages have no pointer to the next, by which adapter.Pages would go.
type savedPages struct {
	// applications counts those in all files, whether or not they are on a page.
	applications int
	lists        []*savedList
	paths        []string
}

// A savedList is the pages that state the same totals. Files may hold several, such as one for each service.
type savedList struct {
	// first has the list's name and totals.
	first    page
	fileName string
	items    int
	numbers  []int
}

// collector returns what takes in the pages of f. It is nil if they have been taken in before.
func (s *savedPages) collector(f *input.File) func(page) {
	path := filepath.Clean(f.Path)
	if f.Path != "" && slices.Contains(s.paths, path) {
		return nil
	}
	s.paths = append(s.paths, path)
	return func(p page) { s.listOf(p, f).add(p) }
}

// listOf adds the list if need be.
func (s *savedPages) listOf(p page, f *input.File) *savedList {
	for _, list := range s.lists {
		hasSameTotals := list.first.totalItems == p.totalItems && list.first.totalPages == p.totalPages
		if list.first.list == p.list && hasSameTotals {
			return list
		}
	}
	list := &savedList{first: p, fileName: f.Name}
	s.lists = append(s.lists, list)
	return list
}

// add counts a page once, so that one saved twice does not make up for one that is missing.
func (l *savedList) add(p page) {
	if p.number > 0 && slices.Contains(l.numbers, p.number) {
		return
	}
	l.numbers = append(l.numbers, p.number)
	l.items += p.items
}

// checkApplications fails if all files together hold less than one list states.
func (s *savedPages) checkApplications() error {
	var pages, statedPages, statedApplications int
	for _, list := range s.lists {
		if list.first.list == applicationList {
			pages += len(list.numbers)
			statedPages = max(statedPages, list.first.totalPages)
			statedApplications = max(statedApplications, list.first.totalItems)
		}
	}
	if s.applications < statedApplications {
		return fmt.Errorf("it counts %d applications, and the files hold %d", statedApplications, s.applications)
	}
	if statedApplications == 0 && pages < statedPages {
		return fmt.Errorf("it counts %d pages, and the files hold %d", statedPages, pages)
	}
	return nil
}

// warnOfGaps names each list of which a page is missing, or may be.
func (s *savedPages) warnOfGaps(sink sources.Sink) {
	const advice = "Save every page, or read 3scale:URL."
	hasEnd := false
	for _, list := range s.lists {
		if gap := list.gap(); gap != "" {
			adapter.WarnSource(sink, reason.DoubtfulSource, "", "%s: pages are missing: %s. %s", list.fileName, gap, advice)
		}
		if list.first.list == applicationList && list.showsItsEnd() {
			hasEnd = true
		}
	}
	if !hasEnd && s.applications%pageSize == 0 {
		adapter.WarnSource(sink, reason.DoubtfulSource, "",
			"The files hold exactly %d applications and no total. A page has %d, so more may follow. %s", s.applications, pageSize, advice)
	}
}

// gap says what the list lacks, or returns "".
func (l *savedList) gap() string {
	stated := l.first
	switch {
	case l.items < stated.totalItems:
		return fmt.Sprintf("the list counts %d %s, and its pages hold %d", stated.totalItems, stated.list, l.items)
	case stated.totalItems == 0 && len(l.numbers) < stated.totalPages:
		return fmt.Sprintf("the list of %s counts %d pages, and the files hold %d", stated.list, stated.totalPages, len(l.numbers))
	}
	return ""
}

// showsItsEnd reports whether the list states a total, or has a page that is not full.
func (l *savedList) showsItsEnd() bool {
	statesTotal := l.first.totalItems > 0 || l.first.totalPages > 0
	return statesTotal || l.items < len(l.numbers)*pageSize
}
