package apigee

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/keyhaul/keyhaul/internal/input"
)

// isTerraform recognises a state, and what "terraform show -json" makes of it.
// It does not look for Apigee's resources, which may lie past the file's head.
func isTerraform(shape *input.Shape) bool {
	return shape.Has("terraform_version") && shape.HasAny("lineage", "resources", "values")
}

// The paths of the elements that a state gives, beside those of owners.
const (
	terraformApp = "terraform app"
	// terraformUnread holds a key, but is of an unknown type or waits to be destroyed.
	terraformUnread = "terraform unread"
)

const stateInstances = "resources[].instances[]"

// terraformPaths say where the resources are. Only "terraform show" nests its modules.
func terraformPaths() []string {
	paths := []string{stateInstances, "resources[]"}
	module := "values.root_module"
	for range input.MaxDepth / 2 {
		paths = append(paths, module+".resources[]")
		module += ".child_modules[]"
	}
	return paths
}

// A terraformObject is a resource, or one of its instances.
type terraformObject struct {
	Type string `json:"type"`
	// A state has these.
	Attributes json.RawMessage `json:"attributes"`
	Deposed    string          `json:"deposed"`
	// "terraform show" has these.
	Values     json.RawMessage `json:"values"`
	DeposedKey string          `json:"deposed_key"`

	line int
}

// walkTerraform visits Apigee's owners and apps, spelt as the API spells them.
func walkTerraform(f *input.File, visit func(element) error) error {
	// A resource, which tells the type, is visited after its instances.
	var instances []terraformObject
	return f.JSON(func(value input.Value) error {
		object := terraformObject{line: value.Line}
		if err := value.Decode(&object); err != nil {
			return f.Errorf(value.Line, "the Terraform resource cannot be read: %v", err)
		}
		if value.Path == stateInstances {
			instances = append(instances, object)
			return nil
		}
		if object.Values != nil {
			instances = append(instances, terraformObject{Attributes: object.Values, Deposed: object.DeposedKey, line: object.line})
		}

		for _, instance := range instances {
			path := instance.pathAs(object.Type)
			if path == "" {
				continue
			}
			raw := inAPISpelling(instance.Attributes)
			if err := visit(element{Value: input.Value{Path: path, Line: instance.line, Raw: raw}, file: f}); err != nil {
				return err
			}
		}
		instances = nil
		return nil
	}, terraformPaths()...)
}

var terraformTypes = map[string]string{
	"google_apigee_developer":     "developer[]",
	"google_apigee_app_group":     "appGroups[]",
	"google_apigee_developer_app": terraformApp,
}

// pathAs returns the path of the element that an instance of that type is, or "" if it has nothing to do with keys.
func (o terraformObject) pathAs(resourceType string) string {
	path := terraformTypes[resourceType]
	isCurrent := o.Deposed == "" && bytes.HasPrefix(o.Attributes, []byte("{"))
	switch {
	case path != "" && isCurrent:
		return path
	case bytes.Contains(o.Attributes, []byte(`"consumer_key"`)):
		return terraformUnread
	}
	return ""
}

// inAPISpelling puts the names of valid JSON into camel case. It also puts e-mails into lower case,
// as Apigee X does: an app would otherwise miss the status of a developer that is typed differently.
func inAPISpelling(raw []byte) []byte {
	var out bytes.Buffer
	decoder := jsontext.NewDecoder(bytes.NewBuffer(raw))
	encoder := jsontext.NewEncoder(&out, jsontext.AllowDuplicateNames(true))
	name := ""
	for {
		token, err := decoder.ReadToken()
		if err != nil {
			return out.Bytes()
		}
		container, tokens := decoder.StackIndex(decoder.StackDepth())
		isText := token.Kind() == '"' && container == '{'
		switch {
		case isText && tokens%2 == 1:
			name = camelCase(token.String())
			token = jsontext.String(name)
		case isText && (name == "email" || name == "developerEmail"):
			token = jsontext.String(strings.ToLower(token.String()))
		}
		_ = encoder.WriteToken(token) // the tokens come in a valid order
	}
}

func camelCase(name string) string {
	words := strings.Split(name, "_")
	for i, word := range words {
		if i > 0 && word != "" {
			words[i] = strings.ToUpper(word[:1]) + word[1:]
		}
	}
	return strings.Join(words, "")
}

// A terraformState is one version of a state. All versions share a lineage.
type terraformState struct {
	file    *input.File
	lineage string
	serial  int
}

func stateOf(f *input.File) terraformState {
	serial, _ := strconv.Atoi(f.Shape().Text("serial")) // one without counts as the oldest
	return terraformState{file: f, lineage: f.Shape().Text("lineage"), serial: serial}
}

// isOlderThan holds for terraform.tfstate.backup, which would bring back keys that have been revoked or deleted.
func (s terraformState) isOlderThan(other terraformState) bool {
	return s.lineage != "" && s.lineage == other.lineage && s.serial < other.serial
}
