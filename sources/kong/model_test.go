package kong_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestAccess(t *testing.T) {
	const both = "acls: [{group: gold}, {group: banned}]"
	const shutOut = "[] revoked ?reinterpreted"
	for _, test := range []struct{ name, consumer, rest, want string }{
		{"no acl plugin", both, "", "[banned gold]"},
		{"denied on a route", both, "plugins: [{name: acl, route: r, config: {deny: [banned]}}]", "[gold] ?not_carried"},
		{"denied on a service", both, "services: [{name: s, plugins: [{name: acl, config: {blacklist: [banned]}}]}]", "[gold] ?not_carried"},
		{"denied, with no other group", "acls: [{group: banned}]", "routes: [{plugins: [{name: acl, config: {deny: [banned]}}]}]", "[] revoked ?reinterpreted"},
		{"denied everywhere", both, "plugins: [{name: acl, config: {deny: [banned]}}]", "[gold] revoked ?reinterpreted"},
		{"denied everywhere but on one route", both, "plugins: [{name: acl, config: {deny: [banned]}}, {name: acl, route: r, config: {allow: [gold]}}]", "[gold] ?not_carried"},
		{"denied everywhere, and not allowed on the route", both, "plugins: [{name: acl, config: {deny: [banned]}}, {name: acl, route: r, config: {allow: [vip]}}]", "[gold] revoked ?reinterpreted"},
		{"denied here and allowed there", "acls: [{group: free}]", "plugins: [{name: acl, route: a, config: {deny: [free]}}, {name: acl, route: b, config: {allow: [free]}}]", "[free] ?not_carried"},
		{"denied by a plugin that is off", both, "plugins: [{name: acl, enabled: false, config: {deny: [banned]}}]", "[banned gold]"},
		{"denied in shared settings", both, "_plugin_configs: {shared: {deny: [banned]}}\nplugins: [{name: acl, route: r, _config: shared}]", "[gold] ?not_carried"},
		{"consumer group denied", "groups: [{name: g}]", "plugins: [{name: acl, config: {deny: [g], include_consumer_groups: true}}]", "[] revoked ?reinterpreted"},
		{"consumer group that the plugin ignores", "groups: [{name: g}]", "plugins: [{name: acl, config: {deny: [g]}}]", "[g]"},
		{"terminated", "plugins: [{name: request-termination}]", "", "[] revoked ?reinterpreted"},
		{"terminated by group", "groups: [{name: g}]", "consumer_groups: [{name: g, plugins: [{name: request-termination}]}]", "[g] revoked ?reinterpreted"},
		{"terminated on a route", "plugins: [{name: request-termination, route: r}]", "", "[] ?not_carried"},
		{"terminated from within a route", "tags: []", "routes: [{plugins: [{name: request-termination, consumer: ada}]}]", "[] ?not_carried"},
		{"terminated on a trigger", "plugins: [{name: request-termination, config: {trigger: x-debug}}]", "", "[] ?not_carried"},
		{"termination that is off", "plugins: [{name: request-termination, enabled: false}]", "", "[]"},
		{"termination of another", "tags: []", "plugins: [{name: request-termination, consumer: anonymous}]", "[]"},
		{"terminated on a condition", "plugins: [{name: request-termination, condition: 'http.path == \"/x\"'}]", "", "[] ?not_carried"},
		{"terminated for one protocol", "plugins: [{name: request-termination, protocols: [grpc, https]}]", "", "[] ?not_carried"},
		{"terminated for the usual protocols", "plugins: [{name: request-termination, protocols: [grpc, http, https]}]", "", shutOut},
		{"every address denied", "plugins: [{name: ip-restriction, config: {deny: [10.0.0.0/8, 0.0.0.0/0]}}]", "", shutOut},
		{"every address denied in halves", "plugins: [{name: ip-restriction, config: {deny: [128.0.0.0/1, 0.0.0.0/1]}}]", "", shutOut},
		{"some addresses denied", "plugins: [{name: ip-restriction, config: {deny: [0.0.0.0/1, 0.0.0.0/1]}}]", "", "[] ?not_carried"},
		{"not on the global allow list", "tags: []", "plugins: [{name: acl, config: {allow: [vip]}}]", shutOut},
		{"on the global allow list", both, "plugins: [{name: acl, config: {allow: [gold]}}]", "[banned gold]"},
		{"allow list on another consumer", both, "plugins: [{name: acl, consumer: bob, config: {allow: [vip]}}]", "[banned gold]"},
		{"consumer group of an allowed name", "groups: [{name: g}]", "plugins: [{name: acl, route: r, config: {allow: [g]}}]", "[] ?not_carried"},
		{"other limits", "plugins: [{name: ip-restriction, config: {allow: 10.0.0.0/8}}]", "", "[] ?not_carried"},
	} {
		t.Run(test.name, func(t *testing.T) {
			got := sourcetest.Read(t, deck(t, "consumers:\n- {username: ada, keyauth_credentials: [{key: k}], "+test.consumer+"}\n"+test.rest))
			sourcetest.WantLines(t, got.Records, "k ada/ "+test.want)
		})
	}
	sourcetest.ReadFails(t, deck(t, "plugins: [{name: acl, _config: elsewhere}]"), "_plugin_configs")
}

func TestRoutesWithoutAnACL(t *testing.T) {
	source := deck(t, `plugins: [{name: key-auth}]
services:
- {name: maps, routes: [{name: tiles}]}
- {name: billing, routes: [{name: invoices}], plugins: [{name: acl, config: {allow: [finance], deny: null}}]}
- {name: bulk, routes: [{name: dumps}], plugins: [{name: acl, config: {deny: [free]}}]}
consumers:
- {username: ada, acls: [{group: finance}], keyauth_credentials: [{key: k1}]}
- {username: bob, acls: [{group: free}], keyauth_credentials: [{key: k2}]}
`)
	got := sourcetest.Read(t, source).Records
	sourcetest.WantWarning(t, got[0].Warnings, reason.NotCarried, "every key call route tiles,")
	sourcetest.WantWarning(t, got[0].Warnings, reason.NotCarried, "lets the key call route dumps,")
	sourcetest.WantWarning(t, got[1].Warnings, reason.Reinterpreted, "add an ACL group")

	mapped, err := sources.Mapping{AddProducts: []string{"maps"}}.Apply(source)
	if err != nil {
		t.Fatal(err)
	}
	sourcetest.WantLines(t, sourcetest.Read(t, mapped).Records,
		"k1 ada/ada [finance maps] ?not_carried", "k2 bob/bob [] revoked ?reinterpreted ?no_products")
}

func TestPluginsThatConcernEveryKey(t *testing.T) {
	const oneConsumer = "consumers: [{username: ada, keyauth_credentials: [{key: k}]}]\n"
	for plugins, want := range map[string]string{
		"plugins: [{name: key-auth, config: {key_names: [apikey]}}]":                        "",
		"plugins: [{name: key-auth, enabled: false, config: {key_names: [X-Token]}}]":       "",
		"routes: [{plugins: [{name: key-auth, config: {key_names: [apikey, X-Token]}}]}]":   "apikey or X-Token",
		"_plugin_configs: {c: {key_names: [tok]}}\nplugins: [{name: key-auth, _config: c}]": "as tok",
		"plugins: [{name: request-termination}]":                                            "refuses every call",
	} {
		got := sourcetest.Read(t, deck(t, oneConsumer+plugins)).Warnings
		if want != "" {
			sourcetest.WantWarning(t, got, reason.NotCarried, want)
		} else if len(got) > 0 {
			t.Errorf("%s: got the warnings %v", plugins, got)
		}
	}
	sourcetest.ReadFails(t, deck(t, oneConsumer+"plugins: [{name: acl, config: {allow: [DECK_GROUP]}}]"), "global acl plugin")
}

func TestTTLInAFile(t *testing.T) {
	for ttl, want := range map[string]string{
		"null": "", "0": " ?reinterpreted",
		"3600":       " for=1h0m0s ?reinterpreted",
		"100000000":  " for=27777h46m40s ?reinterpreted",
		"100000001":  " until=1973-03-03",
		"2051222400": " until=2035-01-01",
		"-5":         " !invalid_expiry", "soon": " !invalid_expiry", "NaN": " !invalid_expiry", "2051222400000": " !invalid_expiry",
	} {
		got := sourcetest.Read(t, deck(t, "consumers: [{username: ada, keyauth_credentials: [{key: k, created_at: 1500000000, ttl: "+ttl+"}]}]"))
		sourcetest.WantLines(t, got.Records, "k ada/ []"+want)
	}
}

func TestValuesThatAreNoKeys(t *testing.T) {
	t.Setenv("NOT_FOR_DECK", "leaked")
	for entry, want := range map[string]struct{ code, advice string }{
		`id: 43b112b6`:                       {reason.MissingKey, "deck gateway dump"},
		`key: ${{ env "DECK_UNSET" }}`:       {reason.NotAKey, "DECK_UNSET, which is not set"},
		`key: "a-${{ env "DECK_UNSET" }}"`:   {reason.NotAKey, "DECK_UNSET, which is not set"},
		`key: ${{ env "NOT_FOR_DECK" }}`:     {reason.NotAKey, "template"},
		`key: DECK_ADA_KEY`:                  {reason.NotAKey, "--populate-env-vars"},
		`key: prod-DECK_ADA_KEY`:             {reason.NotAKey, "--populate-env-vars"},
		`key: "{vault://env/ada}"`:           {reason.NotAKey, "vault reference"},
		`key: {vault://env/ada}`:             {reason.NotAKey, "vault reference"},
		`key: "{{ .Values.consumers.ada }}"`: {reason.NotAKey, "placeholder"},
		`key: ${ADA_KEY}`:                    {reason.NotAKey, "placeholder"},
		`key: __MAPS_KEY__`:                  {reason.NotAKey, "placeholder"},
		`key: CHANGE_ME`:                     {reason.NotAKey, "placeholder"},
		`key: <your-key>`:                    {reason.NotAKey, "placeholder"},
	} {
		got := sourcetest.Read(t, deck(t, "consumers:\n- username: ada\n  keyauth_credentials:\n  - "+entry)).Records
		sourcetest.WantLines(t, got, "- ada/ [] !"+want.code)
		if message := got[0].Problem.Message; !strings.Contains(message, want.advice) {
			t.Errorf("%s: the message lacks %q: %s", entry, want.advice, message)
		}
	}
}

func TestVariables(t *testing.T) {
	t.Setenv("DECK_KEY", "0123")
	t.Setenv("DECK_TTL", "60")
	t.Setenv("DECK_OFF", "0")
	t.Setenv("DECK_PEM", "one\ntwo: [")
	got := sourcetest.Read(t, deck(t, `# ${{ env "DECK_PEM" }}
ca_certificates:
- cert: |
    ${{ env "DECK_PEM" | indent 4 }}
consumers:
- username: ada
  plugins: [{name: request-termination, enabled: ${{ env "DECK_OFF" | toBool }}}]
  keyauth_credentials:
  - {key: "${{ env "DECK_KEY" }}", ttl: ${{ env "DECK_TTL" | toInt }}}
  - {key: k2, ttl: ${{ env "DECK_UNSET" | toInt }}}
- username: ${{ env "DECK_UNSET" }}
  keyauth_credentials: [{key: k3}]
- username: bob
  acls: [{group: DECK_GROUP}]
  keyauth_credentials: [{key: k4}]
`))
	sourcetest.WantLines(t, got.Records,
		"0123 ada/ [] for=1m0s ?reinterpreted", "k2 ada/ [] !invalid_expiry", "k3 $unset(DECK_UNSET)/ [] !invalid_value", "k4 bob/ [DECK_GROUP] !invalid_value")

	// The template comes after the first 64 KiB, and leaves JSON that is not valid.
	text := `{"_format_version":"3.0","_comment":"` + strings.Repeat("x", 70_000) + `","consumers":[{"username":"ada","keyauth_credentials":[{"key": ${{ env "DECK_KEY" }}}]}]}`
	sourcetest.WantLines(t, sourcetest.Read(t, open(sourcetest.WriteFile(t, "kong.json", text))).Records, "0123 ada/ []")

	sourcetest.ReadFails(t, deck(t, `plugins: [{name: acl, config: {deny: ["${{ env "DECK_UNSET" }}"]}}]`), "denies", "DECK_UNSET")
}

func TestSanitizedDump(t *testing.T) {
	hash := func(n int) string { return fmt.Sprintf("%064x", n) }
	got := sourcetest.Read(t, deck(t, "consumers: [{username: "+hash(1)+", keyauth_credentials: [{key: "+hash(2)+"}]}]"))
	sourcetest.WantLines(t, got.Records, "- "+hash(1)+"/ [] !not_a_key")
	if !sourcetest.Says(got.Warnings, reason.DoubtfulSource, "--sanitize") {
		t.Errorf("warnings: %v", got.Warnings)
	}
	got = sourcetest.Read(t, deck(t, "consumers: [{username: ada, keyauth_credentials: [{key: "+hash(2)+"}]}]"))
	sourcetest.WantLines(t, got.Records, hash(2)+" ada/ []")
}

func TestOAuth2Secrets(t *testing.T) {
	for entry, want := range map[string]struct{ secret, remarks string }{
		`client_secret: plain`:                                      {"plain", ""},
		`client_secret: plain, hash_secret: true`:                   {"plain", ""},
		`client_secret: "$argon2id$v=19$abc", hash_secret: true`:    {"", " ?not_carried"},
		`client_secret: "$pbkdf2-sha512$i=1", hash_secret: true`:    {"", " ?not_carried"},
		`client_secret: "$2b$12$abc"`:                               {"", " ?not_carried"},
		`client_type: public`:                                       {"", " ?not_carried"},
		`client_secret: DECK_SECRET`:                                {"", " !not_a_key"},
		`client_secret: s, redirect_uris: ["http://a", "http://b"]`: {"s", " ?not_carried"},
	} {
		got := sourcetest.Read(t, deck(t, "consumers: [{username: ada, oauth2_credentials: [{name: web, client_id: c, "+entry+"}]}]")).Records
		sourcetest.WantLines(t, got, "c ada/web []"+want.remarks)
		if secret := got[0].Secret.Reveal(); secret != want.secret {
			t.Errorf("%s: the secret is %q, want %q", entry, secret, want.secret)
		}
	}
}

func TestAppsOfOneNameStayApartInAnyOrder(t *testing.T) {
	names := func(clients ...string) map[string]string {
		text := "consumers: [{username: ada, keyauth_credentials: [{key: k}], oauth2_credentials: [" + strings.Join(clients, ",") + "]}]"
		apps := map[string]string{}
		for _, r := range sourcetest.Read(t, deck(t, text)).Records {
			apps[r.Key.Reveal()] = r.App.Name
		}
		return apps
	}
	one, two, three, four := "{name: web, client_id: c1}", "{name: web, client_id: c2}", "{name: ada, client_id: c3}", "{name: cli, client_id: c4}"
	got, reversed := names(one, two, three, four), names(four, three, two, one)
	if got["c1"] == got["c2"] || !strings.HasPrefix(got["c1"], "web-") || !strings.HasPrefix(got["c3"], "ada-") || got["c4"] != "cli" || fmt.Sprint(got) != fmt.Sprint(reversed) {
		t.Errorf("apps are %v, and in reverse order %v", got, reversed)
	}
}
