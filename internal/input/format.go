package input

import (
	"context"

	"github.com/keyhaul/keyhaul/sources"
)

// A Format is one family of files that hold keys.
type Format struct {
	// Name is the format's value for --from.
	Name string
	// Detect reports whether the file belongs to the format, be it one with keys
	// or a companion with owners or groups. It looks only at the file's start.
	Detect func(*File) bool
	// Read reads all of a source's files of this format, under the contract of
	// sources.Source. Under --from it gets files that Detect has not seen. If it
	// adds no record, it should say why in an error or a warning.
	Read func(ctx context.Context, files []*File, sink sources.Sink) error
}
