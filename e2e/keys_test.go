package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/google/go-cmp/cmp"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/clitest"
	"github.com/keyhaul/keyhaul/internal/testkit/discovery"
)

const (
	handKey    = "HandKeyWithoutAnyDigitsInItAtAll"
	handSecret = "HandSecretThatNobodyMaySee"
)

// A keyWorld is an org with one app, in which a neighbour's key must stay as it is.
type keyWorld struct {
	*clitest.World
	owner sim.Owner
	place []string
}

func newKeyWorld(t *testing.T, kind sim.OwnerKind, quirks ...string) *keyWorld {
	w := &keyWorld{World: clitest.New(t, sim.Config{Quirks: quirksNamed(t, quirks...)})}
	w.owner, w.place = sim.Owner{Name: "ada+x@example.com"}, []string{"--developer", "Ada+X@Example.com", "--app", "app #1"}
	if kind == sim.AppGroup {
		w.owner, w.place = sim.Owner{Kind: kind, Name: "Billing Team"}, []string{"--appgroup", "Billing Team", "--app", "app #1"}
	}
	w.Seed(w.holding()...)
	return w
}

func forBothKinds(t *testing.T, test func(*testing.T, sim.OwnerKind)) {
	for name, kind := range map[string]sim.OwnerKind{"developer": sim.Developer, "appgroup": sim.AppGroup} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, kind)
		})
	}
}

// holding is the org with these keys beside the neighbour's.
func (w *keyWorld) holding(keys ...sim.Key) []sim.Owner {
	owner := w.owner
	owner.Apps = []sim.App{{Name: "app #1", Keys: append(keys, sim.Key{Key: "neighbour", Secret: "s", Products: []sim.Grant{{Product: "silver"}}})}}
	return []sim.Owner{owner}
}

func (w *keyWorld) args(words string, more ...string) []string {
	return slices.Concat([]string{"keys"}, strings.Fields(words), more, w.place)
}

// keys runs a subcommand on the key, which it must not print.
func (w *keyWorld) keys(words string, more ...string) clitest.Result {
	w.T.Helper()
	return w.masked(w.RunWith(strings.NewReader(handKey+"\n"+handSecret+"\n"), w.args(words, more...)...))
}

func (w *keyWorld) masked(r clitest.Result) clitest.Result {
	w.T.Helper()
	if output := r.Stdout + r.Stderr; strings.Contains(output, handKey) || strings.Contains(output, handSecret) {
		w.T.Errorf("the key or its secret was printed:\n%s", output)
	}
	return r
}

func fullKey(status sim.Status, more ...sim.Grant) sim.Key {
	return sim.Key{Key: handKey, Secret: handSecret, Status: status, Products: append(more, sim.Grant{Product: "gold"}),
		Scopes: []string{"read"}, Attributes: map[string]string{"tier": "gold"}}
}

const createFullKey = "create --product gold --scope read --attr tier=gold"

func TestKeysReachEveryMethodOfTheKeysResource(t *testing.T) {
	t.Parallel()
	document := discovery.Load(t)
	var reached []string
	for _, kind := range []sim.OwnerKind{sim.Developer, sim.AppGroup} {
		w := newKeyWorld(t, kind, "update-clears-attributes", "update-clears-scopes", "readd-resets-product", "key-create-checks-scopes")
		handler, called := document.Watch(t, w.Org)
		w.Intercept(handler)
		key := fullKey(sim.Approved)
		key.ExpiresAt = time.Now().Add(90 * 24 * time.Hour)
		step := func(words string, more ...string) {
			t.Helper()
			w.keys(words, append(more, "--yes", "--verbose")...).Expect(0)
			w.ExpectOrg(w.holding(key))
		}
		step(createFullKey + " --expires-in 90d")
		w.keys("get").Expect(0, "Hand…tAll", "gold (approved)", "tier = gold")
		key.Attributes["team"] = "a=b, c"
		step("update --attr", "team=a=b, c")
		key.Scopes = []string{"write"}
		step("scopes --scope write")
		delete(key.Attributes, "tier")
		key.Scopes = []string{"read"}
		step("update --remove-attr tier --scope read --remove-scope write")
		key.Products[0].Status = sim.Revoked
		step("product revoke --product gold")
		key.Products = append(key.Products, sim.Grant{Product: "partner tier", Status: sim.Pending})
		step("product add --product gold --product", "partner tier")
		key.Products[1].Status = sim.Approved
		step("product approve --product", "partner tier")
		key.Products = key.Products[:1]
		step("product remove --product", "partner tier")
		key.Status = sim.Revoked
		step("revoke")
		w.ExpectNoWrites(func() { step("revoke") })
		key.Status = sim.Approved
		step("approve")
		key.Scopes = nil
		w.ExpectNoWrites(func() { w.keys("scopes --clear").Expect(1, "every scope of its products") })
		step("scopes --clear --on-conflict overwrite")
		w.ExpectNoWrites(func() { w.keys("delete").Expect(1, "pass --yes") })
		w.keys("delete --yes").Expect(0, "deleted")
		w.ExpectOrg(w.holding())
		if kind == sim.Developer {
			key = sim.Key{Key: handKey, Secret: handSecret, ExpiresAt: time.Date(2099, 12, 31, 0, 0, 0, 0, time.UTC)}
			step("create --create-path --expires-at 2099-12-31")
		}
		reached = append(reached, called()...)
	}
	want := document.Methods(".apps.keys.")
	reached = slices.DeleteFunc(reached, func(id string) bool { return !strings.Contains(id, ".apps.keys.") })
	if slices.Sort(reached); len(want) != 12+2 || !slices.Equal(reached, want) {
		t.Errorf("the methods reached differ from the document's (-want +got):\n%s", cmp.Diff(want, reached))
	}
}

func TestKeysNeverOpenARevokedKey(t *testing.T) {
	t.Parallel()
	for _, quirks := range []string{"", "update-approves-key", "update-approves-key group-key-action-query-ignored group-action-replies-error"} {
		t.Run(quirks, func(t *testing.T) {
			t.Parallel()
			forBothKinds(t, func(t *testing.T, kind sim.OwnerKind) {
				w := newKeyWorld(t, kind, strings.Fields(quirks)...)
				w.Guard(w.holding())
				if quirks == "" {
					w.keys(createFullKey + " --status revoked").Expect(0)
					w.ExpectOrg(w.holding(fullKey(sim.Revoked)))
					w.keys("product add --product silver").Expect(0)
				} else {
					w.keys(createFullKey+" --status revoked").Expect(3, "approves a revoked key", "products   none")
					w.keys("product add --product silver").Expect(3, "approves a revoked key")
					w.Seed(w.holding(fullKey(sim.Revoked, sim.Grant{Product: "silver"}))...)
				}
				w.keys("scopes --scope write").Expect(0)
				w.keys("update --scope read --remove-scope write").Expect(0)
				w.ExpectOrg(w.holding(fullKey(sim.Revoked, sim.Grant{Product: "silver"})))
			})
		})
	}
}

func TestKeysAttachNothingUnlessTheKeyIsRevoked(t *testing.T) {
	t.Parallel()
	bare := sim.Key{Key: handKey, Secret: handSecret, Attributes: map[string]string{"tier": "gold"}}
	w := newKeyWorld(t, sim.AppGroup, "group-key-action-query-ignored", "group-key-action-body-ignored")
	w.keys(createFullKey+" --status revoked").Expect(3, "Failed at revoking the key", "status     approved", "products   none")
	w.ExpectOrg(w.holding(bare))

	w = newKeyWorld(t, sim.Developer, "revoked-key-refuses-writes")
	w.keys(createFullKey+" --status revoked").Expect(3, "is revoked", "products   none")
	bare.Status = sim.Revoked
	w.ExpectOrg(w.holding(bare))
}

func TestKeysReadBackAfterAnUnclearReply(t *testing.T) {
	t.Parallel()
	forBothKinds(t, func(t *testing.T, kind sim.OwnerKind) {
		w := newKeyWorld(t, kind)
		w.Env["KEYHAUL_RETRY_FOR"] = "1s"
		var applied, readsFail, readsFailLater atomic.Bool
		w.Intercept(func(rw http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodGet && !readsFail.Load() {
				w.Org.ServeHTTP(rw, r)
				return
			}
			if applied.Load() {
				w.Org.ServeHTTP(httptest.NewRecorder(), r)
			}
			readsFail.Store(readsFailLater.Load())
			http.Error(rw, "lost "+r.URL.Path, http.StatusBadGateway)
		})
		w.keys("create").Expect(3, "The key is not in the app")
		applied.Store(true)
		w.keys(createFullKey+" --verbose").Expect(0, "read back")
		w.keys("revoke").Expect(0)
		w.ExpectOrg(w.holding(fullKey(sim.Revoked)))
		applied.Store(false)
		w.keys("approve --format json").Expect(3, `"reason": "unconfirmed"`, `"status": "revoked"`)
		applied.Store(true)
		readsFailLater.Store(true)
		if r := w.keys("delete --yes").Expect(3, "state is not known"); strings.Contains(r.Stdout, "revoked") {
			t.Errorf("a state is shown that was not read back:\n%s", r.Stdout)
		}
	})
}

func TestKeysRefuseBadInputBeforeAnyWrite(t *testing.T) {
	t.Parallel()
	w := newKeyWorld(t, sim.Developer)
	for words, text := range map[string]string{
		"create --product platinum":              `no product "platinum"`,
		"create --product silver --scope read":   `has the scope "read"`,
		"create --expires-at 2001-01-01":         "has passed",
		"create --expires-at=":                   "--expires-at must be",
		"create --expires-in 0d":                 "--expires-in must be",
		"create --status pending":                "--status must be",
		"create --attr tier":                     "NAME=VALUE",
		"create --appgroup billing":              "either --developer or --appgroup",
		"update":                                 "say what to change",
		"scopes":                                 "--clear",
		"product add":                            "--product",
		"get --format csv":                       "text or json",
		"get --org other":                        "other",
		"get":                                    "is not in the app",
		"get " + handKey:                         "takes no arguments",
		"get --key " + handKey:                   "unknown flag: --key;",
		"get -" + handKey:                        "may be a key",
		"get --" + handKey:                       "may be a key",
		"get --key-file " + handKey:              "cannot open --key-file",
		"product add --product gold " + handKey:  "takes no arguments",
		"create --product " + handKey:            "no product",
		"create --scope " + handSecret + " -y=n": "wrong value",
	} {
		w.keys(words).Expect(1, text)
	}
	w.masked(w.Run("keys", handKey)).Expect(1, "no such command")
	w.masked(w.Run("keys", "product", handKey)).Expect(1, "no such command")
	for input, text := range map[string]string{"": "no key was given", "\nsecret": "no key was given", "a\nb\nc": "use apply", "a.b": "only letters", "create": "reserves"} {
		w.RunWith(strings.NewReader(input), w.args("create")...).Expect(1, text)
	}
	w.place = []string{"--developer", "ada+x@example.com", "--app", handKey}
	w.keys("create").Expect(1, `the app "…" of the developer "ada+x@example.com" does not exist`)
	w.place = []string{"--appgroup", "absent", "--app", "mobile"}
	w.keys("revoke").Expect(1, `keyhaul: the appgroup "absent" does not exist`)
	if writes := w.Org.Stats().Writes; writes != 0 {
		t.Errorf("%d writes were made", writes)
	}
}

func TestKeysLeaveAKeyThatIsNotAsNamed(t *testing.T) {
	t.Parallel()
	w := newKeyWorld(t, sim.AppGroup)
	org := w.holding(fullKey(sim.Revoked))
	org[0].Apps = append(org[0].Apps, sim.App{Name: "other"})
	w.Seed(org...)
	w.keys("create --product silver").Expect(3, "has this key already")
	w.keys("product revoke --product Gold").Expect(1, `no product "Gold"`, "gold (approved)")
	w.keys("update --remove-scope raed").Expect(1, `no scope "raed"`)
	w.keys("scopes --scope admin").Expect(3, "Invalid scopes")
	w.RunWith(strings.NewReader(handKey+"\nneighbour\n"), w.args("revoke")...).Expect(0, "second line is not this key's secret")
	w.place = []string{"--appgroup", "Billing Team", "--app", "other"}
	w.keys("create").Expect(3, `it is in the app "app #1"`)
	w.keys("delete --yes").Expect(1, `it is in the app "app #1"`)
	w.ExpectOrg(org)
}

func TestKeysShowSecretsOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	w := newKeyWorld(t, sim.Developer, "secrets-hidden")
	type item struct {
		Key, Secret, Owner, Outcome string
		Attributes                  map[string]string
	}
	var report struct {
		Schema  int
		Summary map[string]int
		Items   []item
	}
	const hostile = "\x1b[2J\u202e\U000e0041"
	w.File("key.txt", "\ufeff "+handKey+" \r\n\r\n")
	created := w.Run(w.args("create --key-file key.txt --show-secrets --format json --attr old="+handKey, "--attr", "note="+hostile)...).Expect(0)
	if err := json.Unmarshal([]byte(created.Stdout), &report); err != nil {
		t.Fatal(err)
	}
	secret := w.Org.Snapshot().Owners[0].Apps[0].Keys[0].Secret
	want := []item{{handKey, secret, "ada+x@example.com", "created", map[string]string{"old": handKey, "note": hostile}}}
	if diff := cmp.Diff(want, report.Items) + cmp.Diff(map[string]int{"keys": 1, "valid": 1, "invalid": 0, "expired": 0}, report.Summary); diff != "" || report.Schema != 1 {
		t.Errorf("the report differs (-want +got):\n%s", diff)
	}

	w.Org.SetQuirks(sim.Quirks{})
	w.Run(w.args("get --key-file key.txt --show-secrets")...).Expect(0, handKey, secret)
	for _, format := range []string{"text", "json"} {
		shown := w.masked(w.Run(w.args("get --key-file key.txt --format", format)...)).Expect(0, `\u202e`).Stdout
		if strings.Contains(shown, secret) || strings.ContainsAny(shown, "\x1b\u202e\U000e0041") {
			t.Errorf("the secret or a control character is shown: %q", shown)
		}
	}
	w.Seed(w.holding(sim.Key{Key: handKey, ExpiresAt: time.Now().Add(-time.Hour)})...)
	w.keys("get --format json").Expect(0, `"valid": 0`, `"expired": 1`)
}

// typed runs the binary on a terminal, answers each prompt in turn, and returns all that the terminal showed in Stderr.
func (w *keyWorld) typed(args []string, promptsAndAnswers ...string) clitest.Result {
	w.T.Helper()
	screen, terminal, err := pty.Open()
	if err != nil {
		w.T.Fatal(err)
	}
	defer screen.Close()
	process := w.Command(args...)
	process.Stdin = terminal
	process.Start()
	for pair := range slices.Chunk(promptsAndAnswers, 2) {
		process.Await(pair[0])
		if _, err := screen.WriteString(pair[1]); err != nil {
			w.T.Fatal(err)
		}
	}
	result := process.Wait()
	_ = terminal.Close()
	echoed, _ := io.ReadAll(screen) // it ends in an error once the other side is closed
	result.Stderr += string(echoed)
	return w.masked(result)
}

func TestKeysAskOnATerminalWithoutEcho(t *testing.T) {
	t.Parallel()
	w := newKeyWorld(t, sim.Developer)
	w.typed(w.args("create"), "Key (not shown)", "half\x03").Expect(130)
	w.typed(w.args(createFullKey), "Key (not shown)", handKey+"\r", "Secret (not shown", handSecret+"\r").Expect(0)
	// That the answer is echoed shows that the terminal was set back.
	w.typed(w.args("delete"), "Key (not shown)", handKey+"\r", "[y/N]", "no way\r").Expect(1, "gold (approved)", "no way", "nothing was changed")
	w.ExpectOrg(w.holding(fullKey(sim.Approved)))
	w.typed(w.args("delete"), "Key (not shown)", handKey+"\r", "[y/N]", "y\r").Expect(0)
	w.typed([]string{"doctor", "--write"}, "[y/N]", "\r").Expect(1, "nothing was changed")
	w.ExpectOrg(w.holding())
}

func TestKeysFinishTheirWritesAfterAnInterrupt(t *testing.T) {
	t.Parallel()
	w := newKeyWorld(t, sim.Developer, "update-approves-key")
	w.Seed(w.holding(fullKey(sim.Revoked))...)
	paused := w.PauseAt(clitest.At(http.MethodPost, handKey), w.args("update --remove-attr tier --key-file", w.File("key.txt", handKey))...)
	paused.Signal(os.Interrupt)
	paused.Await("Stopping")
	paused.Continue().Expect(0)
	key := fullKey(sim.Revoked)
	key.Attributes = nil
	w.ExpectOrg(w.holding(key))
}
