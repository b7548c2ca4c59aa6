package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
)

// A Value is one JSON value of a file.
type Value struct {
	// Path is the path that asked for the value, as it was given.
	Path string
	// Names are what each "*" in the path stood for.
	Names []string
	// Document counts the file's documents from 0.
	Document int
	// Line is where the value starts.
	Line int
	// Raw is valid JSON. It may hold secrets, and is overwritten after the visit.
	Raw []byte
}

// Decode fills target as encoding/json does, so names match in any case. After
// a field of the wrong type it fills the others and returns an error.
func (v Value) Decode(target any) error {
	err := json.Unmarshal(v.Raw, target)
	if err == nil {
		return nil
	}

	typeErr, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		// Any other comes from a field's own decoder, which may quote the value.
		return errors.New("a field holds the wrong kind of value")
	}
	what := "the entry"
	if typeErr.Field != "" {
		what = fmt.Sprintf("the field %q", typeErr.Field)
	}
	return fmt.Errorf("%s must be %s", what, typeInWords(typeErr.Type))
}

func typeInWords(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return typeInWords(t.Elem())
	case reflect.Struct, reflect.Map:
		return "an object"
	case reflect.Slice, reflect.Array:
		return "a list"
	case reflect.String:
		return "text"
	case reflect.Bool:
		return "true or false"
	}
	return "a number"
}

// Text is a JSON string, or a number, true or false as it was written. Null is empty.
type Text string

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"', 'n':
		return json.Unmarshal(data, (*string)(t))
	case '[', '{':
		return &json.UnmarshalTypeError{Value: "list or object", Type: reflect.TypeFor[string]()}
	}
	*t = Text(data)
	return nil
}
