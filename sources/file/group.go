package file

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/adapter"
	"github.com/keyhaul/keyhaul/sources/internal/unread"
)

// maxReasons is how many remarks an error about having no keys repeats.
const maxReasons = 5

// A group is the files of one format, which are read together.
type group struct {
	format input.Format
	files  []*input.File
	// namedByUser is set if the user named one of the files, and not just its folder.
	namedByUser bool
	// whyEmpty is set once the files have been read and have given no key.
	whyEmpty error
}

// read returns the number of keys. To have none is an error for a file that the
// user named, and a warning for files that only lay in a folder.
func (g *group) read(ctx context.Context, sink sources.Sink) (int, error) {
	counted := &countingSink{Sink: sink}
	if err := g.format.Read(ctx, g.files, counted); err != nil {
		return 0, err
	}
	for _, f := range g.files {
		warnOfDoubts(counted, f)
	}
	if counted.keys > 0 {
		return counted.keys, nil
	}

	g.whyEmpty = g.noKeysError(counted.warnings)
	if g.namedByUser {
		return 0, g.whyEmpty
	}
	sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: g.whyEmpty.Error()})
	return 0, nil
}

// warnOfDoubts gives what reading a file has shown, whatever its format.
func warnOfDoubts(sink sources.Sink, f *input.File) {
	for _, note := range f.Unread() {
		adapter.WarnSource(sink, reason.DoubtfulSource, "", "%s: %s.", f.Name, note)
	}
	if f.AssumedWindows1252() {
		adapter.WarnSource(sink, reason.Reinterpreted, "",
			"%s is not UTF-8, and is read as Windows-1252. If letters in names or attributes look wrong, pass --encoding.", f.Name)
	}
}

func (g *group) noKeysError(warnings []string) error {
	names := g.files[0].Name
	if len(g.files) > 1 {
		names += fmt.Sprintf(" and %d more", len(g.files)-1)
	}
	advice := cmp.Or(strings.Join(warnings, " "), "Export the list that holds the keys, with their values.")
	return fmt.Errorf("%s: read as %s, and no keys were found. %s", names, g.format.Name, advice)
}

// A countingSink counts the keys that pass, and keeps the first warnings.
type countingSink struct {
	sources.Sink
	keys     int
	warnings []string
}

func (c *countingSink) Add(record sources.Record) error {
	c.keys++
	return c.Sink.Add(record)
}

func (c *countingSink) AddInvalid(record sources.Record, row unread.Row) error {
	c.keys++
	return adapter.AddInvalid(c.Sink, record, row)
}

func (c *countingSink) Warn(warning sources.Problem) {
	if len(c.warnings) < maxReasons {
		c.warnings = append(c.warnings, warning.Message)
	}
	c.Sink.Warn(warning)
}
