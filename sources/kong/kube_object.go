package kong

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// The kinds of object that matter.
const (
	kubeSecret        = "Secret"
	kubeService       = "Service"
	kubeConsumer      = "KongConsumer"
	kubeGroup         = "KongConsumerGroup"
	kubePlugin        = "KongPlugin"
	kubeClusterPlugin = "KongClusterPlugin"
)

var (
	kubeRoutes = []string{"Ingress", "HTTPRoute", "GRPCRoute"}
	kubeKinds  = append([]string{kubeSecret, kubeService, kubeConsumer, kubeGroup, kubePlugin, kubeClusterPlugin}, kubeRoutes...)
)

// oldCredentialField is where a Secret had its kind of credential before there was a label for it.
const oldCredentialField = "kongCredType"

// A cluster holds the Kubernetes objects of all files, as any may name one in another file.
type cluster struct {
	objects []*object
	byName  map[objectName]*object
}

type objectName struct{ kind, namespace, name string }

func (n objectName) String() string { return strings.TrimPrefix(n.namespace+"/"+n.name, "/") }

// An object is one of kubeKinds, and where it was found.
type object struct {
	objectFields
	name objectName
	file *input.File
	line int
}

// objectFields are the fields of all kubeKinds together.
type objectFields struct {
	Metadata struct {
		Name, Namespace input.Text
		Labels          struct {
			Credential input.Text `json:"konghq.com/credential"`
			Global     input.Text
		}
		Annotations struct {
			Plugins input.Text `json:"konghq.com/plugins"`
			Tags    input.Text `json:"konghq.com/tags"`
			Class   input.Text `json:"kubernetes.io/ingress.class"`
		}
	}
	Spec objectSpec

	Data, StringData map[string]secretScalar

	Username       input.Text
	CustomID       input.Text `json:"custom_id"`
	Credentials    []input.Text
	ConsumerGroups []input.Text

	Plugin     string
	Disabled   input.Text
	Condition  input.Text
	Protocols  textList
	Config     json.RawMessage
	ConfigFrom struct {
		SecretKeyRef struct{ Name, Namespace, Key input.Text }
	}
	ConfigPatches []struct{}
}

// objectSpec has a group's name in Kong, and the Services and plugins of a route.
type objectSpec struct {
	Name           input.Text
	DefaultBackend ingressBackend
	Rules          []struct {
		HTTP struct {
			Paths []struct{ Backend ingressBackend }
		}
		BackendRefs []struct{ Name, Namespace input.Text }
		Filters     []struct {
			ExtensionRef struct{ Kind, Name input.Text }
		}
	}
}

type ingressBackend struct {
	Service     struct{ Name input.Text }
	ServiceName input.Text
}

func (c *cluster) parse(ctx context.Context, f *input.File) error {
	visit := func(value input.Value) error {
		if err := c.add(f, value); err != nil {
			return f.Errorf(value.Line, "%w", err)
		}
		return ctx.Err()
	}
	return f.Walk(visit, "items[]", "[]", input.Document)
}

func (c *cluster) add(f *input.File, value input.Value) error {
	var head struct{ Kind string }
	_ = value.Decode(&head) // what has no kind does not matter
	if !slices.Contains(kubeKinds, head.Kind) {
		return nil
	}

	added := &object{file: f, line: value.Line}
	if err := value.Decode(&added.objectFields); err != nil {
		return fmt.Errorf("the %s cannot be read: %w; mend it or export again", head.Kind, err)
	}
	added.name = objectName{kind: head.Kind, name: string(added.Metadata.Name)}
	if head.Kind != kubeClusterPlugin {
		added.name.namespace = string(cmp.Or(added.Metadata.Namespace, "default"))
	}

	if earlier := c.byName[added.name]; earlier != nil {
		if reflect.DeepEqual(earlier.objectFields, added.objectFields) {
			return nil
		}
		return fmt.Errorf("the %s %s is also at %s:%d, and differs; give only the one that the cluster has",
			head.Kind, added.name, earlier.file.Name, earlier.line)
	}
	if c.byName == nil {
		c.byName = map[objectName]*object{}
	}
	c.byName[added.name] = added
	c.objects = append(c.objects, added)
	return nil
}

// beside returns the name of another object in o's namespace.
func (o *object) beside(kind string, name input.Text) objectName {
	return objectName{kind: kind, namespace: o.name.namespace, name: string(name)}
}

// secretValue returns a field of a Secret, or "". As in Kubernetes, stringData wins over data.
func (o *object) secretValue(field string) (string, error) {
	if plain, ok := o.StringData[field]; ok {
		return plain.Reveal(), nil
	}
	decoded, err := base64.StdEncoding.DecodeString(o.Data[field].Reveal())
	if err != nil {
		return "", fmt.Errorf("data.%s of the Secret %s is not base64", field, o.name)
	}
	return string(decoded), nil
}

// credentialType returns the plugin that a Secret is a credential of, or "".
func (o *object) credentialType() string {
	old, _ := o.secretValue(oldCredentialField)
	return cmp.Or(string(o.Metadata.Labels.Credential), old)
}

// backends returns the Services that a route leads to.
func (o *object) backends() []string {
	var all []string
	add := func(namespace, name input.Text) {
		if name != "" {
			all = appendUnique(all, cmp.Or(string(namespace), o.name.namespace)+"/"+string(name))
		}
	}
	add("", o.Spec.DefaultBackend.Service.Name)
	for _, rule := range o.Spec.Rules {
		for _, path := range rule.HTTP.Paths {
			add("", cmp.Or(path.Backend.Service.Name, path.Backend.ServiceName))
		}
		for _, ref := range rule.BackendRefs {
			add(ref.Namespace, ref.Name)
		}
	}
	return all
}

// pluginNames returns the plugins that o asks for.
func (o *object) pluginNames() []input.Text {
	names := splitList(o.Metadata.Annotations.Plugins)
	for _, rule := range o.Spec.Rules {
		for _, filter := range rule.Filters {
			if filter.ExtensionRef.Kind == kubePlugin {
				names = appendUnique(names, filter.ExtensionRef.Name)
			}
		}
	}
	return names
}

func splitList(list input.Text) []input.Text {
	var items []input.Text
	for item := range strings.SplitSeq(string(list), ",") {
		items = appendUnique(items, input.Text(strings.TrimSpace(item)))
	}
	return items
}
