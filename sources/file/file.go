// Package file reads keys from files, folders and streams, in keyhaul's own
// format or as another gateway exports them.
package file

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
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

func (s *source) Read(ctx context.Context, sink sources.Sink) error {
	settings, err := s.opts.parse()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	found := &finder{settings: settings, sink: sink, seen: map[string]bool{}}
	defer found.close()
	for _, path := range s.paths {
		if err := found.addPath(ctx, path); err != nil {
			return err
		}
	}
	if settings.shapesNative && !slices.ContainsFunc(found.groups, func(g *group) bool { return g.format.Name == settings.native.Name }) {
		return fmt.Errorf("%s is read as a gateway's export, to which --column and --records do not apply; leave them out, or add --from native", strings.Join(s.paths, ", "))
	}
	keys := 0
	for _, g := range found.groups {
		n, err := g.read(ctx, sink)
		if err != nil {
			return err
		}
		keys += n
	}
	if keys == 0 {
		return fmt.Errorf("%s holds no keys%s", strings.Join(s.paths, ", "), found.whyEmpty())
	}
	return nil
}

// A group is the files of one format.
type group struct {
	format input.Format
	files  []*input.File
	// named is set if the user named one of the files, and not just its folder.
	named bool
	// empty says why the files gave no key.
	empty error
}

func (g *group) read(ctx context.Context, sink sources.Sink) (keys int, _ error) {
	counted := &countingSink{Sink: sink}
	if err := g.format.Read(ctx, g.files, counted); err != nil || counted.keys > 0 {
		return counted.keys, err
	}
	names := g.files[0].Name
	if len(g.files) > 1 {
		names += fmt.Sprintf(" and %d more", len(g.files)-1)
	}
	g.empty = fmt.Errorf("%s: read as %s, and no keys were found. %s", names, g.format.Name,
		cmp.Or(strings.Join(counted.warnings, " "), "Export the list that holds the keys, with their values."))
	if g.named {
		return 0, g.empty
	}
	sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: g.empty.Error()})
	return 0, nil
}

type countingSink struct {
	sources.Sink
	keys     int
	warnings []string
}

func (c *countingSink) Add(record sources.Record) error {
	c.keys++
	return c.Sink.Add(record)
}

func (c *countingSink) Warn(warning sources.Problem) {
	if len(c.warnings) < mostReasons {
		c.warnings = append(c.warnings, warning.Message)
	}
	c.Sink.Warn(warning)
}
