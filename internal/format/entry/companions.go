package entry

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/keyhaul/keyhaul/internal/input"
)

// Companions visits the files with these names that lie beside any of the
// files and that detect accepts.
func Companions(files []*input.File, names []string, detect func(*input.File) bool, visit func(*input.File) error) error {
	searched := map[string]bool{}
	for _, f := range files {
		if folder := filepath.Dir(f.Path); f.Path != "" && !searched[folder] {
			searched[folder] = true
			for _, name := range names {
				companion, err := f.Sibling(name)
				if err == nil && detect(companion) {
					err = visit(companion)
				}
				if err != nil && !errors.Is(err, fs.ErrNotExist) {
					return err
				}
			}
		}
	}
	return nil
}
