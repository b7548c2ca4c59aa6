package keys_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/keys"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

var (
	approvingOrg = sim.Quirks{UpdateApprovesKey: true}
	addSilver    = update(keys.Patch{AddProducts: []string{"silver"}})
	dropTier     = update(keys.Patch{RemoveAttributes: []string{"tier"}})
)

func withoutTier(key *sim.Key) { key.Attributes = nil }

// The writes of dropTier in an approvingOrg, from the last of the update test on.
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

func TestProductsAreHeldOnlyWhereAnUpdateApproves(t *testing.T) {
	const (
		reads      = "GET GET " // the key and the app
		updateTest = "POST GET revoke GET POST GET DELETE GET "
	)
	for quirks, want := range map[sim.Quirks]string{
		{}:           reads + updateTest + "POST GET",
		approvingOrg: reads + updateTest + "revoke GET POST GET revoke GET approve GET",
	} {
		f := newFixture(t, sources.Developer, quirks, goldKey(revoked))
		f.run(dropTier, keys.Updated)
		f.expectCalls(want)
		f.expectKeys(goldKey(revoked, withoutTier))
		f.expectNeverOpened()
		if noted := f.noted("its products are revoked until"); noted != quirks.UpdateApprovesKey {
			t.Errorf("the notes are %q", f.notes)
		}
	}
}

func TestNoProductIsAttachedWhereThatWouldOpenARevokedKey(t *testing.T) {
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
	if got := f.run(addSilver, keys.Failed); !strings.Contains(got.Message, "while the app is revoked") {
		t.Errorf("got %+v", got)
	}
	f.expectKeys(goldKey(revoked))
	f.expectNeverOpened()

	f = newFixture(t, sources.Developer, approvingOrg)
	f.run(createRevoked, keys.Failed)
	f.expectKeys(sim.Key{Key: keyValue, Secret: keySecret, Status: sim.Revoked, Attributes: goldDraft.Attributes})
}

func TestARevokedKeyStaysShutWhenActionsAreLateOrDropped(t *testing.T) {
	for _, quirks := range []sim.Quirks{{ActionsLate: 150 * time.Millisecond}, {ActionsDropped: 30}} {
		for _, kind := range bothKinds {
			t.Run(fmt.Sprint(kind, " ", quirks.ActionsLate), func(t *testing.T) {
				t.Parallel()
				quirks := quirks
				quirks.UpdateApprovesKey = true
				f := newFixture(t, kind, quirks, goldKey(revoked))
				f.run(dropTier, keys.Updated)
				f.expectKeys(goldKey(revoked, withoutTier))
				f.expectNeverOpened()
			})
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
	for _, kind := range bothKinds {
		for lost := 1; lost <= releaseWrite; lost++ {
			t.Run(fmt.Sprint(kind, " ", lost), func(t *testing.T) {
				t.Parallel()
				created := newFixture(t, kind, sim.Quirks{})
				created.FailWrite(lost, apigeetest.LostReply)
				created.run(createRevoked, keys.Created)
				created.expectKeys(goldKey(revoked))
				created.expectNeverOpened()

				updated := newFixture(t, kind, approvingOrg, goldKey(revoked))
				updated.FailWrite(lost, apigeetest.LostReply)
				updated.run(dropTier, keys.Updated)
				updated.expectKeys(goldKey(revoked, withoutTier))
				updated.expectNeverOpened()
			})
		}
	}
}

func TestARevokedKeyStaysShutWhicheverWriteIsRefused(t *testing.T) {
	for refused, want := range map[int]string{
		1:            "whether an update leaves it revoked: creating the key",
		2:            "whether an update leaves it revoked: revoking the key",
		3:            "whether an update leaves it revoked: updating the key",
		holdWrite:    "Failed at revoking the product",
		updateWrite:  "Failed at updating the key",
		revokeWrite:  "products may be left revoked",
		releaseWrite: "Failed at approving the product",
	} {
		f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
		f.FailWrite(refused, apigeetest.Refused)
		if got := f.run(dropTier, keys.Failed); !strings.Contains(got.Message, want) {
			t.Errorf("with write %d refused: got %q, want %q", refused, got.Message, want)
		}
		if app := f.app(); len(app.Keys) != 1 {
			t.Errorf("with write %d refused: the app has %d keys", refused, len(app.Keys))
		}
		f.expectNeverOpened()
	}
}

func TestAThrowawayKeyThatCannotBeReadBackIsDeleted(t *testing.T) {
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
	f.Inject(func(r *http.Request) apigeetest.Fault {
		readsAKey := r.Method == http.MethodGet && strings.Contains(r.URL.Path, "/keys/")
		if readsAKey && !strings.HasSuffix(r.URL.Path, keyValue) {
			return apigeetest.Refused
		}
		return apigeetest.None
	})
	f.run(dropTier, keys.Failed)
	f.expectKeys(goldKey(revoked))
	if !f.noted("The throwaway key") {
		t.Errorf("the notes are %q", f.notes)
	}
}

func TestAThrowawayKeyThatStaysIsNamed(t *testing.T) {
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
	f.FailWrite(deleteThrowawayWrite, apigeetest.Refused)
	f.run(dropTier, keys.Updated)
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

func TestAnInterruptDoesNotLeaveProductsHeld(t *testing.T) {
	f := newFixture(t, sources.Developer, approvingOrg, goldKey(revoked))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	f.Inject(func(r *http.Request) apigeetest.Fault {
		if strings.HasSuffix(r.URL.Path, "/apiproducts/gold") {
			interrupt()
		}
		return apigeetest.None
	})

	report, err := dropTier(ctx, f.editor)
	if err != nil || report.Outcome != keys.Updated || ctx.Err() == nil {
		t.Errorf("got %s and %v, with interrupted=%t", report.Outcome, err, ctx.Err() != nil)
	}
	f.expectKeys(goldKey(revoked, withoutTier))
}
