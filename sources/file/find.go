package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// mostReasons is how many remarks an error about having no keys repeats.
const mostReasons = 5

// A finder opens what the paths name and sorts the files by format.
type finder struct {
	settings
	sink sources.Sink

	groups  []*group
	opened  []*input.File
	seen    map[string]bool
	skipped []string
}

func (fd *finder) close() {
	for _, f := range fd.opened {
		_ = f.Close()
	}
}

// isNew keeps a file that is named twice, or with its folder, from being read twice.
func (fd *finder) isNew(path string) bool {
	if absolute, err := filepath.Abs(path); err == nil && path != "-" {
		path = absolute
	}
	isNew := !fd.seen[path]
	fd.seen[path] = true
	return isNew
}

func (fd *finder) addPath(ctx context.Context, path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
		return fd.addFolder(ctx, path)
	}
	if !fd.isNew(path) {
		return nil
	}
	var f *input.File
	var err error
	if path == "-" {
		f, err = input.FromReader("stdin", interruptible(ctx, fd.stdin), fd.input)
	} else {
		f, err = input.Open(path, fd.input)
	}
	if err != nil {
		return err
	}
	fd.opened = append(fd.opened, f)
	format, known := fd.detect(f)
	if fd.forced != nil {
		format, known = *fd.forced, fd.forced.Name != fd.native.Name || fd.native.Detect(f)
	}
	if !known {
		if err := notUnderstood(f); err != nil {
			return err
		}
	}
	// The native reader says best what an unknown file lacks.
	fd.join(format, f).named = true
	return nil
}

// interruptible lets the end of ctx end a wait for input.
func interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

func (fd *finder) join(format input.Format, f *input.File) *group {
	i := slices.IndexFunc(fd.groups, func(g *group) bool { return g.format.Name == format.Name })
	if i < 0 {
		i, fd.groups = len(fd.groups), append(fd.groups, &group{format: format})
	}
	fd.groups[i].files = append(fd.groups[i].files, f)
	return fd.groups[i]
}

func (fd *finder) addFolder(ctx context.Context, folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case strings.HasPrefix(entry.Name(), "."), strings.HasPrefix(entry.Name(), "~$"):
			fd.skip(fmt.Errorf("%s: it is hidden or a lock file", path))
			err = nil
		case err != nil:
		case entry.IsDir():
			err = fd.addFolder(ctx, path)
		case !info.Mode().IsRegular():
			fd.skip(fmt.Errorf("%s: it is a link to a folder, or no regular file; name it to have it read", path))
		case fd.isNew(path):
			err = fd.addFound(path)
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// dataExtensions mark files that are meant to be read. Damage to one is an
// error, where any other file that is not understood gets a warning.
var dataExtensions = []string{".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".xlsx", ".xls", ".gz"}

// addFound adds a file that lies in a folder.
func (fd *finder) addFound(path string) error {
	extension := strings.ToLower(filepath.Ext(path))
	isData := slices.Contains(dataExtensions, extension)
	f, err := input.Open(path, fd.input)
	if err != nil {
		if isData || errors.Is(err, fs.ErrPermission) {
			return err
		}
		fd.skip(err)
		return nil
	}
	fd.opened = append(fd.opened, f)
	defer f.Forget()
	format, known := fd.detect(f)
	syntax := f.Shape().Syntax
	// A table in a README, or a script's line, may look like a header.
	if (syntax == input.Plain || syntax == input.Workbook) && !isData && extension != "" && extension != ".txt" {
		known = false
	}
	switch {
	case fd.forced != nil && (known || isData || syntax == input.JSON):
		fd.join(*fd.forced, f)
	case known:
		fd.join(format, f)
	default:
		if syntax == input.JSON {
			// What would have told its format may be in the part that is lost.
			if err := f.JSON(func(input.Value) error { return nil }); err != nil {
				return err
			}
		}
		fd.skip(cmp.Or(notUnderstood(f), f.Errorf(0, "it is in no known format; name it by itself to have it read, or to learn why not")))
	}
	return nil
}

func (fd *finder) skip(why error) {
	message := "Not read: " + why.Error() + "."
	if len(fd.skipped) < mostReasons {
		fd.skipped = append(fd.skipped, message)
	}
	fd.sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: message})
}

// whyEmpty ends a sentence that says that no keys were found.
func (fd *finder) whyEmpty() string {
	reasons := fd.skipped
	for _, g := range fd.groups {
		reasons = append(reasons, g.empty.Error())
	}
	if len(reasons) == 0 {
		return ": there is no file in it"
	}
	return ". " + strings.Join(reasons, " ")
}
