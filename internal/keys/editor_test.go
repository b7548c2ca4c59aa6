package keys_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/keys"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	keyValue  = "TheKeyThatIsEdited"
	keySecret = "TheSecretOfThatKey"
)

var bothKinds = []sources.OwnerKind{sources.Developer, sources.AppGroup}

// A fixture is an org with one app, and an Editor for one key of it.
type fixture struct {
	*apigeetest.Org
	t      *testing.T
	editor *keys.Editor
	notes  []string
	// opened is set once any key has opened a product after a write.
	opened atomic.Bool
}

func newFixture(t *testing.T, kind sources.OwnerKind, quirks sim.Quirks, seed ...sim.Key) *fixture {
	owner := sim.Owner{Name: "ada@example.com"}
	if kind == sources.AppGroup {
		owner = sim.Owner{Kind: sim.AppGroup, Name: "billing"}
	}
	owner.Apps = []sim.App{{Name: "mobile", Keys: seed}}

	f := &fixture{t: t}
	f.Org = apigeetest.NewOrg(t, sim.Config{
		Products: sample.Products,
		Quirks:   quirks,
		AfterWrite: func(write sim.Write) {
			if len(write.Open) > 0 {
				f.opened.Store(true)
			}
			// A command may be killed after any write.
			if write.Owner.Apps[0].Status != sim.Approved {
				t.Errorf("the app is revoked after %s %s", write.Method, write.Path)
			}
		},
	}, owner)

	app := apigee.AppRef{Owner: apigee.OwnerRef{Kind: kind, Name: owner.Name}, Name: "mobile"}
	given := keys.Credential{Key: sources.NewSecret(keyValue), Secret: sources.NewSecret(keySecret)}
	f.editor = keys.NewEditor(f.Client, app, given, func(note string) { f.notes = append(f.notes, note) })
	return f
}

// goldKey is the key with the product gold, a scope and an attribute, after the edits.
func goldKey(edits ...func(*sim.Key)) sim.Key {
	key := sim.Key{
		Key:        keyValue,
		Secret:     keySecret,
		Status:     sim.Approved,
		Products:   []sim.Grant{{Product: "gold", Status: sim.Approved}},
		Scopes:     []string{"read"},
		Attributes: map[string]string{"tier": "gold"},
	}
	for _, edit := range edits {
		edit(&key)
	}
	return key
}

var goldDraft = keys.Draft{Products: []string{"gold"}, Scopes: []string{"read"}, Attributes: map[string]string{"tier": "gold"}}

func revoked(key *sim.Key) { key.Status = sim.Revoked }

func withSilver(key *sim.Key) {
	key.Products = append(key.Products, sim.Grant{Product: "silver", Status: sim.Approved})
}

func (f *fixture) app() sim.App { return f.Snapshot().Owners[0].Apps[0] }

// expectKeys also expects the app to be approved.
func (f *fixture) expectKeys(want ...sim.Key) {
	f.t.Helper()
	app := sim.App{Name: "mobile", Status: sim.Approved, Keys: want}
	if diff := cmp.Diff(app, f.app(), cmpopts.EquateEmpty()); diff != "" {
		f.t.Errorf("the app differs (-want +got):\n%s", diff)
	}
}

func (f *fixture) expectCalls(want string) {
	f.t.Helper()
	if got := strings.Join(f.Calls(), " "); got != want {
		f.t.Errorf("the calls were\n%s, want\n%s", got, want)
	}
}

func (f *fixture) noted(text string) bool { return strings.Contains(strings.Join(f.notes, "\n"), text) }

// A result is the key's item in a JSON report.
type result struct {
	Outcome                 keys.Outcome
	Reason, Message, Status string
}

// A command is one use of an Editor.
type command func(context.Context, *keys.Editor) (keys.Report, error)

// run expects the outcome, and a report that shows neither the key nor its secret.
func (f *fixture) run(cmd command, want keys.Outcome) result {
	f.t.Helper()
	report, err := cmd(f.t.Context(), f.editor)
	if err != nil {
		f.t.Fatal(err)
	}
	var text, encoded strings.Builder
	if err := errors.Join(report.WriteText(&text), report.WriteJSON(&encoded)); err != nil {
		f.t.Fatal(err)
	}
	if shown := text.String() + encoded.String(); strings.Contains(shown, keyValue) || strings.Contains(shown, keySecret) {
		f.t.Errorf("the key or its secret is shown:\n%s", shown)
	}

	var document struct{ Items []result }
	if err := json.Unmarshal([]byte(encoded.String()), &document); err != nil {
		f.t.Fatal(err)
	}
	got := document.Items[0]
	if got.Outcome != want {
		f.t.Fatalf("got %+v, want the outcome %s", got, want)
	}
	return got
}

func create(draft keys.Draft) command {
	return func(ctx context.Context, e *keys.Editor) (keys.Report, error) { return e.Create(ctx, draft) }
}

func update(patch keys.Patch) command {
	return func(ctx context.Context, e *keys.Editor) (keys.Report, error) { return e.Update(ctx, patch) }
}

func revoke(ctx context.Context, e *keys.Editor) (keys.Report, error) { return e.SetRevoked(ctx, true) }

func deleteKey(ctx context.Context, e *keys.Editor) (keys.Report, error) {
	return e.Delete(ctx, func(keys.Report) error { return nil })
}

func revokeProduct(name string) command {
	return func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
		return e.SetProductsRevoked(ctx, []string{name}, true)
	}
}

func removeProduct(name string) command {
	return func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
		return e.RemoveProducts(ctx, []string{name})
	}
}

func TestEachCommandReachesItsEndWhateverBecomesOfItsFirstWrite(t *testing.T) {
	one := func(edits ...func(*sim.Key)) []sim.Key { return []sim.Key{goldKey(edits...)} }
	commands := map[string]struct {
		command       command
		outcome       keys.Outcome
		before, after []sim.Key
	}{
		"create":         {create(goldDraft), keys.Created, nil, one()},
		"revoke":         {revoke, keys.Updated, one(), one(revoked)},
		"delete":         {deleteKey, keys.Deleted, one(), nil},
		"remove product": {removeProduct("silver"), keys.Updated, one(withSilver), one()},
		"add product": {
			update(keys.Patch{AddProducts: []string{"silver", "gold"}}), keys.Updated,
			one(), one(withSilver),
		},
		"revoke product": {
			revokeProduct("gold"), keys.Updated,
			one(), one(func(key *sim.Key) { key.Products[0].Status = sim.Revoked }),
		},
		"replace scopes": {
			update(keys.Patch{AddScopes: []string{"write"}, ReplaceScopes: true}), keys.Updated,
			one(), one(func(key *sim.Key) { key.Scopes = []string{"write"} }),
		},
		"change attributes": {
			update(keys.Patch{SetAttributes: map[string]string{"old": keyValue}, RemoveAttributes: []string{"tier"}}), keys.Updated,
			one(), one(func(key *sim.Key) { key.Attributes = map[string]string{"old": keyValue} }),
		},
	}
	faults := map[string]apigeetest.Fault{"none": apigeetest.None, "lost": apigeetest.LostReply, "503": apigeetest.Unavailable}
	quirks := sim.Quirks{UpdateClearsAttributes: true, UpdateClearsScopes: true, ReaddResetsProduct: true}

	for name, c := range commands {
		for _, kind := range bothKinds {
			for faultName, fault := range faults {
				t.Run(fmt.Sprint(name, " ", kind, " ", faultName), func(t *testing.T) {
					t.Parallel()
					f := newFixture(t, kind, quirks, c.before...)
					f.FailWrite(1, fault)
					f.run(c.command, c.outcome)
					f.expectKeys(c.after...)
					if noted := f.noted("no clear answer"); noted != (fault == apigeetest.LostReply) {
						t.Errorf("the notes are %q", f.notes)
					}
				})
			}
		}
	}
}

func TestAKeyThatIsSoAlreadyIsNotWritten(t *testing.T) {
	f := newFixture(t, sources.Developer, sim.Quirks{}, goldKey(revoked))
	f.run(revoke, keys.Unchanged)
	f.run(update(keys.Patch{AddProducts: []string{"gold"}, AddScopes: []string{"read"}}), keys.Unchanged)
	if got := f.run(create(keys.Draft{}), keys.Failed); got.Reason != "duplicate_key" {
		t.Errorf("got %+v", got)
	}
	if writes := f.Stats().Writes; writes != 0 {
		t.Errorf("%d writes were made", writes)
	}
}

func TestAMistakeIsRefusedBeforeAnyWrite(t *testing.T) {
	f := newFixture(t, sources.Developer, sim.Quirks{}, goldKey())
	for want, cmd := range map[string]command{
		`the key has no product "Gold"`:     revokeProduct("Gold"),
		`the key has no scope "raed"`:       update(keys.Patch{RemoveScopes: []string{"raed"}}),
		`the key has no attribute "…"`:      update(keys.Patch{RemoveAttributes: []string{keyValue}}),
		`the org has no product "platinum"`: update(keys.Patch{AddProducts: []string{"platinum"}}),
		`has the scope "admin"`:             create(keys.Draft{Products: []string{"gold"}, Scopes: []string{"admin"}}),
		"not confirmed": func(ctx context.Context, e *keys.Editor) (keys.Report, error) {
			return e.Delete(ctx, func(keys.Report) error { return errors.New("not confirmed") })
		},
	} {
		if _, err := cmd(t.Context(), f.editor); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if writes := f.Stats().Writes; writes != 0 {
		t.Errorf("%d writes were made", writes)
	}
}

func TestAFailedWriteIsReportedWithTheKeyAsRead(t *testing.T) {
	for fault, want := range map[apigeetest.Fault]struct{ reason, calls string }{
		apigeetest.Refused:     {"refused", "GET revoke GET"},
		apigeetest.Unavailable: {"unconfirmed", "GET" + strings.Repeat(" revoke GET", 4)},
	} {
		f := newFixture(t, sources.Developer, sim.Quirks{}, goldKey())
		f.Inject(func(r *http.Request) apigeetest.Fault {
			if r.Method == http.MethodGet {
				return apigeetest.None
			}
			return fault
		})
		if got := f.run(revoke, keys.Failed); got.Reason != want.reason || got.Status != "approved" {
			t.Errorf("got %+v, want the reason %s", got, want.reason)
		}
		f.expectCalls(want.calls)
	}
}

func TestAWriteThatCannotBeReadBackIsNotRepeated(t *testing.T) {
	f := newFixture(t, sources.Developer, sim.Quirks{}, goldKey())
	faults := []apigeetest.Fault{apigeetest.None, apigeetest.LostReply, apigeetest.Refused}
	f.Inject(func(*http.Request) apigeetest.Fault {
		if len(faults) == 0 {
			return apigeetest.None
		}
		fault := faults[0]
		faults = faults[1:]
		return fault
	})

	got := f.run(revoke, keys.Failed)
	if got.Reason != "unconfirmed" || got.Status != "" || !strings.Contains(got.Message, "state is not known") {
		t.Errorf("got %+v", got)
	}
	f.expectCalls("GET revoke GET")
}

func TestTheLastScopeGoesOnlyIfThatIsAllowed(t *testing.T) {
	for _, patch := range []keys.Patch{{RemoveScopes: []string{"read"}}, {ReplaceScopes: true}} {
		f := newFixture(t, sources.Developer, sim.Quirks{}, goldKey())
		if _, err := f.editor.Update(t.Context(), patch); err == nil || !strings.Contains(err.Error(), "--on-conflict overwrite") {
			t.Errorf("got %v", err)
		}
		f.expectKeys(goldKey())

		patch.MayClearScopes = true
		f.run(update(patch), keys.Updated)
		f.expectKeys(goldKey(func(key *sim.Key) { key.Scopes = nil }))
	}
}

func TestScopesThatAnOrgOnlyAppendsToAreNamed(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sources.AppGroup, sim.Quirks{GroupKeyScopesAppended: true}, goldKey())
	got := f.run(update(keys.Patch{AddScopes: []string{"write"}, ReplaceScopes: true}), keys.Failed)
	if !strings.Contains(got.Message, "still has the scopes read") || f.Stats().Writes != 1 {
		t.Errorf("got %+v after %d writes", got, f.Stats().Writes)
	}
}

func TestARevocationIsReportedOnlyOnceItShows(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sources.Developer, sim.Quirks{ActionsDropped: 100}, goldKey())
	if got := f.run(revoke, keys.Failed); got.Reason != "unconfirmed" || got.Status != "approved" {
		t.Errorf("got %+v", got)
	}
}

func TestACommandWaitsOutARuntimeOutage(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sources.Developer, sim.Quirks{RuntimeOutage: 200 * time.Millisecond}, goldKey())
	f.run(revoke, keys.Updated)
	f.expectKeys(goldKey(revoked))
}
