package write_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

// An appWithKey is an org whose one app holds a revoked key without products.
type appWithKey struct {
	*apigeetest.Org
	test write.UpdateTest
	key  apigee.Key
}

func newAppWithKey(t *testing.T, kind sources.OwnerKind, quirks sim.Quirks) appWithKey {
	owner := sim.Owner{Name: "ada@example.com"}
	if kind == sources.AppGroup {
		owner = sim.Owner{Kind: sim.AppGroup, Name: "billing"}
	}
	owner.Apps = []sim.App{{Name: "mobile", Keys: []sim.Key{{Key: "bare", Status: sim.Revoked}}}}
	org := apigeetest.NewOrg(t, sim.Config{Quirks: quirks}, owner)

	app := apigee.AppRef{Owner: apigee.OwnerRef{Kind: kind, Name: owner.Name}, Name: "mobile"}
	return appWithKey{
		Org:  org,
		test: write.UpdateTest{Client: org.Client, App: app},
		// The org would refuse this scope on a key without products, so the test must not send it.
		key: apigee.Key{Key: sources.NewSecret("bare"), Scopes: []string{"read"}},
	}
}

func (a appWithKey) onThrowawayKey(t *testing.T) write.ThrowawayResult {
	throwaway := apigee.NewKey{Key: sources.NewSecret("throwaway"), Secret: sources.NewSecret("secret")}
	return a.test.OnThrowawayKey(t.Context(), throwaway, func(write.ID) func(error) error {
		return write.UpTo(t.Context(), 2)
	})
}

func (a appWithKey) keyCount() int { return len(a.Snapshot().Owners[0].Apps[0].Keys) }

// inEachOrg runs test for both kinds of owner, in an org whose updates approve a key and in one whose do not.
func inEachOrg(t *testing.T, test func(t *testing.T, app appWithKey, approves bool)) {
	for _, kind := range []sources.OwnerKind{sources.Developer, sources.AppGroup} {
		for _, approves := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s approves=%t", kind, approves), func(t *testing.T) {
				t.Parallel()
				test(t, newAppWithKey(t, kind, sim.Quirks{UpdateApprovesKey: approves}), approves)
			})
		}
	}
}

func TestOnKeyTakesOneCall(t *testing.T) {
	inEachOrg(t, func(t *testing.T, app appWithKey, want bool) {
		got, err := app.test.OnKey(t.Context(), app.key)
		if got != want || err != nil || len(app.Calls()) != 1 {
			t.Errorf("got %t and %v after the calls %v", got, err, app.Calls())
		}
	})
}

func TestOnKeyReadsTheKeyAfterAnEmptyReply(t *testing.T) {
	inEachOrg(t, func(t *testing.T, app appWithKey, want bool) {
		app.test.Client = apigeetest.Connect(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodGet {
				w = httptest.NewRecorder()
			}
			app.ServeHTTP(w, r)
		}))
		if got, err := app.test.OnKey(t.Context(), app.key); got != want || err != nil {
			t.Errorf("got %t and %v", got, err)
		}
	})
}

func TestOnKeyReadBackGoesByTheCallersRead(t *testing.T) {
	inEachOrg(t, func(t *testing.T, app appWithKey, want bool) {
		got, err := app.test.OnKeyReadBack(t.Context(), app.key, func(update func() error) (*apigee.Key, error) {
			if err := update(); err != nil {
				return nil, err
			}
			return app.Client.Key(t.Context(), app.test.App, app.key.Key)
		})
		if got != want || err != nil {
			t.Errorf("got %t and %v", got, err)
		}
	})
}

func TestOnThrowawayKeyLeavesNothingBehind(t *testing.T) {
	inEachOrg(t, func(t *testing.T, app appWithKey, approves bool) {
		if got := app.onThrowawayKey(t); got != (write.ThrowawayResult{Approves: approves}) {
			t.Errorf("got %+v", got)
		}
		calls := app.Calls()
		if strings.Join(calls, " ") != "POST revoke POST DELETE" || len(calls) != write.ThrowawayWrites {
			t.Errorf("the calls were %v", calls)
		}
		if app.keyCount() != 1 {
			t.Error("the throwaway key is still there")
		}
	})
}

func TestOnThrowawayKeyIsNotMisledByALostReply(t *testing.T) {
	inEachOrg(t, func(t *testing.T, app appWithKey, approves bool) {
		for lost := 1; lost <= write.ThrowawayWrites; lost++ {
			app.FailWrite(lost, apigeetest.LostReply)
			got := app.onThrowawayKey(t)
			if got != (write.ThrowawayResult{Approves: approves}) || app.keyCount() != 1 {
				t.Errorf("with reply %d lost: got %+v, and the app has %d keys", lost, got, app.keyCount())
			}
		}
	})
}

func TestOnThrowawayKeySaysWhichStepFailed(t *testing.T) {
	app := newAppWithKey(t, sources.Developer, sim.Quirks{RevokedKeyRefusesWrites: true})
	got := app.onThrowawayKey(t)
	if got.Refusal == nil || errors.Join(got.Err, got.DeleteErr) != nil {
		t.Errorf("with the update refused: got %+v", got)
	}

	app.FailWrite(2, apigeetest.Refused)
	got = app.onThrowawayKey(t)
	if got.Err == nil || got.Refusal != nil || app.keyCount() != 1 {
		t.Errorf("with the revocation refused: got %+v, and the app has %d keys", got, app.keyCount())
	}

	app.FailWrite(4, apigeetest.Refused)
	got = app.onThrowawayKey(t)
	if got.DeleteErr == nil || got.Err != nil {
		t.Errorf("with the deletion refused: got %+v", got)
	}
}
