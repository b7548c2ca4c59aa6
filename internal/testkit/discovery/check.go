package discovery

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
)

// Check returns the id of the method that r calls, and an error for all that the document does not declare.
func (d *Document) Check(r *http.Request, body []byte) (string, error) {
	i := slices.IndexFunc(d.methods, func(m method) bool {
		return m.HTTPMethod == r.Method && m.path.MatchString(r.URL.EscapedPath())
	})
	if i < 0 {
		return "", errors.New("no method has this verb and path")
	}
	m := d.methods[i]

	var errs []error
	for name := range r.URL.Query() {
		// The document contradicts itself here: it has action as a field of the body, and says that the body is empty.
		disputed := m.ID == "appgroups.apps.keys.updateAppGroupAppKey" && name == "action"
		if m.Parameters[name].Location != "query" && !disputed {
			errs = append(errs, fmt.Errorf("no query parameter %s", name))
		}
	}
	switch {
	case len(body) == 0:
	case m.Request == nil:
		errs = append(errs, errors.New("the method takes no body"))
	default:
		errs = append(errs, d.checkValue("body", body, *m.Request))
	}
	return m.ID, errors.Join(errs...)
}

// checkValue checks a JSON value and all within it. at is its place, for messages.
func (d *Document) checkValue(at string, value json.RawMessage, s schema) error {
	if s.Ref != "" {
		s = d.schemas[s.Ref]
	}

	var (
		fields map[string]json.RawMessage
		items  []json.RawMessage
		target any
	)
	switch s.Type {
	case "object":
		target = &fields
	case "array":
		target = &items
	case "string":
		target = new(string)
	case "boolean":
		target = new(bool)
	case "integer":
		target = new(int64)
	case "number":
		target = new(float64)
	default:
		return nil // any value will do
	}
	err := json.Unmarshal(value, target)
	if err != nil || string(value) == "null" {
		return fmt.Errorf("%s is not of type %s", at, s.Type)
	}

	var errs []error
	for name, field := range fields {
		if property, declared := s.Properties[name]; declared {
			errs = append(errs, d.checkValue(at+"."+name, field, property))
		} else {
			errs = append(errs, fmt.Errorf("no field %s.%s", at, name))
		}
	}
	for _, item := range items {
		errs = append(errs, d.checkValue(at+"[]", item, *s.Items))
	}
	return errors.Join(errs...)
}

// Watch returns a handler that fails the test for each request that Check
// rejects, and a function that lists the methods called so far.
func (d *Document) Watch(t testing.TB, next http.Handler) (handler http.HandlerFunc, called func() []string) {
	var (
		mu  sync.Mutex
		ids []string
	)
	handler = func(w http.ResponseWriter, r *http.Request) {
		body, readErr := io.ReadAll(r.Body)
		id, checkErr := d.Check(r, body)
		if err := errors.Join(readErr, checkErr); err != nil {
			t.Errorf("%s %s: %v", r.Method, r.URL, err)
		}
		mu.Lock()
		ids = append(ids, id)
		mu.Unlock()
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, r)
	}
	called = func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Compact(slices.Sorted(slices.Values(ids)))
	}
	return handler, called
}
