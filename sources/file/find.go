package file

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
)

// stdinPath is the path that stands for standard input.
const stdinPath = "-"

// A finder opens what the paths name and sorts the files by format.
type finder struct {
	settings
	sink sources.Sink

	groups []*group
	opened []*input.File
	// seen holds absolute paths, so that a file named twice, or with its folder, is read once.
	seen map[string]bool
	// skipped holds the first warnings about files that are not read.
	skipped []string
}

func (fd *finder) close() {
	for _, f := range fd.opened {
		_ = f.Close()
	}
}

// markSeen notes the path, and reports whether this is the first time.
func (fd *finder) markSeen(path string) (first bool) {
	if absolute, err := filepath.Abs(path); err == nil && path != stdinPath {
		path = absolute
	}
	first = !fd.seen[path]
	fd.seen[path] = true
	return first
}

// addPath adds what the user has named.
func (fd *finder) addPath(ctx context.Context, path string) error {
	if path != stdinPath && isFolder(path) {
		return fd.addFolder(ctx, path)
	}
	first := fd.markSeen(path)
	if !first {
		return nil
	}
	f, err := fd.openNamed(ctx, path)
	if err != nil {
		return err
	}
	fd.opened = append(fd.opened, f)

	format, known := fd.detect(f)
	if fd.forced != nil {
		format = *fd.forced
		// A gateway's reader is left to judge a file that it is forced on.
		known = format.Name != fd.native.Name || fd.native.Detect(f)
	}
	if !known {
		if err := explainUnknown(f); err != nil {
			return err
		}
		// The format is then the native one, whose reader says best what the file lacks.
	}
	fd.addToGroup(format, f).namedByUser = true
	return nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (fd *finder) openNamed(ctx context.Context, path string) (*input.File, error) {
	if path == stdinPath {
		return input.FromReader("stdin", interruptible(ctx, fd.stdin), fd.input)
	}
	return input.Open(path, fd.input)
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

// groupOf returns nil if no file has that format.
func (fd *finder) groupOf(format input.Format) *group {
	for _, g := range fd.groups {
		if g.format.Name == format.Name {
			return g
		}
	}
	return nil
}

func (fd *finder) addToGroup(format input.Format, f *input.File) *group {
	g := fd.groupOf(format)
	if g == nil {
		g = &group{format: format}
		fd.groups = append(fd.groups, g)
	}
	g.files = append(g.files, f)
	return g
}

func (fd *finder) addFolder(ctx context.Context, folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		addErr := fd.addFolderEntry(ctx, filepath.Join(folder, entry.Name()), entry)
		if err := errors.Join(addErr, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (fd *finder) addFolderEntry(ctx context.Context, path string, entry fs.DirEntry) error {
	if input.IsHidden(entry.Name()) {
		fd.skip(fmt.Errorf("%s: it is hidden or a lock file", path))
		return nil
	}

	// Closing a handle on the job's own checkpoint would drop SQLite's locks on it.
	if input.IsOpenDatabase(path) {
		fd.skip(fmt.Errorf("%s: it is part of a database, such as a checkpoint", path))
		return nil
	}

	// Stat follows a link, and entry does not. A link to a folder is left alone, as it may lead in a circle.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case entry.IsDir():
		return fd.addFolder(ctx, path)
	case !info.Mode().IsRegular():
		fd.skip(fmt.Errorf("%s: it is a link to a folder, or no regular file; name it to have it read", path))
		return nil
	}

	first := fd.markSeen(path)
	if !first {
		return nil
	}
	return fd.addFolderFile(path)
}

// addFolderFile adds a file that the user has not named, and that may have nothing to do with keys.
func (fd *finder) addFolderFile(path string) error {
	// Damage to a file that is meant to be read is an error. Any other that is not understood gets a warning.
	hasDataExtension := input.HasDataExtension(path)
	f, err := input.Open(path, fd.input)
	if err != nil {
		if hasDataExtension || errors.Is(err, fs.ErrPermission) {
			return err
		}
		fd.skip(err)
		return nil
	}
	fd.opened = append(fd.opened, f)
	defer f.Forget()

	format, known := fd.detect(f)
	syntax := f.Shape().Syntax
	isTable := syntax == input.Plain || syntax == input.Workbook
	if isTable && !input.IsNamedLikeTable(path) {
		known = false // a table in a README, or a script's line, may look like a header
	}

	mayHoldKeys := known || hasDataExtension || syntax == input.JSON
	switch {
	case fd.forced != nil && mayHoldKeys:
		fd.addToGroup(*fd.forced, f)
	case known:
		fd.addToGroup(format, f)
	default:
		return fd.skipUnknown(f)
	}
	return nil
}

// skipUnknown warns of a file in no known format. Damaged JSON is an error,
// since what would have told its format may be in the part that is lost.
func (fd *finder) skipUnknown(f *input.File) error {
	if f.Shape().Syntax == input.JSON {
		if err := f.JSON(func(input.Value) error { return nil }); err != nil {
			return err
		}
	}
	why := explainUnknown(f)
	if why == nil {
		why = f.Errorf(0, "it is in no known format; name it by itself to have it read, or to learn why not")
	}
	fd.skip(why)
	return nil
}

func (fd *finder) skip(why error) {
	message := "Not read: " + why.Error() + "."
	if len(fd.skipped) < maxReasons {
		fd.skipped = append(fd.skipped, message)
	}
	fd.sink.Warn(sources.Problem{Reason: reason.DoubtfulSource, Message: message})
}

// whyEmpty ends a sentence that says that no keys were found.
func (fd *finder) whyEmpty() string {
	reasons := fd.skipped
	for _, g := range fd.groups {
		reasons = append(reasons, g.whyEmpty.Error())
	}
	if len(reasons) == 0 {
		return ": there is no file in it"
	}
	return ". " + strings.Join(reasons, " ")
}
