// Package discovery holds requests to Apigee's discovery document, as Google
// ships it in the module google.golang.org/api. It is for tests.
package discovery

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

type resource struct {
	Methods   map[string]method
	Resources map[string]resource
}

type method struct {
	ID, HTTPMethod, FlatPath string
	Parameters               map[string]struct{ Location string }
	Request                  *schema

	path *regexp.Regexp
}

type schema struct {
	Ref        string `json:"$ref"`
	Type       string
	Properties map[string]schema
	Items      *schema
}

// A Document describes the API.
type Document struct {
	methods []method
	schemas map[string]schema
}

var variable = regexp.MustCompile(`\{\w+\}`)

var load = sync.OnceValues(func() (*Document, error) {
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "google.golang.org/api").Output()
	if err != nil {
		return nil, fmt.Errorf("find google.golang.org/api: %w", err)
	}
	data, err := os.ReadFile(filepath.Join(string(bytes.TrimSpace(dir)), "apigee", "v1", "apigee-api.json"))
	if err != nil {
		return nil, fmt.Errorf("%w; run go mod download google.golang.org/api", err)
	}
	var file struct {
		Resources map[string]resource
		Schemas   map[string]schema
	}
	if err := json.Unmarshal(data, &file); err != nil {
		return nil, err
	}
	d := &Document{schemas: file.Schemas}
	d.collect(file.Resources["organizations"])
	// Fewer variables first, so that keys/create is not taken for keys/{keysId}.
	slices.SortFunc(d.methods, func(a, b method) int { return strings.Count(a.FlatPath, "{") - strings.Count(b.FlatPath, "{") })
	return d, nil
})

// Load reads the document, once for all tests.
func Load(t testing.TB) *Document {
	t.Helper()
	d, err := load()
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (d *Document) collect(r resource) {
	for _, m := range r.Methods {
		m.ID = strings.TrimPrefix(m.ID, "apigee.organizations.")
		m.path = regexp.MustCompile("^/" + variable.ReplaceAllString(m.FlatPath, "[^/:]+") + "$")
		d.methods = append(d.methods, m)
	}
	for _, child := range r.Resources {
		d.collect(child)
	}
}

// Methods lists the ids that hold part, such as "developers.apps.keys.get" for ".apps.keys.".
func (d *Document) Methods(part string) (ids []string) {
	for _, m := range d.methods {
		if strings.Contains(m.ID, part) {
			ids = append(ids, m.ID)
		}
	}
	slices.Sort(ids)
	return ids
}

// Check returns the id of the method that r calls, and an error for all that the document does not declare.
func (d *Document) Check(r *http.Request, body []byte) (string, error) {
	i := slices.IndexFunc(d.methods, func(m method) bool { return m.HTTPMethod == r.Method && m.path.MatchString(r.URL.EscapedPath()) })
	if i < 0 {
		return "", errors.New("no method has this verb and path")
	}
	m := d.methods[i]
	var faults []error
	for name := range r.URL.Query() {
		// The document has this one as a body field, and also says that its body is empty.
		disputed := m.ID == "appgroups.apps.keys.updateAppGroupAppKey" && name == "action"
		if m.Parameters[name].Location != "query" && !disputed {
			faults = append(faults, fmt.Errorf("no query parameter %s", name))
		}
	}
	switch {
	case len(body) == 0:
	case m.Request == nil:
		faults = append(faults, errors.New("the method takes no body"))
	default:
		faults = append(faults, d.checkValue("body", body, *m.Request))
	}
	return m.ID, errors.Join(faults...)
}

func (d *Document) checkValue(at string, value json.RawMessage, s schema) error {
	if s.Ref != "" {
		s = d.schemas[s.Ref]
	}
	var (
		fields map[string]json.RawMessage
		items  []json.RawMessage
	)
	into, typed := map[string]any{
		"object": &fields, "array": &items, "string": new(string), "boolean": new(bool), "integer": new(int64), "number": new(float64),
	}[s.Type]
	if typed && (string(value) == "null" || json.Unmarshal(value, into) != nil) {
		return fmt.Errorf("%s is not of type %s", at, s.Type)
	}
	var faults []error
	for name, field := range fields {
		if property, declared := s.Properties[name]; declared {
			faults = append(faults, d.checkValue(at+"."+name, field, property))
		} else {
			faults = append(faults, fmt.Errorf("no field %s.%s", at, name))
		}
	}
	for _, item := range items {
		faults = append(faults, d.checkValue(at+"[]", item, *s.Items))
	}
	return errors.Join(faults...)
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
		id, err := d.Check(r, body)
		if err = errors.Join(readErr, err); err != nil {
			t.Errorf("%s %s: %v", r.Method, r.URL, err)
		}
		mu.Lock()
		ids = append(ids, id)
		mu.Unlock()
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, r)
	}
	return handler, func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Compact(slices.Sorted(slices.Values(ids)))
	}
}
