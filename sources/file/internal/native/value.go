package native

import (
	"errors"
	"iter"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/keyhaul/keyhaul/internal/input"
	"github.com/keyhaul/keyhaul/internal/input/cell"
)

// A value is a table's cell or a piece of valid JSON.
type value struct {
	kind valueKind
	// raw is a cell with its guards, a JSON string's text, or other JSON as written.
	raw string
	// marks are what a workbook shows of a cell beside its text.
	marks input.CellMarks
}

type valueKind int

const (
	nullValue valueKind = iota
	cellValue
	stringValue
	numberValue
	boolValue
	listValue
	objectValue
)

func (v value) isScalar() bool { return v.kind != listValue && v.kind != objectValue }

func (v value) hasChildren() bool { return strings.TrimSpace(v.raw[1:len(v.raw)-1]) != "" }

// isEmpty reports whether there is no value at all, not even a guarded or quoted empty text.
func (v value) isEmpty() bool {
	if v.kind == cellValue {
		return strings.TrimSpace(v.raw) == ""
	}
	return v.kind == nullValue
}

func (v value) isMultilineCell() bool {
	return v.kind == cellValue && strings.ContainsAny(v.text(), "\r\n")
}

func (v value) text() string {
	if v.kind == cellValue {
		return cell.Unguard(v.raw)
	}
	return v.raw
}

var errNotJSON = errors.New("it starts like JSON but is not valid JSON; check its quotes and brackets")

// parseEmbeddedJSON returns the list or object that a text spells out in JSON, or else v.
func (v value) parseEmbeddedJSON() (value, error) {
	text := strings.TrimSpace(v.text())
	startsLikeJSON := strings.HasPrefix(text, "[") || strings.HasPrefix(text, "{")
	if !v.isScalar() || !startsLikeJSON {
		return v, nil
	}
	if !jsontext.Value(text).IsValid() {
		return v, errNotJSON
	}
	return jsonValue(text), nil
}

func jsonValue(raw string) value {
	switch raw[0] {
	case 'n':
		return value{}
	case '"':
		return value{kind: stringValue, raw: unquote(raw)}
	case 't', 'f':
		return value{kind: boolValue, raw: raw}
	case '[':
		return value{kind: listValue, raw: raw}
	case '{':
		return value{kind: objectValue, raw: raw}
	}
	return value{kind: numberValue, raw: raw}
}

func unquote(quoted string) string {
	if !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, quoted) // it is valid
	return string(text)
}

// A splitter cuts a list or an object into its parts. The JSON has been checked, so
// it meets no errors. It is reused, since a file has millions of small objects.
type splitter struct {
	json    string
	reader  strings.Reader
	decoder jsontext.Decoder
}

var splitters = sync.Pool{New: func() any { return new(splitter) }}

// open starts on a list or an object, and passes its bracket.
func (s *splitter) open(json string) {
	s.json = json
	s.reader.Reset(json)
	s.decoder.Reset(&s.reader, jsontext.AllowDuplicateNames(true)) // they have been looked for
	_, _ = s.decoder.ReadToken()
}

func (s *splitter) more() bool {
	kind := s.decoder.PeekKind()
	return kind != ']' && kind != '}' && kind != 0
}

// next returns a name or a value as a slice of the JSON, which saves a copy.
func (s *splitter) next() string {
	raw, _ := s.decoder.ReadValue()
	end := int(s.decoder.InputOffset())
	return s.json[end-len(raw) : end]
}

// children yields an object's members, or a list's elements with empty names.
func (v value) children() iter.Seq2[string, value] {
	return func(yield func(string, value) bool) {
		parts := splitters.Get().(*splitter)
		defer splitters.Put(parts)

		parts.open(v.raw)
		for parts.more() {
			var name string
			if v.kind == objectValue {
				name = unquote(parts.next())
			}
			if !yield(name, jsonValue(parts.next())) {
				return
			}
		}
	}
}
