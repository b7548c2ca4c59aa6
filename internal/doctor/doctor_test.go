package doctor

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
)

// newOrg is an org in use, in which no throwaway key may ever open a product.
func newOrg(t *testing.T, quirks sim.Quirks) *apigeetest.Org {
	return apigeetest.NewOrg(t, sim.Config{
		Products: sample.Products,
		Quirks:   quirks,
		AfterWrite: func(write sim.Write) {
			if len(write.Open) > 0 {
				t.Errorf("a key opens a product after %s %s", write.Method, write.Path)
			}
		},
	}, sample.Mixed(1, 5)...)
}

// probeOrg expects the org to be left as it was.
func probeOrg(ctx context.Context, t *testing.T, org *apigeetest.Org) *Report {
	t.Helper()
	before := org.Snapshot()
	report := &Report{}
	report.Probe(ctx, org.Client)
	if diff := cmp.Diff(before, org.Snapshot()); diff != "" {
		t.Errorf("the org is not as it was (-before +after):\n%s", diff)
	}
	return report
}

func (r *Report) idsWith(result outcome) (ids []string) {
	for _, item := range r.items {
		if item.Outcome == result {
			ids = append(ids, item.ID)
		}
	}
	return ids
}

func (r *Report) answers() map[string]answer {
	answers := map[string]answer{}
	for _, item := range r.items {
		answers[item.ID] = item.Answer
	}
	return answers
}

func expectIDs(t *testing.T, report *Report, result outcome, want ...string) {
	t.Helper()
	if got := report.idsWith(result); !slices.Equal(got, want) {
		t.Errorf("%q are %s, want %q", got, result, want)
	}
}

func TestCheckOnlyReads(t *testing.T) {
	for name, c := range map[string]struct {
		spoil           func(*sim.Server)
		failed, warning []string
	}{
		"a sound org":       {spoil: func(*sim.Server) {}},
		"a refused token":   {spoil: func(s *sim.Server) { s.SetTokens("another") }, failed: []string{"credentials"}},
		"a hidden org":      {spoil: func(s *sim.Server) { s.Deny("apigee.organizations.get") }, failed: []string{"org"}},
		"hidden keys":       {spoil: func(s *sim.Server) { s.Deny("apigee.appkeys.get") }, failed: []string{"read-keys"}},
		"a clock a bit off": {spoil: func(s *sim.Server) { s.SetClockOffset(-20 * time.Second) }, warning: []string{"clock"}},
		"a clock far off":   {spoil: func(s *sim.Server) { s.SetClockOffset(time.Hour) }, failed: []string{"clock"}},
	} {
		t.Run(name, func(t *testing.T) {
			org := newOrg(t, sim.Quirks{})
			c.spoil(org.Server)
			report := Check(t.Context(), org.Client, "APIGEE_TOKEN")
			expectIDs(t, report, failed, c.failed...)
			expectIDs(t, report, warning, c.warning...)
			if writes := org.Stats().Writes; writes != 0 {
				t.Errorf("%d writes were made", writes)
			}
		})
	}
}

func TestAnOrgWithoutQuirksIsOfferedNone(t *testing.T) {
	report := probeOrg(t.Context(), t, newOrg(t, sim.Quirks{}))
	expectIDs(t, report, failed)
	expectIDs(t, report, warning)
	if quirks := report.quirks(); len(quirks) > 0 {
		t.Errorf("%q are offered", quirks)
	}
}

// Each quirk that a reading names must be one that the simulator has, and that brings that reading about.
func TestEachQuirkThatIsOfferedIsFoundAgain(t *testing.T) {
	offered := map[string]bool{}
	for _, p := range allProbes {
		for _, meaning := range p.readings {
			offered[meaning.quirk] = true
		}
	}
	delete(offered, "")

	for name := range offered {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var quirks sim.Quirks
			if err := quirks.Set(name); err != nil {
				t.Fatal(err)
			}
			if quirks.CredentialsLag > 0 {
				// Counted in reads, the lag does not depend on how fast this machine is.
				quirks = sim.Quirks{CredentialsLagReads: 1}
			}
			if quirks.KeyFreedLate > 0 {
				quirks.KeyFreedLate = time.Hour
			}
			want := []string{name}
			if quirks.CountBreaksExpand {
				want = append(want, "paged-expand-refused") // a later page has a count too
			}

			report := probeOrg(t.Context(), t, newOrg(t, quirks))
			expectIDs(t, report, failed)
			if got := report.quirks(); !slices.Equal(got, want) {
				t.Errorf("%q are offered, want %q", got, want)
			}
		})
	}
}

func TestLostRepliesChangeNoAnswer(t *testing.T) {
	t.Parallel()
	quirks := sim.Quirks{UpdateApprovesKey: true}
	want := probeOrg(t.Context(), t, newOrg(t, quirks)).answers()
	if want["update-approves-key/developer"] != yes || want["update-approves-key/appgroup"] != yes {
		t.Fatalf("the update test missed the quirk: %v", want)
	}

	for _, period := range []int{7, 11, 13} {
		t.Run(fmt.Sprint("one in ", period), func(t *testing.T) {
			t.Parallel()
			org := newOrg(t, quirks)
			calls := 0
			org.Inject(func(*http.Request) apigeetest.Fault {
				calls++
				if calls%period == 0 {
					return apigeetest.LostReply
				}
				return apigeetest.None
			})
			if diff := cmp.Diff(want, probeOrg(t.Context(), t, org).answers()); diff != "" {
				t.Errorf("the answers differ (-want +got):\n%s", diff)
			}
		})
	}
}

func TestTheUpdateTestIsSkippedWhereARevokedKeyTakesNoUpdate(t *testing.T) {
	report := probeOrg(t.Context(), t, newOrg(t, sim.Quirks{RevokedKeyRefusesWrites: true}))
	if !slices.Contains(report.idsWith(skipped), "update-approves-key/developer") {
		t.Errorf("only %q are skipped", report.idsWith(skipped))
	}
}

func TestAMissingPermissionEndsTheProbes(t *testing.T) {
	org := newOrg(t, sim.Quirks{})
	org.Deny("apigee.appkeys.create")
	report := probeOrg(t.Context(), t, org)
	expectIDs(t, report, failed, "key-arrives/developer")
	expectIDs(t, report, ok,
		"generated-key-is-harmless/developer", "generated-key-is-harmless/appgroup",
		"throwaway-appgroup", "throwaway-developer")
}

func TestNothingIsCreatedThatCouldNotBeDeleted(t *testing.T) {
	org := newOrg(t, sim.Quirks{})
	org.Deny("apigee.developers.delete")
	expectIDs(t, probeOrg(t.Context(), t, org), failed, "throwaway-owners")
	if applied := org.Stats().Applied; applied != 0 {
		t.Errorf("%d writes were applied", applied)
	}
}

func TestAnInterruptLeavesNothingBehind(t *testing.T) {
	org := newOrg(t, sim.Quirks{})
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	org.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.HasSuffix(r.URL.Path, "/apps") {
			interrupt()
		}
		return apigeetest.None
	})
	expectIDs(t, probeOrg(ctx, t, org), ok, "throwaway-appgroup", "throwaway-developer")
}

func TestOnlyDoctorsOwnLeftoversAreDeleted(t *testing.T) {
	marked := map[string]string{marker: "safe to delete"}
	appGroup := func(name string, attributes map[string]string, app string) sim.Owner {
		return sim.Owner{Kind: sim.AppGroup, Name: name, Attributes: attributes, Apps: []sim.App{{Name: app}}}
	}
	org := apigeetest.NewOrg(t, sim.Config{},
		appGroup(ownerPrefix+"leftover", marked, appPrefix+"a"),
		appGroup(ownerPrefix+"unmarked", nil, appPrefix+"a"),
		appGroup(ownerPrefix+"withapps", marked, "mobile"),
		appGroup("named-otherwise", marked, appPrefix+"a"),
	)
	report := &Report{}
	report.Probe(t.Context(), org.Client)

	var left []string
	for _, owner := range org.Snapshot().Owners {
		left = append(left, owner.Name)
	}
	if want := []string{ownerPrefix + "unmarked", ownerPrefix + "withapps", "named-otherwise"}; !slices.Equal(left, want) {
		t.Errorf("%q are left, want %q", left, want)
	}
	expectIDs(t, report, warning, "leftover")
}

func TestTheTextReportGroupsAndWraps(t *testing.T) {
	report := &Report{}
	report.add(Item{Section: cleanup, ID: "owner", Outcome: ok, Message: "Gone."})
	report.add(Item{Section: behaviour, ID: "a", Outcome: warning, Message: strings.Repeat("word ", 20), Quirk: "q"})
	report.add(Item{Section: behaviour, ID: "b", Outcome: failed, Message: "Broken.", Advice: "Mend it.", Quirk: "q"})
	const want = `How this org behaves
  warning a: word word word word word word word word word word word word word word word word word
          word word word
  failed  b: Broken.
        → Mend it.

Cleanup
  ok      owner: Gone.

To rehearse against an org like this one:
  keyhaul sim --quirk q

Mend what failed before running a job: 1 ok, 1 warning, 1 failed, 0 skipped.
`
	var got strings.Builder
	if err := report.WriteText(&got); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got.String()); diff != "" {
		t.Errorf("the report differs (-want +got):\n%s", diff)
	}
}

func TestABlockedCallIsNotBlamedOnTheRole(t *testing.T) {
	for _, block := range []sim.Block{sim.ServiceDisabled, sim.ServiceControls, sim.ProxyBlock} {
		org := newOrg(t, sim.Quirks{})
		org.SetFaults(sim.Faults{Block: block})
		report := Check(t.Context(), org.Client, "APIGEE_TOKEN")
		expectIDs(t, report, failed, "org")
		if advice := report.items[len(report.items)-1].Advice; advice != liftBlock {
			t.Errorf("with the block %s, the advice is %q", block, advice)
		}
	}
}

func TestAnOutageOrDroppedActionsChangeNoOtherAnswer(t *testing.T) {
	t.Parallel()
	want := probeOrg(t.Context(), t, newOrg(t, sim.Quirks{})).answers()
	delete(want, actionsApplyAtOnceID)
	for name, quirks := range map[string]sim.Quirks{"outage": {RuntimeOutage: time.Second}, "dropped": {ActionsDropped: 30}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := probeOrg(t.Context(), t, newOrg(t, quirks)).answers()
			delete(got, actionsApplyAtOnceID)
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("the answers differ (-want +got):\n%s", diff)
			}
		})
	}
}

func TestAListOfAppsThatTimesOutFailsNothing(t *testing.T) {
	org := sim.New(sim.Config{Products: sample.Products})
	client := apigeetest.Connect(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, sim.DefaultOrg+"/apps") {
			http.Error(w, "{}", http.StatusGatewayTimeout)
			return
		}
		org.ServeHTTP(w, r)
	}))
	report := Check(t.Context(), client, "APIGEE_TOKEN")
	report.Probe(t.Context(), client)
	expectIDs(t, report, failed)
	expectIDs(t, report, warning, "read-apps")
}
