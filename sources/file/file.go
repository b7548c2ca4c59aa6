// Package file reads keys from files, folders and streams, in keyhaul's own
// format or as another gateway exports them.
package file

import (
	"context"
	"errors"
	"io"

	"github.com/keyhaul/keyhaul/sources"
)

// Options say how to read the files. The zero value detects what it can.
type Options struct {
	// From names the format, in place of detecting it.
	From string
	// Encoding is for text that is not UTF-8, UTF-16 or Windows-1252.
	Encoding string
	// Sheet names the sheet of a workbook.
	Sheet string
	// DateOrder is "dmy" or "mdy", for dates such as 01/02/2035.
	DateOrder string
	// Timezone is for dates that name none. The default is UTC.
	Timezone string
	// Records is the dotted path of the list of keys in JSON of any shape.
	Records string
	// Columns maps a native field to the header, or the dotted path, that holds it.
	Columns map[string]string
	// Stdin is read for the path "-". The default is os.Stdin.
	Stdin io.Reader
}

// New returns a source that reads the paths: files, folders, pipes or "-".
func New(paths []string, opts Options) sources.Source {
	return &source{paths: paths, opts: opts}
}

type source struct {
	paths []string
	opts  Options
}

func (s *source) Read(context.Context, sources.Sink) error {
	return errors.New("no file format is available")
}
