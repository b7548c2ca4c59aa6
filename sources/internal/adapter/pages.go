package adapter

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// Pages tells whether saved replies, each of which may point to a next, reach
// the end of their lists. A list that is cut short would pass for a source with fewer keys.
//
// The pages of a list follow one another in one file, or are in files whose
// names differ by a number.
type Pages struct {
	// OneList is for a gateway with one paged list. Its pages may be in files
	// of any names, and a last page anywhere among them ends it.
	OneList bool

	runs        []pageRun
	sawLastPage bool
}

// A pageRun is pages of one kind that follow one another in one file.
type pageRun struct {
	file *input.File
	kind string
	// more is set if the run's final page points to a next.
	more bool
}

// Note records a page of some kind of item, and whether it says that more
// follow. A page with no kind, such as an empty one, continues the one before it.
func (p *Pages) Note(f *input.File, kind string, more bool) {
	if !more {
		p.sawLastPage = true
	}
	if len(p.runs) > 0 {
		run := &p.runs[len(p.runs)-1]
		sameKind := kind == "" || kind == run.kind
		if run.file == f && sameKind {
			run.more = more
			return
		}
	}
	p.runs = append(p.runs, pageRun{file: f, kind: kind, more: more})
}

// Unfinished returns a file whose list has no last page, or nil.
func (p *Pages) Unfinished() *input.File {
	if p.OneList && p.sawLastPage {
		return nil
	}
	type list struct{ name, kind string }
	ended := map[list]bool{}
	for _, run := range p.runs {
		if !run.more {
			ended[list{withoutPageNumber(run.file.Name), run.kind}] = true
		}
	}
	for _, run := range p.runs {
		name := withoutPageNumber(run.file.Name)
		// An empty last page has no kind, so it may end any list of that name.
		hasEnd := ended[list{name, run.kind}] || ended[list{name, ""}]
		if run.more && !hasEnd {
			return run.file
		}
	}
	return nil
}

var pageNumber = regexp.MustCompile(`[-_. ]*(page|p)?[-_. ]*\d+`)

func withoutPageNumber(path string) string {
	base := strings.ToLower(filepath.Base(path))
	return filepath.Join(filepath.Dir(path), pageNumber.ReplaceAllString(base, ""))
}

// Check fails if a list is unfinished, and warns if it goes on in another file,
// since a page between the two may be missing. nextField is the field that points on.
func (p *Pages) Check(sink sources.Sink, nextField, advice string) error {
	if f := p.Unfinished(); f != nil {
		return fmt.Errorf("%s: the list is cut short: it has a %s, and the last page is missing. %s", f.Name, nextField, advice)
	}
	for _, run := range p.runs {
		if run.more {
			WarnSource(sink, reason.DoubtfulSource, nextField,
				"%s ends with a %s. Check that every later page is among the files.", run.file.Name, nextField)
			break
		}
	}
	return nil
}
