package file

import (
	"regexp"
	"slices"
	"strings"

	"github.com/keyhaul/keyhaul/internal/input"
)

// isAPISIX recognises Apache APISIX's configuration, and the replies of its Admin API.
func isAPISIX(shape *input.Shape) bool { return isAPISIXConfig(shape) || isAPISIXReply(shape) }

func isAPISIXConfig(shape *input.Shape) bool {
	if shape.HasAny("_format_version", "consumers[].keyauth_credentials", "keyauth_credentials") {
		return false // only Kong has these
	}
	if shape.Has("consumers[].credentials[].config.key") {
		return true
	}
	// Routes count too, since the consumers may come after the file's head.
	paths := []string{"consumers[].plugins", "routes[].plugins", "services[].plugins"}
	return slices.ContainsFunc(paths, func(path string) bool { return isMapping(shape, path) })
}

// flowMapping matches YAML such as {key-auth: …}, and neither {} nor a template's {{.
var flowMapping = regexp.MustCompile(`^\{\s*["'\w]`)

// isMapping tells APISIX's plugins, which go by name, from Kong's, which are a list.
func isMapping(shape *input.Shape, path string) bool {
	text := shape.Text(path)
	if shape.Has(path+"[]") || strings.HasPrefix(text, "[") {
		return false
	}
	return len(shape.Names(path)) > 0 || flowMapping.MatchString(text)
}

// isAPISIXReply looks for a consumer in the wrapper that APISIX takes from etcd.
func isAPISIXReply(shape *input.Shape) bool {
	for _, item := range []string{"list[].", "node.nodes[].", "node.", "[].", ""} {
		if shape.Has(item+"value") && strings.Contains(shape.Text(item+"key"), "/consumers/") {
			return true
		}
	}
	return false
}

func explainAPISIX(f *input.File) error {
	const tableAdvice = "save each consumer's username and key-auth key as the columns name and key of a CSV file"
	advice := tableAdvice
	switch shape := f.Shape(); {
	case shape.Has("consumers[].plugins"):
		advice = "read it with --records consumers --column name=username --column key=plugins.key-auth.key, or " + tableAdvice
	case shape.Has("list[].value.plugins"):
		advice = "read it with --records list --column name=value.username --column key=value.plugins.key-auth.key, or " + tableAdvice
	}
	return f.Errorf(0, "this looks like an export of Apache APISIX, for which there is no adapter; %s; "+
		"first replace keys that are encrypted, $ENV:// or $secret:// with their values, "+
		"and remove consumers that APISIX shuts out, as with consumer-restriction", advice)
}
