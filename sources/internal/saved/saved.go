// Package saved handles what API replies that were saved as files have in
// common: lists that come in pages, and companions that lie in the same folder.
package saved

import (
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// Pages tells whether each saved list has its last page. The pages of a list
// follow one another in one file, or are in files whose names differ by a number.
type Pages struct {
	pages []page
}

type page struct {
	file *input.File
	kind string
	more bool
}

// Note records a page of some kind of entry, and whether it says that more
// follow. An empty page has no kind, and continues the one before it.
func (p *Pages) Note(f *input.File, kind string, more bool) {
	if n := len(p.pages); n > 0 && p.pages[n-1].file == f && (kind == "" || kind == p.pages[n-1].kind) {
		p.pages[n-1].more = more
		return
	}
	p.pages = append(p.pages, page{f, kind, more})
}

var pageNumber = regexp.MustCompile(`[-_. ]*(page|p)?[-_. ]*\d+`)

// Unfinished returns a file whose list has no last page, or nil.
func (p *Pages) Unfinished() *input.File {
	type list struct{ name, kind string }
	nameOf := func(f *input.File) string {
		return filepath.Join(filepath.Dir(f.Name), pageNumber.ReplaceAllString(strings.ToLower(filepath.Base(f.Name)), ""))
	}
	ended := map[list]bool{}
	for _, page := range p.pages {
		if !page.more {
			ended[list{nameOf(page.file), page.kind}] = true
		}
	}
	for _, page := range p.pages {
		if name := nameOf(page.file); page.more && !ended[list{name, page.kind}] && !ended[list{name, ""}] {
			return page.file
		}
	}
	return nil
}

// Companions opens the files that belong with a source's own, each once.
type Companions struct {
	opened map[string]bool
}

// NewCompanions returns Companions that will not open any of files again.
func NewCompanions(files []*input.File) *Companions {
	c := &Companions{opened: map[string]bool{}}
	for _, f := range files {
		c.isNew(f.Path)
	}
	return c
}

// Beside returns those of the named files that exist beside f and are new. Closing f closes them.
func (c *Companions) Beside(f *input.File, names ...string) ([]*input.File, error) {
	var found []*input.File
	for _, name := range names {
		if f.Path == "" || !c.isNew(filepath.Join(filepath.Dir(f.Path), name)) {
			continue
		}
		switch sibling, err := f.Sibling(name); {
		case err == nil:
			found = append(found, sibling)
		case !errors.Is(err, fs.ErrNotExist):
			return nil, err
		}
	}
	return found, nil
}

// Visit visits the named files that lie beside any of files, are new, and that detect accepts.
func (c *Companions) Visit(files []*input.File, names []string, detect func(*input.File) bool, visit func(*input.File) error) error {
	for _, f := range files {
		beside, err := c.Beside(f, names...)
		for _, companion := range beside {
			if err == nil && detect(companion) {
				err = visit(companion)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Companions) isNew(path string) bool {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	isNew := !c.opened[path]
	c.opened[path] = true
	return isNew
}
