package adapter

import (
	"testing"

	"github.com/keyhaul/keyhaul/internal/input"
)

func TestUnfinishedLists(t *testing.T) {
	type page struct {
		file, kind string
		more       bool
	}
	for name, c := range map[string]struct {
		pages []page
		// The file that is named, by file names and as one list.
		want, wantAsOneList string
	}{
		"pages in one file":   {pages: []page{{"a", "keys", true}, {"a", "keys", false}}},
		"numbered files":      {pages: []page{{"keys-page1.json", "keys", true}, {"Keys_2.json", "keys", false}}},
		"an empty last page":  {pages: []page{{"keys1", "keys", true}, {"keys2", "", false}}},
		"no last page":        {[]page{{"keys1", "keys", true}, {"keys2", "keys", true}}, "keys1", "keys1"},
		"another file's end":  {[]page{{"a", "keys", true}, {"b", "keys", false}}, "a", ""},
		"another kind's end":  {[]page{{"a", "keys", true}, {"a", "owners", false}}, "a", ""},
		"more after the last": {[]page{{"a", "keys", false}, {"a", "keys", true}}, "a", ""},
	} {
		for oneList, want := range map[bool]string{false: c.want, true: c.wantAsOneList} {
			pages := Pages{OneList: oneList}
			files := map[string]*input.File{}
			for _, p := range c.pages {
				if files[p.file] == nil {
					files[p.file] = input.FromText(p.file, "")
				}
				pages.Note(files[p.file], p.kind, p.more)
			}
			if got := pages.Unfinished(); got != files[want] {
				t.Errorf("%s, OneList %v: got %+v, want the file %q", name, oneList, got, want)
			}
		}
	}
}
