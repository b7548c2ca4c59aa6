package input

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// Walk is JSON for a file that starts like JSON, and YAML for any other.
func (f *File) Walk(visit func(Value) error, paths ...string) error {
	if f.Shape().Syntax == JSON {
		return f.JSON(visit, paths...)
	}
	return f.YAML(visit, paths...)
}

// JSON calls visit for each value at one of the paths, in the file's order and
// in every document. It returns visit's first error as it is.
//
// Where one path lies inside another, the inner values are streamed. An outer
// array is then not visited; an outer object is, after them, without the
// members that were streamed. So "app[]", "[]" and Document together read a
// list of apps, a bare array of them, or a single app, and a Document tells of
// anything else that the file holds.
//
// A null is never visited. A named member that should hold an array may also be
// null or {}; anything else there is an error. A name in a path outranks "*".
func (f *File) JSON(visit func(Value) error, paths ...string) error {
	r, err := f.Reader()
	if err != nil {
		return err
	}
	defer r.Close()
	return f.walk(r, visit, paths)
}

func (f *File) walk(r io.Reader, visit func(Value) error, paths []string) error {
	w := &walker{file: f, source: r, visit: visit}
	w.decoder = jsontext.NewDecoder(w)
	root := newRoute(paths)
	for ; w.decoder.PeekKind() != 0; w.document++ {
		if err := w.value(root); err != nil {
			return err
		}
	}
	if _, err := w.decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return w.explain(err)
	}
	return nil
}

type walker struct {
	file    *File
	decoder *jsontext.Decoder
	visit   func(Value) error

	document int
	names    []string

	source io.Reader
	failed error // of the source
	read   int64
	lines  int
	// lineStart is the offset of the last line that has been read into.
	lineStart int64
}

// Read feeds the decoder. Small reads keep what it has not parsed short, which
// makes lines cheap to count.
func (w *walker) Read(p []byte) (int, error) {
	if w.read-w.decoder.InputOffset() > MaxValue {
		w.failed = w.tooLarge()
		return 0, w.failed
	}
	n, err := w.source.Read(p[:min(len(p), 4096)])
	if last := bytes.LastIndexByte(p[:n], '\n'); last >= 0 {
		w.lines += countLines(p[:n])
		w.lineStart = w.read + int64(last) + 1
	}
	w.read += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		w.failed = err
	}
	return n, err
}

func countLines(text []byte) int { return bytes.Count(text, []byte{'\n'}) }

// line is where the last token ended.
func (w *walker) line() int { return w.lines + 1 - countLines(w.decoder.UnreadBuffer()) }

func (w *walker) value(at *route) error {
	switch kind := w.decoder.PeekKind(); {
	case kind == '[' && at.elements != nil:
		return w.array(at.elements)
	case kind == '{' && at.members != nil:
		return w.object(at)
	case kind == 'n' || !at.wanted:
		return w.skip()
	}
	raw, err := w.whole()
	if err != nil {
		return err
	}
	return w.emit(at, raw, w.line()-countLines(raw))
}

func (w *walker) emit(at *route, raw []byte, line int) error {
	return w.visit(Value{Path: at.path, Names: slices.Clone(w.names), Document: w.document, Line: line, Raw: raw})
}

func (w *walker) array(elements *route) error {
	if err := w.token(); err != nil {
		return err
	}
	for w.decoder.PeekKind() != ']' {
		if err := w.value(elements); err != nil {
			return err
		}
	}
	return w.token()
}

func (w *walker) object(at *route) error {
	if err := w.token(); err != nil {
		return err
	}
	line, rest := w.line(), []byte{'{'}
	for w.decoder.PeekKind() != '}' {
		token, err := w.decoder.ReadToken()
		if err != nil {
			return w.explain(err)
		}
		name := token.String()
		streamed, err := w.member(at, name)
		switch {
		case err != nil || streamed:
		case at.wanted:
			rest, err = w.keep(rest, name)
		default:
			err = w.skip()
		}
		if err != nil {
			return err
		}
	}
	if err := w.token(); err != nil || !at.wanted {
		return err
	}
	return w.emit(at, append(rest, '}'), line)
}

// member walks the next value if a path leads into it.
func (w *walker) member(at *route, name string) (streamed bool, err error) {
	next, named := at.members[name]
	if !named {
		if next = at.members[anyName]; next == nil {
			return false, nil
		}
		w.names = append(w.names, name)
		defer func() { w.names = w.names[:len(w.names)-1] }()
	}
	kind := w.decoder.PeekKind()
	if next.wanted || kind == '[' && next.elements != nil || kind == '{' && next.members != nil {
		return true, w.value(next)
	}
	if !named || kind == 'n' || next.elements == nil {
		return false, nil
	}
	raw, err := w.whole()
	if err == nil && (kind != '{' || len(bytes.TrimSpace(raw[1:])) > 1) {
		err = w.file.Errorf(w.line()-countLines(raw), "%s must be a list", strconv.Quote(name))
	}
	return true, err
}

// keep appends the next value to an object that is being put together.
func (w *walker) keep(object []byte, name string) ([]byte, error) {
	raw, err := w.whole()
	if err != nil {
		return nil, err
	}
	if len(object)+len(raw) > MaxValue {
		return nil, w.tooLarge()
	}
	if len(object) > 1 {
		object = append(object, ',')
	}
	object, _ = jsontext.AppendQuote(object, name) // the decoder has checked that it is UTF-8
	return append(append(object, ':'), raw...), nil
}

func (w *walker) whole() ([]byte, error) {
	raw, err := w.decoder.ReadValue()
	if err != nil {
		return nil, w.explain(err)
	}
	if nestsDeeper(raw, MaxDepth-w.decoder.StackDepth()) {
		return nil, w.file.tooDeep(w.line() - countLines(raw))
	}
	return raw, nil
}

// skip passes a value of any size.
func (w *walker) skip() error {
	for depth := w.decoder.StackDepth(); ; {
		if err := w.token(); err != nil || w.decoder.StackDepth() <= depth {
			return err
		}
	}
}

func (w *walker) token() error {
	if _, err := w.decoder.ReadToken(); err != nil {
		return w.explain(err)
	}
	if w.decoder.StackDepth() > MaxDepth {
		return w.file.tooDeep(w.line())
	}
	return nil
}

func nestsDeeper(raw []byte, limit int) bool {
	if bytes.Count(raw, []byte{'['})+bytes.Count(raw, []byte{'{'}) <= limit {
		return false
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(raw))
	for decoder.StackDepth() <= limit {
		if _, err := decoder.ReadToken(); err != nil {
			return false
		}
	}
	return true
}

func (f *File) tooDeep(line int) error {
	return f.Errorf(line, "values nest deeper than the limit of %d levels", MaxDepth)
}

func (w *walker) tooLarge() error {
	return w.file.Errorf(w.line(), "one value is past the limit of %d MiB; if it holds the list of keys, name that list with --records", MaxValue>>20)
}

func isCutOff(err error) bool { return errors.Is(err, io.ErrUnexpectedEOF) }

// explain puts the decoder's error, which may quote the input, into other words.
func (w *walker) explain(err error) error {
	if w.failed != nil {
		return w.failed
	}
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok || isCutOff(err) {
		return w.file.Errorf(w.lines+1, "the JSON is cut off at column %d, after %d bytes; copy or export the file again", w.read-w.lineStart+1, w.read)
	}
	unread := w.decoder.UnreadBuffer()
	sound := unread[:max(0, min(syntax.ByteOffset-w.decoder.InputOffset(), int64(len(unread))))]
	line := w.line() + countLines(sound)
	switch {
	case errors.Is(err, jsontext.ErrDuplicateName):
		return w.file.Errorf(line, "an object has the same name twice, at byte %d; remove one", syntax.ByteOffset+1)
	case nestsDeeper(bytes.TrimLeft(sound, ",: \t\r\n"), MaxDepth):
		return w.file.tooDeep(line)
	}
	return w.file.Errorf(line, "the JSON is not valid at byte %d; look there for a missing or extra comma, quote or bracket", syntax.ByteOffset+1)
}
