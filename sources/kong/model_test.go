package kong_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/sources/internal/sourcetest"
)

func TestAccess(t *testing.T) {
	const both = "acls: [{group: gold}, {group: banned}]"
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
		{"other limits", "plugins: [{name: ip-restriction, config: {allow: 10.0.0.0/8}}]", "", "[] ?not_carried"},
	} {
		t.Run(test.name, func(t *testing.T) {
			got := sourcetest.Read(t, deck(t, "consumers:\n- {username: ada, keyauth_credentials: [{key: k}], "+test.consumer+"}\n"+test.rest))
			sourcetest.WantLines(t, got.Records, "k ada/ "+test.want)
		})
	}
	sourcetest.ReadFails(t, deck(t, "plugins: [{name: acl, _config: elsewhere}]"), "_plugin_configs")
}

func TestTTLInAFile(t *testing.T) {
	for ttl, want := range map[string]string{
		"null": "", "0": "",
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
