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

func render(t *template.Template, r Record) (string, *Problem) {
	fields := map[string]string{"owner": r.Owner.Name, "app": r.App.Name, "name": r.Name}
	maps.Copy(fields, r.Fields)
	maps.DeleteFunc(fields, func(_, value string) bool { return value == "" })
	var out strings.Builder
	err := t.Execute(&out, fields)
	if name := strings.TrimSpace(out.String()); err == nil && name != "" {
		return name, nil
	}
	return "", &Problem{reason.TemplateFailed, t.Name(), fmt.Sprintf(
		"The %s template needs a field that this key lacks. Use only these, or give a fallback with first: %s.",
		t.Name(), strings.Join(slices.Sorted(maps.Keys(fields)), ", "))}
}
