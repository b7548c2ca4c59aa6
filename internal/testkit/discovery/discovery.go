// Package discovery lets tests check requests against Apigee's discovery document,
// as Google ships it in the module google.golang.org/api. A request goes in; out come
// the method that it calls and an error for whatever that method does not declare.
package discovery

import (
	"bytes"
	"encoding/json"
	"fmt"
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

func (m method) variableCount() int { return strings.Count(m.FlatPath, "{") }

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

var pathVariable = regexp.MustCompile(`\{\w+\}`)

var loadOnce = sync.OnceValues(load)

func load() (*Document, error) {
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
	d.addMethods(file.Resources["organizations"])
	// Fewer variables first, so that keys/create is not taken for keys/{keysId}.
	slices.SortFunc(d.methods, func(a, b method) int { return a.variableCount() - b.variableCount() })
	return d, nil
}

// Load reads the document, once for all tests.
func Load(t testing.TB) *Document {
	t.Helper()
	d, err := loadOnce()
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (d *Document) addMethods(r resource) {
	for _, m := range r.Methods {
		m.ID = strings.TrimPrefix(m.ID, "apigee.organizations.")
		m.path = regexp.MustCompile("^/" + pathVariable.ReplaceAllString(m.FlatPath, "[^/:]+") + "$")
		d.methods = append(d.methods, m)
	}
	for _, child := range r.Resources {
		d.addMethods(child)
	}
}

// Methods lists the ids that contain part, such as "developers.apps.keys.get" for ".apps.keys.".
func (d *Document) Methods(part string) (ids []string) {
	for _, m := range d.methods {
		if strings.Contains(m.ID, part) {
			ids = append(ids, m.ID)
		}
	}
	slices.Sort(ids)
	return ids
}
