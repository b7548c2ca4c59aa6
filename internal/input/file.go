package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

// Options say how files are read. The zero value detects what it can.
type Options struct {
	// Encoding is for files without a byte-order mark.
	Encoding encoding.Encoding
	// Sheet names the sheet of a workbook.
	Sheet string
	// Workspaces are those to read, in a format that has any. Empty means all.
	Workspaces []string
}

// A File is input that can be read any number of times, by one goroutine.
type File struct {
	// Name is what messages and origins call the file.
	Name string
	// Path is the file's place on disk. It is empty for a stream.
	Path string

	opts Options
	// content holds the bytes of what cannot be opened again by its path.
	content io.ReaderAt
	closers []io.Closer

	assumed1252 bool
	unread      []string

	// These are cached for detection, until Forget.
	head  []byte
	shape *Shape
	book  *workbook
}

// Open opens a file or a pipe and reads its start.
func Open(path string, opts Options) (*File, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	if !info.Mode().IsRegular() {
		return openPipe(path, opts)
	}

	f := &File{Name: path, Path: path, opts: opts}
	if err := f.readHead(); err != nil {
		return nil, err
	}
	return f, nil
}

func openPipe(path string, opts Options) (*File, error) {
	pipe, err := os.Open(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	f, err := FromReader(path, pipe, opts)
	if err != nil {
		_ = pipe.Close()
		return nil, err
	}
	f.closers = append(f.closers, pipe)
	return f, nil
}

// FromReader makes a File of a stream and reads its start.
func FromReader(name string, r io.Reader, opts Options) (*File, error) {
	spooled := &spool{source: r}
	f := &File{Name: name, opts: opts, content: spooled, closers: []io.Closer{spooled}}
	if err := f.readHead(); err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}

// FromText makes a File of text in memory. It needs no closing.
func FromText(name, text string) *File {
	return &File{Name: name, content: strings.NewReader(text)}
}

// WithText returns a File with the same name and path that holds other text.
func (f *File) WithText(text []byte) *File {
	return &File{Name: f.Name, Path: f.Path, opts: Options{Encoding: unicode.UTF8}, content: bytes.NewReader(text)}
}

// Sibling opens the file at a path relative to this file's folder. The error
// is fs.ErrNotExist if there is none, as there never is beside a stream.
func (f *File) Sibling(path string) (*File, error) {
	if f.Path == "" {
		return nil, fileError(path, fs.ErrNotExist)
	}
	sibling, err := Open(filepath.Join(filepath.Dir(f.Path), path), f.opts)
	if err != nil {
		return nil, err
	}
	f.closers = append(f.closers, sibling)
	return sibling, nil
}

// Close releases what a stream holds, and the file's siblings.
func (f *File) Close() error {
	var err error
	for _, c := range f.closers {
		err = errors.Join(err, c.Close())
	}
	f.closers = nil
	return err
}

// Workspaces returns the option of that name.
func (f *File) Workspaces() []string { return f.opts.Workspaces }

// Head returns the first 256 KiB of the text. It may end anywhere.
func (f *File) Head() []byte {
	if f.head == nil {
		_ = f.readHead() // whoever goes on to read the file meets the error again
	}
	return f.head
}

// Forget drops what detection has cached, so that a large folder stays small in memory.
func (f *File) Forget() {
	f.head = nil
	f.shape = nil
	f.book = nil
}

func (f *File) readHead() error {
	r, err := f.Reader()
	if err != nil {
		return err
	}
	defer r.Close()
	f.head, err = io.ReadAll(io.LimitReader(r, headSize))
	return err
}

// Reader returns the text from its start, unpacked and in UTF-8, without a
// byte-order mark. A workbook is returned as it is.
func (f *File) Reader() (io.ReadCloser, error) {
	raw, err := f.openRaw()
	if err != nil {
		return nil, fileError(f.Name, err)
	}
	text, err := f.toText(raw)
	if err != nil {
		_ = raw.Close()
		return nil, fileError(f.Name, err)
	}
	return &textReader{Closer: raw, name: f.Name, text: text}, nil
}

// openRaw returns the bytes as they are stored.
func (f *File) openRaw() (io.ReadCloser, error) {
	if f.content != nil {
		return io.NopCloser(io.NewSectionReader(f.content, 0, math.MaxInt64)), nil
	}
	return os.Open(f.Path)
}

func (f *File) toText(raw io.Reader) (io.Reader, error) {
	unpacked, err := unpack(raw)
	if err != nil {
		return nil, err
	}
	return toUTF8(unpacked, f.opts.Encoding, &f.assumed1252)
}

// NoteUnread records what the file has, or tells of, that is not read. Each note is a clause, and is kept once.
func (f *File) NoteUnread(notes ...string) {
	for _, note := range notes {
		if !slices.Contains(f.unread, note) {
			f.unread = append(f.unread, note)
		}
	}
}

// Unread returns the notes, once the file has been read.
func (f *File) Unread() []string { return f.unread }

// AssumedWindows1252 reports whether text that has been read so far was taken for that, for want of a better guess.
func (f *File) AssumedWindows1252() bool { return f.assumed1252 }

// ReadAll returns the whole text, if it is within maxWhole.
func (f *File) ReadAll() ([]byte, error) {
	// Measuring first refuses a file that is too large without holding it.
	size, err := f.measure(maxWhole + 1)
	if err != nil {
		return nil, err
	}
	if size > maxWhole {
		return nil, f.Errorf(0, "the file is past the limit of %d MiB for its kind; split it, or save it as JSON or CSV",
			maxWhole>>20)
	}

	r, err := f.Reader()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	text := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err = text.ReadFrom(r)
	return text.Bytes(), err
}

// measure returns the size of the text, counting no further than limit.
func (f *File) measure(limit int64) (int64, error) {
	r, err := f.Reader()
	if err != nil {
		return 0, err
	}
	defer r.Close()
	return io.Copy(io.Discard, io.LimitReader(r, limit))
}

// Errorf returns an error that starts with the file's name and, unless it is 0, the line.
func (f *File) Errorf(line int, format string, args ...any) error {
	place := f.Name
	if line > 0 {
		place = fmt.Sprintf("%s:%d", place, line)
	}
	return fmt.Errorf("%s: %w", place, fmt.Errorf(format, args...))
}

// A textReader names the file in errors and enforces the limit on its size.
type textReader struct {
	io.Closer
	name string
	text io.Reader
	size int64
}

func (r *textReader) Read(p []byte) (int, error) {
	n, err := r.text.Read(p)
	r.size += int64(n)
	if r.size > maxTextSize {
		err = fmt.Errorf("the text is past the limit of %d GiB; split it", maxTextSize>>30)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fileError(r.name, err)
	}
	return n, err
}

// fileError starts an error with the name, and keeps the name from standing in it twice.
func fileError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == name {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
