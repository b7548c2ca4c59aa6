package adapter

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/keyhaul/keyhaul/internal/input"
)

// Companions opens the files that lie beside a source's own and complete them,
// such as a list of owners. It opens each once.
type Companions struct {
	opened map[string]bool
}

// NewCompanions returns Companions that will not open any of files again.
func NewCompanions(files []*input.File) *Companions {
	c := &Companions{opened: map[string]bool{}}
	for _, f := range files {
		c.opened[absolute(f.Path)] = true
	}
	return c
}

// Beside returns those of the named files that exist beside f and are new. Closing f closes them.
func (c *Companions) Beside(f *input.File, names ...string) ([]*input.File, error) {
	if f.Path == "" {
		return nil, nil // a stream has no folder
	}
	var found []*input.File
	for _, name := range names {
		path := absolute(filepath.Join(filepath.Dir(f.Path), name))
		if c.opened[path] {
			continue
		}
		c.opened[path] = true

		sibling, err := f.Sibling(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return nil, err
		}
		found = append(found, sibling)
	}
	return found, nil
}

// VisitCompanions visits the named files that lie beside any of files, are not among them, and that detect accepts.
func VisitCompanions(files []*input.File, names []string, detect func(*input.File) bool, visit func(*input.File) error) error {
	companions := NewCompanions(files)
	for _, f := range files {
		beside, err := companions.Beside(f, names...)
		if err != nil {
			return err
		}
		for _, companion := range beside {
			if !detect(companion) {
				continue
			}
			if err := visit(companion); err != nil {
				return err
			}
		}
	}
	return nil
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}
