package native

import (
	"errors"
	"iter"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/keyhaul/keyhaul/internal/input/cell"
)

// A value is a table's cell or a piece of valid JSON.
type value struct {
	kind valueKind
	// raw is a cell with its guards, a JSON string's text, or other JSON as written.
	raw string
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

// isEmpty reports whether there is no value at all, not even a guarded or quoted empty text.
func (v value) isEmpty() bool {
	return v.kind == nullValue || v.kind == cellValue && strings.TrimSpace(v.raw) == ""
}

func (v value) text() string {
	if v.kind == cellValue {
		return cell.Unguard(v.raw)
	}
	return v.raw
}

var errNotJSON = errors.New("it starts like JSON but is not valid JSON; check its quotes and brackets")

// unwrap returns the list or object that a text spells out in JSON, or else v.
func (v value) unwrap() (value, error) {
	text := strings.TrimSpace(v.text())
	if !v.isScalar() || !strings.HasPrefix(text, "[") && !strings.HasPrefix(text, "{") {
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

// A splitter is reused, since a file has millions of small objects.
type splitter struct {
	text    strings.Reader
	decoder jsontext.Decoder
}

var splitters = sync.Pool{New: func() any { return new(splitter) }}

// children yields an object's members, or a list's elements with empty names.
func (v value) children() iter.Seq2[string, value] {
	return func(yield func(string, value) bool) {
		s := splitters.Get().(*splitter)
		defer splitters.Put(s)
		s.text.Reset(v.raw)
		s.decoder.Reset(&s.text, jsontext.AllowDuplicateNames(true)) // they have been looked for
		next := func() string {
			raw, _ := s.decoder.ReadValue() // it is valid
			end := int(s.decoder.InputOffset())
			return v.raw[end-len(raw) : end]
		}
		_, _ = s.decoder.ReadToken()
		for kind := s.decoder.PeekKind(); kind != ']' && kind != '}' && kind != 0; kind = s.decoder.PeekKind() {
			var name string
			if v.kind == objectValue {
				name = unquote(next())
			}
			if !yield(name, jsonValue(next())) {
				return
			}
		}
	}
}
