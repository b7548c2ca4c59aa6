package plan

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

var (
	testNow      = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	testProducts = map[string]apigee.Product{
		"auto1":  {ApprovalType: "auto", Scopes: []string{"read"}},
		"auto2":  {ApprovalType: "auto"},
		"manual": {ApprovalType: "manual", Scopes: []string{"write"}},
	}
	migrationVerbs = []Verb{
		CreateOwner, DeactivateOwner, UpdateOwner,
		CreateApp, DeleteGeneratedKey, RevokeApp, UpdateApp, HoldApp, ReleaseApp,
		DeleteKey, CreateKey, RevokeKey, ApproveKey, HoldKey, ReleaseKey, UpdateKey, DetachProduct, RevokeProduct, ApproveProduct,
	}
	productNames = slices.Sorted(maps.Keys(testProducts))
)

// A fakeOrg has room for one owner and one app. It follows Apigee's
// rules, and takes from a step only what the step's call would send.
type fakeOrg struct {
	owner          *apigee.Owner
	app            *apigee.App
	history        model.History
	updateApproves bool
	// nextAppHold is what the journal gets if the last plan holds the app.
	nextAppHold *model.AppHold
}

type opening struct{ key, product string }

func (m *fakeOrg) open() map[opening]bool {
	open := map[opening]bool{}
	if m.app == nil || m.owner.Inactive() || m.app.Revoked() {
		return open
	}
	for _, key := range m.app.Keys {
		for _, grant := range key.Products {
			if !key.Revoked() && grant.Status == sources.Approved && (key.ExpiresAt == 0 || key.ExpiresAt.Time().After(testNow)) {
				open[opening{key.Key.Reveal(), grant.Product}] = true
			}
		}
	}
	return open
}

var testHasher = model.NewHasher([]byte("salt"))

func fingerprintOf(key sources.Secret) model.Fingerprint { return testHasher.Key(key) }

func (m *fakeOrg) do(t *testing.T, s Step) {
	key, sum := m.app.Key(s.Key.Key), fingerprintOf(s.Key.Key)
	setGrant := func(status sources.GrantStatus) {
		i := slices.IndexFunc(key.Products, func(g apigee.Grant) bool { return g.Product == s.Products[0] })
		if key.Products = slices.Clone(key.Products); status == "" {
			key.Products = slices.Delete(key.Products, i, i+1)
		} else {
			key.Products[i].Status = status
		}
	}
	remove := func(value string) {
		m.app.Keys = slices.DeleteFunc(m.app.Keys, func(k apigee.Key) bool { return k.Key.Reveal() == value })
	}
	switch s.Verb {
	case CreateOwner:
		if m.owner != nil {
			t.Fatal("the owner exists")
		}
		m.owner = &apigee.Owner{Status: model.StatusActive, Attributes: s.Owner.Attributes}
	case DeactivateOwner:
		m.owner.Status = model.StatusInactive
	case UpdateOwner:
		m.owner.Attributes = s.Owner.Attributes
	case CreateApp:
		if m.app != nil || m.owner == nil {
			t.Fatal("the app cannot be created")
		}
		born := apigee.Millis(testNow.UnixMilli())
		m.app = &apigee.App{Status: model.StatusApproved, Attributes: s.App.Attributes,
			Keys: []apigee.Key{{Key: sources.NewSecret("generated"), Status: model.StatusApproved, IssuedAt: born, ExpiresAt: born + 1}}}
		m.history.CreatedApp = true
	case DeleteGeneratedKey:
		remove("generated")
	case RevokeApp:
		m.app.Status = model.StatusRevoked
	case HoldApp:
		m.app.Status, m.history.AppHold = model.StatusRevoked, m.nextAppHold
	case ReleaseApp:
		m.app.Status, m.history.AppHold = model.StatusApproved, nil
	case UpdateApp:
		m.app.Attributes = s.App.Attributes
	case DeleteKey:
		m.history.Replaced[sum], _ = model.SealFormer(testHasher, s.Key)
		remove(s.Key.Key.Reveal())
	case CreateKey:
		if key != nil {
			t.Fatal("the key exists")
		}
		created := apigee.Key{Key: s.Key.Key, Secret: s.Key.Secret, Status: model.StatusApproved, Attributes: s.Key.Attributes}
		if !s.ExpiresAt.IsZero() {
			created.ExpiresAt = apigee.Millis(s.ExpiresAt.UnixMilli())
		}
		m.app.Keys = append(m.app.Keys, created)
	case HoldKey:
		key.Status, m.history.Holds[sum] = model.StatusRevoked, s.Products
	case RevokeKey:
		key.Status = model.StatusRevoked
	case ApproveKey, ReleaseKey:
		key.Status = model.StatusApproved
		delete(m.history.Holds, sum)
	case UpdateKey:
		key.Attributes, key.Scopes = s.Key.Attributes, s.Key.Scopes
		for _, product := range s.Products {
			if key.Grant(product) != "" {
				t.Fatalf("%s is attached again, which may reset its status", product)
			}
			key.Products = append(slices.Clone(key.Products), apigee.Grant{Product: product, Status: testProducts[product].InitialStatus()})
		}
		if m.updateApproves {
			key.Status = model.StatusApproved
		}
	case DetachProduct:
		setGrant("")
	case RevokeProduct:
		setGrant(sources.Revoked)
	case ApproveProduct:
		setGrant(sources.Approved)
	}
}

// plan returns the planner's steps in the order in which they run.
func (m *fakeOrg) plan(want model.WantedApp, rules Policy) (AppPlan, []Step) {
	input := Input{Want: want, History: m.history, Policy: rules, Hasher: testHasher}
	if m.app != nil {
		app := *m.app
		app.Keys = slices.Clone(app.Keys)
		input.Observed.App = &app
	}
	shared := m.app != nil && slices.ContainsFunc(m.app.Keys, func(k apigee.Key) bool { return !lists(want, k.Key.Reveal()) && k.Key.Reveal() != "generated" })
	input.Owner = ForOwner(want.Owner, model.ObservedOwner{Owner: m.owner, IsShared: shared})
	plan := ForApp(input)
	var steps []Step
	if plan.NeedsOwner {
		steps = input.Owner.Steps
	}
	for _, batch := range plan.Sequence() {
		steps = append(steps, batch.Steps...)
	}
	m.nextAppHold = &model.AppHold{Covered: map[model.Fingerprint][]string{}}
	for i, key := range want.Keys {
		m.nextAppHold.Covered[key.Fingerprint] = plan.Keys[i].Attaching
	}
	return plan, slices.DeleteFunc(steps, func(s Step) bool { return s.Verb.IsRead() })
}

type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, values ...T) T { return values[d.IntN(len(values))] }

func (d dice) attributes() map[string]string {
	return pick(d, nil, nil, map[string]string{"a": "1"}, map[string]string{"a": "2", "b": "1"})
}

func (d dice) record(name string) sources.Record {
	r := sources.Record{
		Key: sources.NewSecret(name), Secret: sources.NewSecret(pick(d, "s1", "s1", "s1", "s1", "s2")), Revoked: d.oneIn(4), Attributes: d.attributes(),
		ExpiresAt: pick(d, time.Time{}, time.Time{}, time.Time{}, time.Time{}, time.Time{}, time.Time{}, testNow.Add(time.Hour), testNow.Add(-time.Hour)),
	}
	for _, product := range productNames {
		status := pick(d, "", sources.Approved, sources.Approved, sources.Revoked)
		if product == "manual" && d.oneIn(4) {
			status = sources.Pending
		}
		if status != "" {
			r.Products = append(r.Products, sources.Grant{Product: product, Status: status})
			r.Scopes = append(r.Scopes, pick(d, nil, testProducts[product].Scopes)...)
		}
	}
	return r
}

func (d dice) source() model.WantedApp {
	want := model.WantedApp{
		Owner: sources.Owner{Kind: sources.AppGroup, Inactive: d.oneIn(8), Attributes: d.attributes()},
		App:   sources.App{Revoked: d.oneIn(8), Attributes: d.attributes()},
	}
	for _, name := range []string{"k1", "k2"}[:1+d.IntN(2)] {
		r := d.record(name)
		if d.oneIn(4) {
			r.Secret = sources.Secret{}
		}
		want.Keys = append(want.Keys, model.WantedKey{Record: r, Fingerprint: fingerprintOf(r.Key)})
	}
	return want
}

func (d dice) org() *fakeOrg {
	m := &fakeOrg{history: model.History{Holds: map[model.Fingerprint][]string{}, Replaced: map[model.Fingerprint]model.Former{}}, updateApproves: d.oneIn(5)}
	if d.oneIn(6) {
		return m
	}
	m.owner = &apigee.Owner{Status: pick(d, model.StatusActive, model.StatusActive, model.StatusActive, model.StatusActive, model.StatusInactive), Attributes: d.attributes()}
	if d.oneIn(6) {
		return m
	}
	m.app = &apigee.App{Status: pick(d, model.StatusApproved, model.StatusApproved, model.StatusApproved, model.StatusApproved, model.StatusRevoked), Attributes: d.attributes()}
	for _, name := range []string{"k1", "k2", "stranger"} {
		if d.oneIn(3) {
			continue
		}
		r := d.record(name)
		key := apigee.Key{Key: r.Key, Secret: r.Secret, Status: model.StatusApproved, Scopes: r.Scopes, Attributes: r.Attributes}
		if r.Revoked {
			key.Status = model.StatusRevoked
		}
		if !r.ExpiresAt.IsZero() {
			key.ExpiresAt = apigee.Millis(r.ExpiresAt.UnixMilli())
		}
		for _, grant := range r.Products {
			key.Products = append(key.Products, apigee.Grant(grant))
		}
		m.app.Keys = append(m.app.Keys, key)
	}
	return m
}

func openInSource(want model.WantedApp) map[opening]bool {
	open := map[opening]bool{}
	for _, key := range want.Keys {
		for _, grant := range key.Products {
			if !want.Owner.Inactive && !want.App.Revoked && !key.Revoked && grant.Status == sources.Approved && !HasExpired(key.Record, testNow) {
				open[opening{key.Key.Reveal(), grant.Product}] = true
			}
		}
	}
	return open
}

func lists(want model.WantedApp, key string) bool {
	return slices.ContainsFunc(want.Keys, func(e model.WantedKey) bool { return e.Key.Reveal() == key })
}

// converge runs plans to their end, or with crashes only some steps of each, and checks every state on the way.
func converge(t *testing.T, m *fakeOrg, want model.WantedApp, rules Policy, crashes *dice) AppPlan {
	before, allowed := m.open(), openInSource(want)
	for round := 0; ; round++ {
		plan, steps := m.plan(want, rules)
		if len(steps) == 0 {
			return plan
		}
		if round > 100 || round > 0 && crashes == nil {
			t.Fatalf("%d steps remain in round %d, the first of verb %q", len(steps), round, steps[0].Verb)
		}
		if crashes != nil {
			steps = steps[:1+crashes.IntN(min(3, len(steps)))]
		}
		for _, s := range steps {
			m.do(t, s)
			now := m.open()
			for o := range now {
				if !before[o] && !allowed[o] {
					t.Fatalf("verb %q makes %s open %s", s.Verb, o.key, o.product)
				}
			}
			for o := range before {
				if !lists(want, o.key) && !now[o] {
					t.Fatalf("verb %q stops %s, which is not the source's", s.Verb, o.key)
				}
			}
		}
	}
}

func checkEnd(t *testing.T, m *fakeOrg, want model.WantedApp, rules Policy, plan AppPlan) {
	open, allowed := m.open(), openInSource(want)
	for i, key := range want.Keys {
		have, name := m.app.Key(key.Key), key.Key.Reveal()
		if have != nil && key.Revoked && !have.Revoked() && plan.Keys[i].Outcome != result.Expired {
			t.Fatalf("%s is revoked in the source and approved in the org", name)
		}
		if plan.Keys[i].Outcome != result.Unchanged {
			continue
		}
		for _, product := range productNames {
			o, listed := opening{name, product}, slices.ContainsFunc(key.Products, func(g sources.Grant) bool { return g.Product == product })
			if open[o] != allowed[o] && (listed || rules.Prune) {
				t.Fatalf("%s opens %s: %v, but the source says %v", name, product, open[o], allowed[o])
			}
		}
		for _, grant := range key.Products {
			if have.Grant(grant.Product) != grant.Status {
				t.Fatalf("%s has %s %s, not %s", name, grant.Product, have.Grant(grant.Product), grant.Status)
			}
		}
		for _, pair := range [][2]map[string]string{{key.Attributes, have.Attributes}, {want.App.Attributes, m.app.Attributes}, {want.Owner.Attributes, m.owner.Attributes}} {
			for attribute, value := range pair[0] {
				if pair[1][attribute] != value {
					t.Fatalf("attribute %s is %q, not %q", attribute, pair[1][attribute], value)
				}
			}
		}
		if len(model.Union(have.Scopes, key.Scopes)) != len(have.Scopes) || !key.Secret.IsZero() && !key.Secret.Equal(have.Secret) ||
			have.Revoked() != key.Revoked || m.app.Revoked() != want.App.Revoked || m.owner.Inactive() != want.Owner.Inactive {
			t.Fatalf("%s counts as unchanged, but differs: %+v", name, have)
		}
	}
	if m.app.Key(sources.NewSecret("generated")) != nil {
		t.Fatal("the generated key is left")
	}
}

func describeSource(want model.WantedApp) string {
	text := fmt.Sprint("owner off: ", want.Owner.Inactive, ", app off: ", want.App.Revoked)
	for _, k := range want.Keys {
		text += fmt.Sprint("\n", k.Key.Reveal(), " ", k.Secret.Reveal(), " revoked: ", k.Revoked, k.Products, k.Scopes, k.Attributes, k.ExpiresAt)
	}
	return text
}

func (m *fakeOrg) String() string {
	if m.app == nil {
		return fmt.Sprint(m.owner)
	}
	var keys []string
	for _, k := range m.app.Keys {
		grants := slices.Sorted(func(yield func(string) bool) {
			for _, g := range k.Products {
				yield(fmt.Sprint(g))
			}
		})
		keys = append(keys, fmt.Sprint(k.Key.Reveal(), " ", k.Secret.Reveal(), " ", k.Status, grants, slices.Sorted(slices.Values(k.Scopes)), k.Attributes, k.ExpiresAt))
	}
	slices.Sort(keys)
	return fmt.Sprint(*m.owner, m.app.Status, m.app.Attributes, keys)
}

// From any org and any source, the steps never open what neither had open, never
// touch a stranger's key, and reach one end however often they are cut short.
func TestPlannerConvergesAndNeverOverGrants(t *testing.T) {
	outcomes, verbs := map[result.Outcome]int{}, map[Verb]int{}
	for seed := range uint64(4000) {
		roll := func() (*fakeOrg, model.WantedApp, Policy, dice) {
			d := dice{rand.New(rand.NewPCG(seed, 0))}
			m := d.org()
			return m, d.source(), Policy{Products: testProducts, Now: testNow, Overwrite: d.oneIn(3), Prune: d.oneIn(3), UpdateApproves: m.updateApproves}, d
		}
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			straight, want, rules, _ := roll()
			defer func() {
				if start, _, _, _ := roll(); t.Failed() {
					t.Logf("org %s\nsource %s\noverwrite %v, prune %v, updates approve %v", start, describeSource(want), rules.Overwrite, rules.Prune, rules.UpdateApproves)
				}
			}()
			first, steps := straight.plan(want, rules)
			for _, key := range first.Keys {
				outcomes[key.Outcome]++
			}
			for _, s := range steps {
				verbs[s.Verb]++
			}
			last := converge(t, straight, want, rules, nil)
			checkEnd(t, straight, want, rules, last)
			for i, key := range first.Keys {
				if key.Succeeds() && last.Keys[i].Outcome != result.Unchanged && last.Keys[i].Outcome != result.Expired {
					t.Fatalf("key %d was planned as %s and ends as %s", i, key.Outcome, last.Keys[i].Outcome)
				}
			}

			crashed, want, rules, d := roll()
			checkEnd(t, crashed, want, rules, converge(t, crashed, want, rules, &d))
			if straight.String() != crashed.String() {
				t.Fatalf("without crashes the org ends as\n%s\nand with them as\n%s", straight, crashed)
			}
		})
		if t.Failed() {
			return
		}
	}
	for _, outcome := range []result.Outcome{result.Create, result.Update, result.Unchanged, result.Conflict, result.Expired} {
		if outcomes[outcome] < 10 {
			t.Errorf("only %d cases had the outcome %s", outcomes[outcome], outcome)
		}
	}
	for _, v := range migrationVerbs {
		if verbs[v] < 10 {
			t.Errorf("only %d cases had a step of verb %q", verbs[v], v)
		}
	}
}

func TestPlainKeysTakeTheFewestCalls(t *testing.T) {
	plain := func(name string) model.WantedKey {
		return model.WantedKey{Record: sources.Record{Key: sources.NewSecret(name), Products: []sources.Grant{{Product: "auto1", Status: sources.Approved}}}}
	}
	_, steps := new(fakeOrg).plan(model.WantedApp{Keys: []model.WantedKey{plain("k1"), plain("k2")}}, Policy{Products: testProducts, Now: testNow})
	var got []Verb
	for _, s := range steps {
		got = append(got, s.Verb)
	}
	if want := []Verb{CreateOwner, CreateApp, DeleteGeneratedKey, CreateKey, UpdateKey, CreateKey, UpdateKey}; !slices.Equal(got, want) {
		t.Errorf("steps %v, want %v", got, want)
	}
}
