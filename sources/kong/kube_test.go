package kong_test

import (
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

// manifest writes one object. The metadata follows its name, and the fields follow the metadata.
func manifest(kind, name, metadata, fields string) string {
	return "---\napiVersion: konghq.com/v1\nkind: " + kind + "\nmetadata: {name: " + name + ", " + metadata + "}\n" + fields + "\n"
}

func secret(name, plugin, fields string) string {
	return manifest("Secret", name, "labels: {konghq.com/credential: "+plugin+"}", fields)
}

func using(plugins string) string { return "annotations: {konghq.com/plugins: '" + plugins + "'}" }

func cluster(t *testing.T, objects ...string) sources.Source {
	t.Helper()
	return open(sourcetest.WriteFile(t, "cluster.yaml", strings.Join(objects, "")))
}

func TestKubernetesSecrets(t *testing.T) {
	got := sourcetest.Read(t, open(sourcetest.WriteFolder(t, files{
		"consumers.yaml": manifest("KongConsumer", "a", "namespace: default", "username: ada\nconsumerGroups: [tier]\n"+
			"credentials: [plain, encoded, old, damaged, team, token, client]") +
			manifest("KongConsumer", "b", "namespace: other", "custom_id: bob\ncredentials: [plain]"),
		"secrets.yaml": secret("plain", "key-auth", "data: {key: b2xk}\nstringData: {key: 0123}") +
			secret("encoded", "key-auth", "data: {key: azI=, ttl: NjA=}") +
			manifest("Secret", "old", "", "stringData: {kongCredType: key-auth, key: k3}") +
			secret("damaged", "key-auth", "data: {key: not-base64}") +
			secret("team", "acl", "data: {group: b3Bz}") +
			secret("token", "jwt", "stringData: {key: issuer}") +
			secret("client", "oauth2", "stringData: {name: web, client_id: c1, client_secret: s1}") +
			secret("stray", "key-auth", "stringData: {key: k9}"),
	})))
	sourcetest.WantLines(t, got.Records, "0123 ada/ [ops tier]", "k2 ada/ [ops tier] for=1m0s ?reinterpreted", "k3 ada/ [ops tier]",
		"- ada/ [ops tier] !malformed_record", "c1 ada/web [ops tier]")
	sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "left out: default/stray")
	sourcetest.WantWarning(t, got.Warnings, reason.DoubtfulSource, "lack the credential Secret other/plain")
	sourcetest.WantWarning(t, got.Warnings, reason.OtherCredentials, "1 jwt credential")
}

func TestKubernetesLists(t *testing.T) {
	const items = `{"apiVersion":"v1","kind":"Secret","data":{"key":"azE="},
"metadata":{"name":"s","labels":{"konghq.com/credential":"key-auth"}}},
{"apiVersion":"v1","kind":"ConfigMap","data":{"key":["other"]}},
{"apiVersion":"configuration.konghq.com/v1","kind":"KongConsumer","metadata":{"name":"a"},"username":"ada","credentials":["s"]}`
	for _, text := range []string{
		`{"apiVersion":"v1","items":[` + items + `],"kind":"List"}`,
		"apiVersion: v1\nitems: [" + strings.ReplaceAll(items, "\n", " ") + "]\nkind: List\n",
		"[" + items + "," + items + "]",
	} {
		sourcetest.WantLines(t, sourcetest.Read(t, cluster(t, text)).Records, "k1 ada/ []")
	}
}

func TestKubernetesPlugins(t *testing.T) {
	const backend = "spec: {rules: [{http: {paths: [{backend: {service: {name: api}}}]}}]}"
	stop := manifest("KongPlugin", "p", "", "plugin: request-termination")
	auth := manifest("KongPlugin", "auth", "", "plugin: key-auth") + manifest("Ingress", "web", using("auth"), backend)
	for name, c := range map[string]struct{ consumer, rest, want string }{
		"terminated":            {using("p"), stop, "[gold tier] revoked ?reinterpreted"},
		"terminated by group":   {"", stop + manifest("KongConsumerGroup", "tier", using("p"), ""), "[gold tier] revoked ?reinterpreted"},
		"terminated on a route": {using("p"), stop + manifest("HTTPRoute", "r", using("p"), ""), "[gold tier] ?not_carried"},
		"termination is off":    {using("p"), stop + "disabled: true\n", "[gold tier]"},
		"termination unused":    {"", stop, "[gold tier]"},
		"plugin is missing":     {using("p"), "", "[gold tier] ?not_carried"},
		"route without an acl":  {"", auth, "[gold tier] ?not_carried"},
		"acl on the Service": {
			"", auth + manifest("Service", "api", using("p"), "") + manifest("KongPlugin", "p", "", "plugin: acl\nconfig: {allow: [gold]}"),
			"[gold tier]",
		},
		"global allow list": {
			"", manifest("KongClusterPlugin", "p", "labels: {global: 'true'}", "plugin: acl\nconfig: {allow: [vip]}"),
			"[gold tier] revoked ?reinterpreted",
		},
		"deny list in a Secret": {
			"", manifest("KongPlugin", "p", "", "plugin: acl\nconfigFrom: {secretKeyRef: {name: c, key: acl}}") +
				manifest("Secret", "c", "", "stringData: {acl: 'deny: [gold]'}"),
			"[tier] ?not_carried",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got := sourcetest.Read(t, cluster(t,
				secret("k", "key-auth", "stringData: {key: k}"), secret("g", "acl", "stringData: {group: gold}"),
				manifest("KongConsumer", "a", c.consumer, "username: ada\ncredentials: [k, g]\nconsumerGroups: [tier]"), c.rest))
			sourcetest.WantLines(t, got.Records, "k ada/ "+c.want)
		})
	}
}

func TestKubernetesInDoubt(t *testing.T) {
	key := secret("k", "key-auth", "stringData: {key: k}")
	holder := manifest("KongConsumer", "a", "", "username: ada\ncredentials: [k, sealed]")
	sourcetest.WantLines(t, sourcetest.Read(t, cluster(t, key, holder)).Records, "k ada/ [] ?doubtful_source")
	denying := manifest("KongPlugin", "p", "", "plugin: acl\nconfig: {deny: [banned]}")
	sourcetest.WantLines(t, sourcetest.Read(t, cluster(t, key, holder, denying)).Records, "k ada/ [] !invalid_value")

	sourcetest.ReadFails(t, cluster(t, key), "No KongConsumer", "kubectl get")
	sourcetest.ReadFails(t, cluster(t, key, holder, secret("k", "key-auth", "stringData: {key: k2}")), "default/k is also at", "cluster.yaml:2")
	hidden := manifest("KongPlugin", "p", "", "plugin: acl\nconfigFrom: {secretKeyRef: {name: gone, key: acl}}")
	sourcetest.ReadFails(t, cluster(t, key, holder, hidden), "the Secret gone")
}
