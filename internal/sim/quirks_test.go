package sim_test

import (
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyhaul/keyhaul/internal/sim"
)

type exercise func(org) string

func calls(lines ...string) exercise { return func(o org) string { return o.do(lines...) } }

func newKey(app, fields string) string {
	return "POST " + app + `/keys {"consumerKey":"new",` + fields + "}"
}

// quirkExercises gives each switch an exercise, and text that its outcome holds only with the switch on
// or, after a "!", only with it off.
var quirkExercises = map[string]struct {
	exercise exercise
	sign     string
}{
	"list-hides-revoked-apps":              {calls("GET " + listApps), "!closed"},
	"list-hides-apps-without-approved-key": {calls("GET " + listApps), "!dormant"},
	"list-hides-revoked-keys":              {calls("GET " + listApps), "!ann-off"},
	"expand-includes-credentials":          {calls("GET /apps?expand=true"), "ann-live"},
	"no-developer-email":                   {calls("GET " + listApps), "!developerEmail"},
	"paged-expand-refused":                 {calls("GET /developers?expand=true&count=9&startKey=ann@example.com"), "HTTP 400"},
	"paged-expand-bare":                    {calls("GET " + ann + "/apps?expand=true&count=9&startKey=shop"), `HTTP 200 {"app":[{"appId":"shop"}]}`},
	"count-breaks-expand":                  {calls("GET /developers?expand=true&count=9"), "HTTP 400"},
	"start-key-must-exist":                 {calls("GET /developers?count=9&startKey=gone@example.com"), "HTTP 404"},
	"short-pages":                          {tenAppsListed, "!app9"},
	"app-list-times-out":                   {calls("GET " + listApps), "HTTP 504"},

	"app-create-ignores-status":       {calls("POST " + ann + `/apps {"name":"new","status":"revoked"}`), "!revoked"},
	"key-create-keeps-scopes":         {calls(newKey(annApp, `"scopes":["any"]`)), `"scopes":["any"]`},
	"key-create-checks-scopes":        {calls(newKey(annApp, `"scopes":["read"]`)), "InvalidScopes"},
	"group-key-create-honours-status": {calls(newKey(teamApp, `"status":"revoked"`)), `"status":"revoked"`},
	"bad-lifetime-never-expires":      {calls(newKey(annApp, `"expiresInSeconds":"0"`)), `"expiresAt":"-1"`},
	"secret-required":                 {calls(newKey(annApp, `"consumerSecret":""`)), "HTTP 400"},

	"revoked-key-refuses-writes":    {calls("POST " + annOff + ` {"apiProducts":["gold"]}`), "HTTP 400"},
	"revoked-app-refuses-writes":    {calls(newKey(ann+"/apps/closed", `"consumerSecret":"s"`)), "HTTP 400"},
	"inactive-owner-refuses-writes": {calls(newKey("/developers/bo%2Bx@example.com/apps/shop", `"consumerSecret":"s"`)), "HTTP 400"},
	"update-clears-attributes":      {calls("POST " + annKey + ` {"scopes":["read"]}`), "!tier"},
	"update-clears-scopes":          {calls("POST " + teamKey + ` {"apiProducts":["gold"]}`), "!scopes"},
	"update-approves-key":           {calls("POST " + annOff + ` {"apiProducts":["gold"]}`), "!revoked"},
	"readd-resets-product":          {calls("POST " + annKey + ` {"apiProducts":["silver"]}`), `{"apiproduct":"silver","status":"approved"}`},
	"locked-on-overlap":             {overlappingWrite, "the resource is locked by another operation"},
	"group-key-scopes-appended":     {calls("POST " + teamKey + ` {"appGroupAppKey":{"scopes":["write"]}}`), `["read","write"]`},

	"group-key-action-body-ignored":  {calls("POST " + teamKey + ` {"action":"revoke"}`), `"hush","status":"approved"`},
	"group-key-action-query-ignored": {calls("POST " + teamKey + "?action=revoke"), `"hush","status":"approved"`},
	"group-key-action-query-refused": {calls("POST " + teamKey + "?action=revoke"), `Unknown name \"action\"`},
	"group-action-replies-error":     {verdictAfter("PUT " + teamApp + "?action=revoke"), "HTTP 400: " + string(sim.AppRevoked)},
	"mistyped-action-updates":        {calls("POST " + annApp + "?action=revoke {}"), "HTTP 200"},
	"inactive-group-keeps-keys":      {verdictAfter("PUT " + team + "?action=inactive"), "!" + string(sim.OwnerInactive)},

	"key-limit-255":            {calls(newKey(annApp, `"consumerSecret":"`+strings.Repeat("s", 256)+`"`)), "HTTP 400"},
	"any-key-characters":       {calls(newKey(annApp, `"consumerSecret":"a/b+c="`)), "HTTP 200"},
	"display-name-not-counted": {calls("PUT " + teamApp + " {" + attributes(append(numbered("a%d", 18), "DisplayName", "Notes")...) + "}"), "HTTP 200"},
	"key-attributes-unlimited": {calls(newKey(annApp, attributes(numbered("a%d", 19)...))), "HTTP 200"},
	"planned-limits":           {calls(numbered("POST "+teamApp+`/keys {"consumerKey":"k%d"}`, 10)...), "at most 10 keys"},
	"fixed-window-quota":       {thirdCallAtOnce, "HTTP 200"},

	"credentials-lag-reads": {calls("POST "+ann+`/apps {"name":"new"}`, "GET "+ann+"/apps/new"), "!credentials"},
	"credentials-lag":       {calls("POST "+ann+`/apps {"name":"new"}`, "GET "+listApps+"&filter=appName=new"), "!credentials"},
	"key-freed-late":        {calls("DELETE "+annApp, "POST "+teamApp+`/keys {"consumerKey":"ann-live"}`), "HTTP 409"},
	"actions-late":          {calls("POST "+annKey+"?action=revoke", "GET "+annKey), `"hush","status":"approved"`},
	"actions-dropped":       {manyRevocations, "still approved"},
	"runtime-outage":        {calls("DELETE " + annKey), "FAILED_PRECONDITION"},

	"paths-decoded-twice": {calls("GET " + ann + "/apps/50%2525"), "HTTP 404"},
	"all-creates-201":     {calls(newKey(annApp, `"consumerSecret":"s"`)), "HTTP 201"},
	"duplicate-400":       {calls(`POST /appgroups {"name":"team"}`), "HTTP 400"},
	"unknown-product-404": {calls("POST " + annKey + ` {"apiProducts":["tin"]}`), "HTTP 404"},
	"no-error-details":    {calls("GET " + ann + "/apps/gone"), "!AppDoesNotExist"},
	"empty-values-kept":   {calls("GET " + annKey), `{"name":"blank","value":""}`},
	"secrets-hidden":      {calls("GET " + annKey), "!hush"},
}

func tenAppsListed(o org) string {
	o.do(numbered("POST "+team+`/apps {"name":"app%d"}`, 10)...)
	return o.do("GET " + team + "/apps?pageSize=100")
}

func manyRevocations(o org) string {
	for range 50 {
		if !strings.Contains(o.do("POST "+annOff+"?action=approve", "POST "+annOff+"?action=revoke", "GET "+annOff), "revoked") {
			return "still approved"
		}
	}
	return "revoked each time"
}

func verdictAfter(line string) exercise {
	return func(o org) string {
		status := o.do(line)[:len("HTTP 200")]
		_, why := o.Opens("team-live", "gold")
		return status + ": " + string(why)
	}
}

func thirdCallAtOnce(o org) string {
	o.SetFaults(sim.Faults{Quota: 2})
	return o.do("GET "+ann, "GET "+ann, "GET "+ann)
}

// overlappingWrite needs a synctest bubble.
func overlappingWrite(o org) string {
	o.SetFaults(sim.Faults{Latency: time.Second})
	go o.do("POST " + annKey + "?action=revoke")
	synctest.Wait()
	defer synctest.Wait()
	return o.do("DELETE " + annOff)
}

func TestEachSwitchChangesBehaviour(t *testing.T) {
	equal(t, "probes", len(quirkExercises), len(sim.Switches()))
	for _, s := range sim.Switches() {
		t.Run(s.Name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var quirks sim.Quirks
				must(t, quirks.Set(s.Name))
				test := quirkExercises[s.Name]
				off, on := test.exercise(usedOrg(t, sim.Config{})), test.exercise(usedOrg(t, sim.Config{Quirks: quirks}))
				sign, whenOff := strings.CutPrefix(test.sign, "!")
				if strings.Contains(off, sign) != whenOff || strings.Contains(on, sign) == whenOff {
					t.Errorf("sign %s\noff: %s\n on: %s", test.sign, off, on)
				}
				if whenOff && !strings.HasPrefix(on, off[:len("HTTP 200")]) {
					t.Errorf("the sign went missing because the call failed: %s", on)
				}
			})
		})
	}
}

func TestEveryQuirkHasADocumentedSwitch(t *testing.T) {
	page, err := os.ReadFile("../../docs/simulator.md")
	must(t, err)
	var all sim.Quirks
	for _, s := range sim.Switches() {
		must(t, all.Set(s.Name))
		if !strings.Contains(string(page), "| `"+s.Name) || !strings.Contains(string(page), s.Description) {
			t.Errorf("docs/simulator.md does not describe %s as the code does", s.Name)
		}
	}
	for field, value := range reflect.ValueOf(all).Fields() {
		if value.IsZero() {
			t.Errorf("no switch sets %s", field.Name)
		}
	}
}

func TestSetQuirk(t *testing.T) {
	var q sim.Quirks
	must(t, q.Set("short-pages=3"))
	must(t, q.Set("key-freed-late=1m"))
	equal(t, "quirks", q, sim.Quirks{ShortPages: 3, KeyFreedLate: time.Minute})
	for _, bad := range []string{"", "nope", "short-pages=x", "short-pages=-1", "key-freed-late=5", "secrets-hidden=no"} {
		if q.Set(bad) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestDelaysEnd(t *testing.T) {
	o := usedOrg(t, sim.Config{Quirks: sim.Quirks{CredentialsLag: time.Second, KeyFreedLate: time.Second}})
	o.expect("GET "+annApp, "credentials")
	o.expect("POST "+ann+`/apps {"name":"new"}`, "credentials")
	o.expect("DELETE "+annKey, "HTTP 200")
	o.SetClockOffset(time.Second)
	o.expect("GET "+ann+"/apps/new", "credentials")
	o.expect("POST "+annApp+`/keys {"consumerKey":"ann-live"}`, "HTTP 200")

	o.SetQuirks(sim.Quirks{CredentialsLagReads: 2})
	for _, want := range []bool{false, false, true} {
		equal(t, "credentials shown", strings.Contains(o.do("GET "+ann+"/apps/new"), "credentials"), want)
	}
}

func TestAccessCanAlwaysBeTakenAway(t *testing.T) {
	o := usedOrg(t, sim.Config{Quirks: sim.Quirks{RevokedKeyRefusesWrites: true, RevokedAppRefusesWrites: true, InactiveOwnerRefusesWrites: true}})
	o.expect("POST "+annOff+"?action=approve", "HTTP 204")
	o.expect("POST "+ann+"?action=inactive", "HTTP 204")
	o.expect("POST "+ann+`/apps {"name":"new"}`, "HTTP 201")
	o.expect("POST "+annApp+"?action=revoke", "HTTP 204")
	o.expect("POST "+annKey+"/apiproducts/gold?action=revoke", "HTTP 204")
	o.expect("POST "+annKey+"?action=revoke", "HTTP 204")
	o.expect("POST "+annKey+"?action=approve", "HTTP 400")
	o.expect("DELETE "+annKey, "HTTP 200")
}

func TestALateActionTakesEffectWhenItIsDue(t *testing.T) {
	for line, want := range map[string]sim.Refusal{
		"POST " + annKey + "?action=revoke":                  sim.KeyRevoked,
		"POST " + annKey + "/apiproducts/gold?action=revoke": sim.ProductRevoked,
		"POST " + annApp + "?action=revoke":                  sim.AppRevoked,
		"POST " + ann + "?action=inactive":                   sim.OwnerInactive,
	} {
		writes := 0
		o := usedOrg(t, sim.Config{Quirks: sim.Quirks{ActionsLate: time.Second}, AfterWrite: func(sim.Write) { writes++ }})
		o.expect(line, "HTTP 204")
		_, why := o.Opens("ann-live", "gold")
		equal(t, "refusal at once", why, "")

		o.SetClockOffset(time.Second)
		_, why = o.Opens("ann-live", "gold")
		equal(t, "refusal later", why, want)
		equal(t, "writes seen: the call and its effect", writes, 2)
	}
}

func TestTheOrgItselfAnswersThroughAnOutage(t *testing.T) {
	o := usedOrg(t, sim.Config{Quirks: sim.Quirks{RuntimeOutage: time.Second}})
	o.expect("DELETE "+annKey, "HTTP 400", "gaambo.request.connection.failed")
	o.expect("GET "+annKey, "HTTP 400")
	o.expect("GET ", "HTTP 200")
	o.SetClockOffset(time.Second)
	o.expect("DELETE "+annKey, "HTTP 200")
}

func TestAKeyWithoutScopesGetsAllThoseOfItsProducts(t *testing.T) {
	o := usedOrg(t, sim.Config{})
	equal(t, "with a scope", o.Scopes("ann-live"), []string{"read"})
	o.expect("PUT "+annKey+` {"scopes":[]}`, "HTTP 200")
	equal(t, "with none", o.Scopes("ann-live"), []string{"read", "write"})
}
