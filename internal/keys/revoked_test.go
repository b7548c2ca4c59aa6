package keys_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/keys"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

var (
	approvingOrg = sim.Quirks{UpdateApprovesKey: true}
	addSilver    = update(keys.Patch{AddProducts: []string{"silver"}})
)

// The writes of addSilver in an approvingOrg, from the last of the update test on.
const (
	deleteThrowawayWrite = 4 + iota
	holdWrite
	updateWrite
	revokeWrite
	releaseWrite
)

func createRevoked(ctx context.Context, e *keys.Editor) (keys.Report, error) {
	draft := goldDraft
	draft.Revoked = true
	return e.Create(ctx, draft)
}

func (f *fixture) expectNeverOpened() {
	f.t.Helper()
	if f.opened.Load() {
		f.t.Errorf("a key opened a product during the calls %v", f.Calls())
	}
}

func TestTheAppIsHeldOnlyWhereAnUpdateApproves(t *testing.T) {
	const (
		reads      = "GET GET GET " // the key, the product and the app
		updateTest = "POST GET revoke GET POST GET DELETE GET "
	)
	for quirks, want := range map[sim.Quirks]string{
		{}:           reads + updateTest + "POST GET",
		approvingOrg: reads + updateTest + "revoke POST GET revoke GET approve",
	} {
		f := newFixture(t, sources.Developer, quirks, goldKey(revoked))
		f.run(addSilver, keys.Updated)
		f.expectCalls(want)
		f.expectKeys(goldKey(revoked, withSilver))
		f.expectNeverOpened()
		if noted := f.noted("the app is revoked until"); noted != quirks.UpdateApprovesKey {
			t.Errorf("the notes are %q", f.notes)
		}
	}
}

func TestAKeyThatWouldOpenNothingNeedsNoHold(t *testing.T) {
	goldRevoked := func(key *sim.Key) { key.Products[0].Status = sim.Revoked }
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked, goldRevoked))
	f.run(update(keys.Patch{RemoveAttributes: []string{"tier"}}), keys.Updated)
	f.expectCalls("GET POST GET revoke GET")
	f.expectKeys(goldKey(revoked, goldRevoked, func(key *sim.Key) { key.Attributes = nil }))
}

func TestARevokedKeyStaysShutWhicheverReplyIsLost(t *testing.T) {
	quirks := approvingOrg
	quirks.GroupActionRepliesError = true
	for _, kind := range bothKinds {
		for lost := 1; lost <= releaseWrite; lost++ {
			t.Run(fmt.Sprint(kind, " ", lost), func(t *testing.T) {
				t.Parallel()
				created := newFixture(t, kind, quirks)
				created.FailWrite(lost, apigeetest.LostReply)
				created.run(createRevoked, keys.Created)
				created.expectKeys(goldKey(revoked))
				created.expectNeverOpened()

				updated := newFixture(t, kind, quirks, goldKey(revoked))
				updated.FailWrite(lost, apigeetest.LostReply)
				updated.run(addSilver, keys.Updated)
				updated.expectKeys(goldKey(revoked, withSilver))
				updated.expectNeverOpened()
			})
		}
	}
}

func TestARevokedKeyStaysShutWhicheverWriteIsRefused(t *testing.T) {
	for refused, want := range map[int]struct {
		message string
		app     sim.Status
	}{
		1:            {"whether an update leaves it revoked: creating the key", sim.Approved},
		2:            {"whether an update leaves it revoked: revoking the key", sim.Approved},
		3:            {"whether an update leaves it revoked: updating the key", sim.Approved},
		holdWrite:    {"Failed at revoking the app", sim.Approved},
		updateWrite:  {"Failed at updating the key", sim.Approved},
		revokeWrite:  {"the app is left revoked", sim.Revoked},
		releaseWrite: {"Failed at approving the app", sim.Revoked},
	} {
		f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
		f.FailWrite(refused, apigeetest.Refused)
		if got := f.run(addSilver, keys.Failed); !strings.Contains(got.Message, want.message) {
			t.Errorf("with write %d refused: got %q, want %q", refused, got.Message, want.message)
		}
		if app := f.app(); app.Status != want.app || len(app.Keys) != 1 {
			t.Errorf("with write %d refused: the app is %s and has %d keys", refused, app.Status, len(app.Keys))
		}
		f.expectNeverOpened()
	}
}

func TestAThrowawayKeyThatStaysIsNamed(t *testing.T) {
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
	f.FailWrite(deleteThrowawayWrite, apigeetest.Refused)
	f.run(addSilver, keys.Updated)
	if !f.noted("could not be deleted") {
		t.Errorf("the notes are %q", f.notes)
	}
}

func TestNothingIsAttachedToAKeyThatCannotBeRevoked(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sources.AppGroup, sim.Quirks{GroupKeyActionQueryIgnored: true, GroupKeyActionBodyIgnored: true})
	f.run(createRevoked, keys.Failed)
	f.expectKeys(sim.Key{Key: keyValue, Secret: keySecret, Status: sim.Approved, Attributes: goldDraft.Attributes})
}

func TestAnInterruptDoesNotLeaveTheAppHeld(t *testing.T) {
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	f.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.HasSuffix(r.URL.Path, "/apps/mobile") && r.Method == http.MethodPost {
			interrupt()
		}
		return apigeetest.None
	})

	report, err := addSilver(ctx, f.editor)
	if err != nil || report.Outcome != keys.Updated || ctx.Err() == nil {
		t.Errorf("got %s and %v, with interrupted=%t", report.Outcome, err, ctx.Err() != nil)
	}
	f.expectKeys(goldKey(revoked, withSilver))
}
