package sim

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
)

// decode reads the JSON body into the struct at dst. An empty body leaves it zero.
func (c *call) decode(dst any) *apiError {
	if len(c.body) == 0 {
		return nil
	}
	if c.mediaType() != "application/json" {
		return invalid("Invalid JSON payload received. Content-Type must be application/json.")
	}
	if !utf8.Valid(c.body) {
		return invalid("Invalid JSON payload received. The body is not UTF-8.")
	}

	var tree any
	if err := json.Unmarshal(c.body, &tree); err != nil {
		return invalid("Invalid JSON payload received. %v", err)
	}
	if name, found := unknownField(tree, reflect.TypeOf(dst)); found {
		return invalid("Invalid JSON payload received. Unknown name %q: Cannot find field.", name)
	}
	if err := json.Unmarshal(c.body, dst); err != nil {
		return invalid("Invalid JSON payload received. %v", err)
	}
	return nil
}

// unknownField finds a name in value that t lacks. DisallowUnknownFields
// would not do: it ignores case, and Apigee does not.
func unknownField(value any, t reflect.Type) (name string, found bool) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return "", false
	}

	switch value := value.(type) {
	case []any:
		for _, item := range value {
			if name, found := unknownField(item, t); found {
				return name, true
			}
		}
	case map[string]any:
		fields := jsonFields(t)
		for name, item := range value {
			field, known := fields[name]
			if !known {
				return name, true
			}
			if name, found := unknownField(item, field); found {
				return name, true
			}
		}
	}
	return "", false
}

var jsonFieldCache sync.Map

// jsonFields returns the types of a struct's fields by their JSON names.
func jsonFields(t reflect.Type) map[string]reflect.Type {
	if cached, ok := jsonFieldCache.Load(t); ok {
		return cached.(map[string]reflect.Type)
	}
	fields := map[string]reflect.Type{}
	for _, f := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name != "" {
			fields[name] = f.Type
		}
	}
	jsonFieldCache.Store(t, fields)
	return fields
}

// int64JSON is written as a string and read as a string or a number, as in all of Google's APIs.
type int64JSON int64

func (n int64JSON) MarshalText() ([]byte, error) { return strconv.AppendInt(nil, int64(n), 10), nil }

func (n *int64JSON) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	value, err := strconv.ParseInt(string(bytes.Trim(data, `"`)), 10, 64)
	*n = int64JSON(value)
	return err
}
