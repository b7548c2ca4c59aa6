// Package file reads keys from files, folders and streams, in keyhaul's own
// format or as another gateway exports them. Paths go in, each file's format is
// detected from its content, and records come out as the files have them.
package file

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
)

// Options say how to read the files. The zero value detects what it can.
type Options struct {
	// From names the format, in place of detecting it.
	From string
	// Encoding is for text that is not UTF-8, UTF-16 or Windows-1252.
	Encoding string
	// Sheet names the sheet of a workbook.
	Sheet string
	// DateOrder is "dmy", "mdy" or "ymd", for dates such as 01/02/2035.
	DateOrder string
	// Timezone is for dates that name none. The default is UTC.
	Timezone string
	// Records is the dotted path of the list of keys in JSON of any shape.
	Records string
	// Columns maps a native field to the header, or the dotted path, that holds it.
	Columns map[string]string
	// IgnoreColumns are headers, or dotted paths, that are not read, whatever they seem to hold.
	IgnoreColumns []string
	// Statuses maps a word in a status column to approved, revoked or pending.
	Statuses map[string]string
	// Workspaces are those to read of Kong's files. Empty means all.
	Workspaces []string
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

func (s *source) Read(ctx context.Context, sink sources.Sink) error {
	settings, err := s.opts.parse()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx) // which also ends the copying of stdin
	defer cancel()

	found := &finder{settings: settings, sink: sink, seen: map[string]bool{}}
	defer found.close()
	for _, path := range s.paths {
		if err := found.addPath(ctx, path); err != nil {
			return err
		}
	}
	allPaths := strings.Join(s.paths, ", ")
	if settings.describesNative && found.groupOf(settings.native) == nil {
		return fmt.Errorf("%s is read as a gateway's export, to which --column and --records do not apply; "+
			"leave them out, or add --from native", allPaths)
	}

	readsWords := len(s.opts.IgnoreColumns)+len(s.opts.Statuses) > 0
	if readsWords && found.groupOf(settings.native) == nil {
		adapter.WarnSource(sink, reason.UnusedMapping, "",
			"%s is read as a gateway's export, to which --ignore-column and --map-status do not apply.", allPaths)
	}

	total := 0
	for _, g := range found.groups {
		keys, err := g.read(ctx, sink)
		if err != nil {
			return err
		}
		total += keys
	}
	if total == 0 {
		return fmt.Errorf("%s holds no keys%s", allPaths, found.whyEmpty())
	}
	return nil
}
