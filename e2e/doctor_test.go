package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/internal/testkit/discovery"
)

var doctorWrite = []string{"doctor", "--write", "--yes", "--format", "json"}

type doctorItem struct{ Section, ID, Outcome, Answer, Message, Advice, Quirk string }

func doctorItems(t *testing.T, r clitest.Result) []doctorItem {
	t.Helper()
	var report struct {
		Schema int
		Items  []doctorItem
	}
	if err := json.Unmarshal([]byte(r.Stdout), &report); err != nil || report.Schema != 1 {
		t.Fatalf("doctor printed no report: %v\n%s%s", err, r.Stdout, r.Stderr)
	}
	return report.Items
}

// expectFailures returns the text of the items that failed, which must be exactly these, each with its mend.
func expectFailures(t *testing.T, r clitest.Result, ids ...string) (text string) {
	t.Helper()
	var got []string
	for _, item := range doctorItems(t, r) {
		if item.Outcome == "failed" && item.Advice != "" {
			got, text = append(got, item.ID), text+item.Message
		}
	}
	if !slices.Equal(got, ids) {
		t.Fatalf("%q failed, want %q:\n%s", got, ids, r.Stdout)
	}
	return text
}

func TestDoctorPassesASoundOrgWithoutWriting(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	w.Run("doctor").Expect(0, "APIGEE_TOKEN is accepted", "10 ok, 0 warnings, 0 failed")
	w.Run("doctor", "--token-command", "echo "+clitest.Token).Expect(0, "--token-command is accepted")
	w.Run("doctor", "--write").Expect(1, "pass --yes")
	if writes := w.Org.Stats().Writes; writes != 0 {
		t.Errorf("doctor made %d writes", writes)
	}
}

func TestDoctorTellsCredentialsFromTheOrg(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	for _, c := range []struct {
		args          []string
		failure, text string
	}{
		{[]string{"--token-command", "echo stale"}, "credentials", "401"},
		{[]string{"--token-command", "false"}, "credentials", "--token-command failed"},
		{[]string{"--credentials", "absent.json"}, "credentials", "absent.json"},
		{[]string{"--org", "other"}, "org", "apigee.organizations.get"},
		{[]string{"--endpoint", w.URL + "/wrong"}, "org", "not found"},
	} {
		expectFailures(t, w.Run(append(c.args, doctorWrite...)...).Expect(1, c.text, "Nothing was written"), c.failure)
	}
	delete(w.Env, "APIGEE_TOKEN")
	w.Run("doctor").Expect(1, "Application Default Credentials")
}

func TestDoctorNamesEachMissingReadPermission(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	for id, permissions := range map[string]string{
		"read-developers": "developers.list developers.get", "read-developer-apps": "developerapps.list developerapps.get",
		"read-appgroups": "appgroups.list appgroups.get", "read-appgroup-apps": "appgroupapps.list appgroupapps.get",
		"read-apps": "apps.list", "read-keys": "appkeys.get", "read-products": "apiproducts.list apiproducts.get",
	} {
		for permission := range strings.FieldsSeq(permissions) {
			w.Org.Deny("apigee." + permission)
			if text := expectFailures(t, w.Run("doctor", "--format", "json").Expect(1), id); text != "The credentials lack apigee."+permission+"." {
				t.Errorf("without %s: %s", permission, text)
			}
		}
	}
}

func TestDoctorComparesClocks(t *testing.T) {
	t.Parallel()
	w := clitest.New(t, sim.Config{})
	w.Org.SetClockOffset(3 * time.Hour)
	w.Run("doctor").Expect(1, "3h 00m behind", "NTP")
	w.Org.SetClockOffset(-20 * time.Second)
	w.Run("doctor").Expect(0, "ahead of", "1 warning")
	w.Intercept(func(rw http.ResponseWriter, r *http.Request) { w.Org.ServeHTTP(undated{rw}, r) })
	w.Run("doctor").Expect(0, "no Date header")
}

type undated struct{ http.ResponseWriter }

func (u undated) WriteHeader(status int) {
	u.Header()["Date"] = nil
	u.ResponseWriter.WriteHeader(status)
}

// usualAnswers are those of an org without quirks. One holds for both kinds of owner where both are tried.
const usualAnswers = `generated-key-is-harmless=yes key-arrives=yes reads-show-secrets=yes new-app-shows-keys-at-once=yes
	app-create-honours-status=yes key-create-honours-status=no key-create-keeps-scopes=no
	zero-lifetime-means-never=refused negative-lifetime-means-never=refused secret-is-optional=yes long-keys-accepted=yes
	any-key-characters-accepted=no display-name-counts-as-attribute=yes key-attributes-unlimited=no
	deleted-key-is-free-at-once=yes paths-decoded-twice=no
	appgroup-key-action-in-query=yes appgroup-key-action-in-body=yes appgroup-action-replies-error=no
	revoked-key-is-writable=yes update-approves-key=no revoked-app-is-writable=yes inactive-owner-is-writable=yes
	update-clears-attributes=no update-clears-scopes=no readd-resets-product=no
	update-appends-scopes=no actions-apply-at-once=yes
	list-hides-revoked-apps=no list-hides-apps-without-approved-key=no list-hides-revoked-keys=no expand-includes-credentials=no
	expand-works-with-count=yes expand-works-with-start-key=yes`

// changedAnswers says what each quirk changes. An empty answer means that it cannot be tried.
var changedAnswers = map[string]string{
	"list-hides-revoked-apps":              "list-hides-revoked-apps=yes",
	"list-hides-apps-without-approved-key": "list-hides-apps-without-approved-key=yes",
	"list-hides-revoked-keys":              "list-hides-revoked-keys=yes",
	"expand-includes-credentials":          "expand-includes-credentials=yes",
	"paged-expand-refused":                 "expand-works-with-start-key=refused",
	"paged-expand-bare":                    "expand-works-with-start-key=no",
	"count-breaks-expand":                  "expand-works-with-count=refused expand-works-with-start-key=refused",
	"app-create-ignores-status":            "app-create-honours-status=no",
	"key-create-keeps-scopes":              "key-create-keeps-scopes=yes",
	"key-create-checks-scopes":             "key-create-keeps-scopes=refused",
	"group-key-create-honours-status":      "key-create-honours-status=yes",
	"bad-lifetime-never-expires":           "zero-lifetime-means-never=yes negative-lifetime-means-never=yes",
	"secret-required":                      "secret-is-optional=no",
	"revoked-key-refuses-writes":           "revoked-key-is-writable=no update-approves-key=",
	"revoked-app-refuses-writes":           "revoked-app-is-writable=no",
	"inactive-owner-refuses-writes":        "inactive-owner-is-writable=no",
	"update-clears-attributes":             "update-clears-attributes=yes",
	"update-clears-scopes":                 "update-clears-scopes=yes",
	"update-approves-key":                  "update-approves-key=yes",
	"readd-resets-product":                 "readd-resets-product=yes",
	"group-key-action-body-ignored":        "appgroup-key-action-in-body=no",
	"group-key-action-query-ignored":       "appgroup-key-action-in-query=no",
	"group-key-action-query-refused":       "appgroup-key-action-in-query=refused",
	"group-action-replies-error":           "appgroup-action-replies-error=yes",
	"group-key-scopes-appended":            "update-appends-scopes=yes",
	"actions-late":                         "actions-apply-at-once=no",
	"key-limit-255":                        "long-keys-accepted=no",
	"any-key-characters":                   "any-key-characters-accepted=yes",
	"display-name-not-counted":             "display-name-counts-as-attribute=no",
	"key-attributes-unlimited":             "key-attributes-unlimited=yes",
	"credentials-lag-reads":                "new-app-shows-keys-at-once=no",
	"credentials-lag":                      "new-app-shows-keys-at-once=no",
	"key-freed-late":                       "deleted-key-is-free-at-once=no",
	"paths-decoded-twice":                  "paths-decoded-twice=yes",
	"secrets-hidden":                       "reads-show-secrets=no",
}

// A doctorWorld is an org in use, in which no throwaway key may ever open a product.
type doctorWorld struct {
	*clitest.World
	before sim.Snapshot

	mu      sync.Mutex
	secrets map[string]bool
}

func newDoctorWorld(t *testing.T, cfg sim.Config) *doctorWorld {
	d := &doctorWorld{secrets: map[string]bool{}}
	cfg.AfterWrite = func(write sim.Write) {
		if !strings.HasPrefix(write.Owner.Name, "keyhaul-doctor-") && write.Method != http.MethodDelete {
			t.Errorf("doctor sent %s %s", write.Method, write.Path)
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		for _, app := range write.Owner.Apps {
			for _, key := range app.Keys {
				d.secrets[key.Key], d.secrets[key.Secret] = true, true
			}
		}
	}
	d.World = clitest.New(t, cfg)
	d.Seed(sample.Mixed(1, 20)...)
	d.Guard()
	d.before = d.Org.Snapshot()
	return d
}

func (d *doctorWorld) expectNoTrace(r clitest.Result) {
	d.T.Helper()
	if diff := cmp.Diff(d.before, d.Org.Snapshot()); diff != "" {
		d.T.Errorf("the org is not as it was (-before +after):\n%s", diff)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for secret := range d.secrets {
		if strings.Contains(r.Stdout, secret) || strings.Contains(r.Stderr, secret) {
			d.T.Errorf("the throwaway value %s was printed", secret)
		}
	}
}

// expectAnswers returns the quirks that doctor offers for a rehearsal.
func expectAnswers(t *testing.T, r clitest.Result, changes string) (quirks []string) {
	t.Helper()
	want, missing := map[string]string{}, map[string]bool{}
	for pair := range strings.FieldsSeq(usualAnswers + " " + changes) {
		id, answer, _ := strings.Cut(pair, "=")
		want[id], missing[id] = answer, true
	}
	for _, item := range doctorItems(t, r) {
		id, _, _ := strings.Cut(item.ID, "/")
		if delete(missing, id); item.Answer != want[id] || item.Message == "" || item.Outcome == "" {
			t.Errorf("%s is %q, want %q: %s", item.ID, item.Answer, want[id], item.Message)
		}
		quirks = append(quirks, item.Quirk)
	}
	if len(missing) > 0 {
		t.Errorf("not reported: %v", slices.Sorted(maps.Keys(missing)))
	}
	return quirks
}

func TestDoctorFindsEachQuirkAndNoOther(t *testing.T) {
	t.Parallel()
	var untried []string
	for _, s := range sim.Switches() {
		if s.Name == "actions-dropped" {
			continue // doctor finds it only by chance, and then offers actions-late
		}
		if changedAnswers[s.Name] == "" {
			untried = append(untried, s.Name)
			continue
		}
		t.Run(s.Name, func(t *testing.T) {
			t.Parallel()
			quirks := quirksNamed(t, s.Name)
			quirks.CredentialsLag /= 4
			w := newDoctorWorld(t, sim.Config{Quirks: quirks})
			result := w.Run(doctorWrite...).Expect(0)
			if offered := expectAnswers(t, result, changedAnswers[s.Name]); !slices.Contains(offered, strings.TrimSuffix(s.Name, "-reads")) {
				t.Errorf("the quirk is not offered for a rehearsal: %q", offered)
			}
			w.expectNoTrace(result)
		})
	}
	for name, on := range map[string][]string{"none": nil, "all that it does not try": untried} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newDoctorWorld(t, sim.Config{Quirks: quirksNamed(t, on...)})
			handler, _ := discovery.Load(t).Watch(t, w.Org)
			w.Intercept(handler)
			result := w.Run(append(doctorWrite, "--verbose")...).Expect(0, "quota-window")
			if offered := strings.Join(expectAnswers(t, result, ""), ""); offered != "" {
				t.Errorf("quirks are offered: %s", offered)
			}
			w.expectNoTrace(result)
		})
	}
}

func TestDoctorFindsManyQuirksAtOnce(t *testing.T) {
	t.Parallel()
	hidingOthers := []string{"credentials-lag", "revoked-key-refuses-writes", "revoked-app-refuses-writes", "group-key-action-body-ignored",
		"group-key-action-query-ignored", "key-create-checks-scopes", "paged-expand-bare", "actions-late"}
	var on []string
	var changes string
	for name, change := range changedAnswers {
		if !slices.Contains(hidingOthers, name) {
			on, changes = append(on, name), changes+" "+change
		}
	}
	w := newDoctorWorld(t, sim.Config{Quirks: quirksNamed(t, on...)})
	result := w.Run(doctorWrite...).Expect(0)
	expectAnswers(t, result, changes)
	w.expectNoTrace(result)
	w.Run("doctor", "--write", "--yes").Expect(0, "How this org behaves", "warning update-approves-key/appgroup", "Not tried", "keyhaul sim --quirk")
}

func TestDoctorSaysWhatItCannotTryWithoutProducts(t *testing.T) {
	t.Parallel()
	w := newDoctorWorld(t, sim.Config{Products: []sim.Product{}})
	result := w.Run(doctorWrite...).Expect(0, "This needs a product")
	expectAnswers(t, result, "update-clears-scopes= update-appends-scopes= readd-resets-product=")
	w.expectNoTrace(result)
}

func TestDoctorIsNotMisledByLostReplies(t *testing.T) {
	t.Parallel()
	w := newDoctorWorld(t, sim.Config{Faults: sim.Faults{Seed: 1}.WithFailRate(0.15)})
	result := w.Run(doctorWrite...).Expect(0)
	expectAnswers(t, result, "")
	w.expectNoTrace(result)
	if faulted := w.Org.Stats().Faulted; faulted < 10 {
		t.Errorf("only %d calls met a fault", faulted)
	}
}

func TestDoctorNamesAMissingWritePermissionAndCleansUp(t *testing.T) {
	t.Parallel()
	w := newDoctorWorld(t, sim.Config{})
	for _, permission := range []string{"developers.create", "developers.delete", "appgroups.create", "appgroups.delete", "appkeys.create", "appkeys.manage"} {
		w.Org.Deny("apigee." + permission)
		w.expectNoTrace(w.Run(doctorWrite...).Expect(1, "apigee."+permission, "roles/apigee.developerAdmin"))
	}
}

func TestDoctorCleansUpAfterAnInterrupt(t *testing.T) {
	t.Parallel()
	for _, write := range []int{2, 4, 60} {
		w := newDoctorWorld(t, sim.Config{})
		paused := w.PauseAt(clitest.AtWrite(write), doctorWrite...)
		paused.Signal(os.Interrupt)
		paused.Await("Stopping")
		w.expectNoTrace(paused.Continue().Expect(130, `"state": "interrupted"`, "Nothing is left"))
	}
}

func TestDoctorRemovesWhatAKilledRunLeftAndNothingElse(t *testing.T) {
	t.Parallel()
	w := newDoctorWorld(t, sim.Config{Quirks: sim.Quirks{CountBreaksExpand: true}})
	marked := map[string]string{"keyhaul-doctor": "safe to delete"}
	w.Seed(sim.Owner{Name: "keyhaul-doctor-unmarked@example.com"},
		sim.Owner{Name: "ada@example.com", Attributes: marked},
		sim.Owner{Kind: sim.AppGroup, Name: "keyhaul-doctor-occupied", Attributes: marked, Apps: []sim.App{{Name: "someone's app"}}})
	w.before = w.Org.Snapshot()
	w.PauseAt(clitest.At(http.MethodPost, "/apiproducts/gold?action=revoke"), doctorWrite...).Kill()
	if left := len(w.Org.Snapshot().Owners) - len(w.before.Owners); left != 2 {
		t.Fatalf("the killed run left %d owners", left)
	}
	w.expectNoTrace(w.Run(doctorWrite...).Expect(0, "an earlier run's developer", "an earlier run's appgroup", "holds an app that doctor did not make"))
}

func TestDoctorSaysWhatItCouldNotDelete(t *testing.T) {
	t.Parallel()
	w := newDoctorWorld(t, sim.Config{})
	paused := w.PauseAt(clitest.AtWrite(10), doctorWrite...)
	w.Org.Deny("apigee.appgroups.delete")
	text := expectFailures(t, paused.Continue().Expect(1), "throwaway-appgroup")
	if !strings.Contains(text, "appgroup keyhaul-doctor-") {
		t.Errorf("what is left is not named: %s", text)
	}
}
