package sources

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/template"

	"github.com/keyhaul/keyhaul/internal/reason"
)

var templateFuncs = template.FuncMap{
	"lower": strings.ToLower,
	// The built-in index gives "" for a missing field, and so many keys one name.
	"index": func(fields map[string]string, name string) (string, error) {
		if fields[name] == "" {
			return "", errors.New("no such field")
		}
		return fields[name], nil
	},
	"first": func(fields map[string]string, names ...string) (string, error) {
		for _, name := range names {
			if fields[name] != "" {
				return fields[name], nil
			}
		}
		return "", errors.New("none of these fields")
	},
}

// parseTemplate returns nil for no text.
func parseTemplate(name, text string) (*template.Template, error) {
	if text == "" {
		return nil, nil
	}
	parsed, err := template.New(name).Option("missingkey=error").Funcs(templateFuncs).Parse(text)
	if err != nil {
		return nil, fmt.Errorf("the %s template is not valid; write a field as {{.name}}: %w", name, err)
	}
	return parsed, nil
}

// renderName runs the owner's or the app's template on a record as the source has it.
func renderName(t *template.Template, r *Record) (string, *Problem) {
	fields := map[string]string{"owner": r.Owner.Name, "app": r.App.Name, "name": r.Name}
	maps.Copy(fields, r.Fields)
	// An empty field must fail the template as a missing one does.
	maps.DeleteFunc(fields, func(_, value string) bool { return value == "" })

	var out strings.Builder
	err := t.Execute(&out, fields)
	name := strings.TrimSpace(out.String())
	if err != nil || name == "" {
		available := strings.Join(slices.Sorted(maps.Keys(fields)), ", ")
		return "", problemf(reason.TemplateFailed, t.Name(),
			"The %s template needs a field that this key lacks. Use only these, or give a fallback with first: %s.",
			t.Name(), available)
	}
	return name, nil
}
