package input

import (
	"bytes"
	"errors"
	"io"
	"slices"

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
	return f.walkJSON(r, visit, paths)
}

func (f *File) walkJSON(r io.Reader, visit func(Value) error, paths []string) error {
	w := &walker{file: f, source: r, visit: visit}
	w.decoder = jsontext.NewDecoder(w)
	root := newPathTree(paths)
	for w.decoder.PeekKind() != 0 {
		if err := w.walkValue(root); err != nil {
			return err
		}
		w.document++
	}

	// PeekKind gives 0 both at the end and at an error.
	if _, err := w.decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return w.explain(err)
	}
	return nil
}

// A walker follows a pathTree through a stream of JSON. It stands between the
// source and the decoder too, so that it can tell the line of each value.
type walker struct {
	file    *File
	decoder *jsontext.Decoder
	visit   func(Value) error

	document int
	// wildcardNames are what each "*" on the way to the present value stood for.
	wildcardNames []string

	source    io.Reader
	sourceErr error
	bytesRead int64
	linesRead int
	// lineStart is the offset of the last line that has been read into.
	lineStart int64
}

// Read feeds the decoder. Small reads keep what it has not parsed short, which
// makes lines cheap to count.
func (w *walker) Read(p []byte) (int, error) {
	if unparsed := w.bytesRead - w.decoder.InputOffset(); unparsed > maxValue {
		w.sourceErr = w.tooLarge()
		return 0, w.sourceErr
	}

	n, err := w.source.Read(p[:min(len(p), 4096)])
	if last := bytes.LastIndexByte(p[:n], '\n'); last >= 0 {
		w.linesRead += countLines(p[:n])
		w.lineStart = w.bytesRead + int64(last) + 1
	}
	w.bytesRead += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		w.sourceErr = err
	}
	return n, err
}

func countLines(text []byte) int { return bytes.Count(text, []byte{'\n'}) }

// line is where the last token ended.
func (w *walker) line() int { return w.linesRead + 1 - countLines(w.decoder.UnreadBuffer()) }

// startLine is where raw, the value that was read last, began.
func (w *walker) startLine(raw []byte) int { return w.line() - countLines(raw) }

// walkValue consumes the next value, which stands at node.
func (w *walker) walkValue(node *pathTree) error {
	kind := w.decoder.PeekKind()
	switch {
	case kind == '[' && node.leadsInto(kind):
		return w.walkArray(node.elements)
	case kind == '{' && node.leadsInto(kind):
		return w.walkObject(node)
	case kind == 'n' || !node.wanted:
		return w.skipValue()
	}

	raw, err := w.readValue()
	if err != nil {
		return err
	}
	return w.emit(node, raw, w.startLine(raw))
}

func (w *walker) emit(node *pathTree, raw []byte, line int) error {
	return w.visit(Value{Path: node.path, Names: slices.Clone(w.wildcardNames), Document: w.document, Line: line, Raw: raw})
}

func (w *walker) walkArray(elements *pathTree) error {
	if err := w.skipToken(); err != nil {
		return err
	}
	for w.decoder.PeekKind() != ']' {
		if err := w.walkValue(elements); err != nil {
			return err
		}
	}
	return w.skipToken()
}

// walkObject streams the members that a path leads into. If the object is wanted
// itself, it is then visited with the other members.
func (w *walker) walkObject(node *pathTree) error {
	if err := w.skipToken(); err != nil {
		return err
	}
	line := w.line()

	rest := []byte{'{'}
	for w.decoder.PeekKind() != '}' {
		token, err := w.decoder.ReadToken()
		if err != nil {
			return w.explain(err)
		}
		name := token.String()

		consumed, err := w.walkMember(node, name)
		if err != nil {
			return err
		}
		if consumed {
			continue
		}
		if node.wanted {
			rest, err = w.appendMember(rest, name)
		} else {
			err = w.skipValue()
		}
		if err != nil {
			return err
		}
	}

	if err := w.skipToken(); err != nil {
		return err
	}
	if !node.wanted {
		return nil
	}
	return w.emit(node, append(rest, '}'), line)
}

// walkMember consumes the value of the member with that name, if a path leads to or into it.
func (w *walker) walkMember(parent *pathTree, name string) (consumed bool, err error) {
	node, named := parent.members[name]
	if !named {
		node = parent.members[anyName]
		if node == nil {
			return false, nil
		}
		w.wildcardNames = append(w.wildcardNames, name)
		defer func() { w.wildcardNames = w.wildcardNames[:len(w.wildcardNames)-1] }()
	}

	kind := w.decoder.PeekKind()
	if node.wanted || node.leadsInto(kind) {
		return true, w.walkValue(node)
	}
	mustBeList := named && node.elements != nil
	if mustBeList && kind != 'n' {
		return true, w.acceptEmptyObject(name)
	}
	return false, nil
}

// acceptEmptyObject consumes a value that should have been a list. Lua, and so
// Kong, writes an empty list as {}. To pass over anything else would lose keys unsaid.
func (w *walker) acceptEmptyObject(name string) error {
	raw, err := w.readValue()
	if err != nil {
		return err
	}
	isEmptyObject := raw[0] == '{' && string(bytes.TrimSpace(raw[1:])) == "}"
	if !isEmptyObject {
		return w.file.Errorf(w.startLine(raw), "%q must be a list", name)
	}
	return nil
}

// appendMember appends the next value, under that name, to an object that is being put together.
func (w *walker) appendMember(object []byte, name string) ([]byte, error) {
	raw, err := w.readValue()
	if err != nil {
		return nil, err
	}
	if len(object)+len(raw) > maxValue {
		return nil, w.tooLarge()
	}

	if len(object) > len("{") {
		object = append(object, ',')
	}
	object, _ = jsontext.AppendQuote(object, name) // the decoder has checked that it is UTF-8
	object = append(object, ':')
	return append(object, raw...), nil
}

// readValue returns the next value whole. It is valid until the next read.
func (w *walker) readValue() ([]byte, error) {
	raw, err := w.decoder.ReadValue()
	if err != nil {
		return nil, w.explain(err)
	}
	if nestsDeeper(raw, MaxDepth-w.decoder.StackDepth()) {
		return nil, w.file.tooDeep(w.startLine(raw))
	}
	return raw, nil
}

// skipValue passes a value token by token, so that it may be of any size.
func (w *walker) skipValue() error {
	depth := w.decoder.StackDepth()
	for {
		if err := w.skipToken(); err != nil {
			return err
		}
		if w.decoder.StackDepth() <= depth {
			return nil
		}
	}
}

func (w *walker) skipToken() error {
	if _, err := w.decoder.ReadToken(); err != nil {
		return w.explain(err)
	}
	if w.decoder.StackDepth() > MaxDepth {
		return w.file.tooDeep(w.line())
	}
	return nil
}

func nestsDeeper(raw []byte, limit int) bool {
	// Counting brackets is far cheaper than parsing, and settles nearly every value.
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
	return w.file.Errorf(w.line(),
		"one value is past the limit of %d MiB; if it holds the list of keys, name that list with --records", maxValue>>20)
}

func isCutOff(err error) bool { return errors.Is(err, io.ErrUnexpectedEOF) }

// explain puts the decoder's error, which may quote the input, into other words.
func (w *walker) explain(err error) error {
	if w.sourceErr != nil {
		return w.sourceErr
	}
	syntaxErr, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok || isCutOff(err) {
		column := w.bytesRead - w.lineStart + 1
		return w.file.Errorf(w.linesRead+1,
			"the JSON is cut off at column %d, after %d bytes; copy or export the file again", column, w.bytesRead)
	}

	// The decoder stays at the start of a bad value, and the fault may lie lines further on.
	unread := w.decoder.UnreadBuffer()
	distance := max(0, syntaxErr.ByteOffset-w.decoder.InputOffset())
	beforeFault := unread[:min(distance, int64(len(unread)))]
	line := w.line() + countLines(beforeFault)
	position := syntaxErr.ByteOffset + 1

	switch {
	case errors.Is(err, jsontext.ErrDuplicateName):
		return w.file.Errorf(line, "an object has the same name twice, at byte %d; remove one", position)
	case nestsDeeper(bytes.TrimLeft(beforeFault, ",: \t\r\n"), MaxDepth):
		return w.file.tooDeep(line)
	}
	return w.file.Errorf(line,
		"the JSON is not valid at byte %d; look there for a missing or extra comma, quote or bracket", position)
}
