package migrate

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

var (
	testNow      = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	testProducts = map[string]apigee.Product{
		"auto1":  {ApprovalType: "auto", Scopes: []string{"read"}},
		"auto2":  {ApprovalType: "auto"},
		"manual": {ApprovalType: "manual", Scopes: []string{"write"}},
	}
	productNames = slices.Sorted(maps.Keys(testProducts))
)

// A model is an org with room for one owner and one app. It follows Apigee's
// rules, and takes from a step only what the step's call would send.
type model struct {
	owner          *apigee.Owner
	app            *apigee.App
	memory         memory
	updateApproves bool
}

type opening struct{ key, product string }

func (m *model) open() map[opening]bool {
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

func fingerprintOf(key sources.Secret) (sum fingerprint) {
	copy(sum[:], key.Reveal())
	return sum
}

func (m *model) do(t *testing.T, s step) {
	key, sum := m.app.Key(s.key.Key), fingerprintOf(s.key.Key)
	setGrant := func(status sources.GrantStatus) {
		i := slices.IndexFunc(key.Products, func(g apigee.Grant) bool { return g.Product == s.products[0] })
		if key.Products = slices.Clone(key.Products); status == "" {
			key.Products = slices.Delete(key.Products, i, i+1)
		} else {
			key.Products[i].Status = status
		}
	}
	remove := func(value string) {
		m.app.Keys = slices.DeleteFunc(m.app.Keys, func(k apigee.Key) bool { return k.Key.Reveal() == value })
	}
	switch s.verb {
	case createOwner:
		if m.owner != nil {
			t.Fatal("the owner exists")
		}
		m.owner = &apigee.Owner{Status: statusActive, Attributes: s.owner.Attributes}
	case deactivateOwner:
		m.owner.Status = statusInactive
	case updateOwner:
		m.owner.Attributes = s.owner.Attributes
	case createApp:
		if m.app != nil || m.owner == nil {
			t.Fatal("the app cannot be created")
		}
		born := apigee.Millis(testNow.UnixMilli())
		m.app = &apigee.App{Status: statusApproved, Attributes: s.app.Attributes,
			Keys: []apigee.Key{{Key: sources.NewSecret("generated"), Status: statusApproved, IssuedAt: born, ExpiresAt: born + 1}}}
		m.memory.createdApp = true
	case deleteGenerated:
		remove("generated")
	case revokeApp, holdApp:
		m.app.Status, m.memory.appOnHold = statusRevoked, s.verb == holdApp
	case releaseApp:
		m.app.Status, m.memory.appOnHold = statusApproved, false
	case updateApp:
		m.app.Attributes = s.app.Attributes
	case deleteKey:
		m.memory.replaced[sum] = s.key
		remove(s.key.Key.Reveal())
	case createKey:
		if key != nil {
			t.Fatal("the key exists")
		}
		created := apigee.Key{Key: s.key.Key, Secret: s.key.Secret, Status: statusApproved, Attributes: s.key.Attributes}
		if !s.expiresAt.IsZero() {
			created.ExpiresAt = apigee.Millis(s.expiresAt.UnixMilli())
		}
		m.app.Keys = append(m.app.Keys, created)
	case holdKey:
		key.Status, m.memory.holds[sum] = statusRevoked, s.products
	case revokeKey:
		key.Status = statusRevoked
	case approveKey, releaseKey:
		key.Status = statusApproved
		delete(m.memory.holds, sum)
	case updateKey:
		key.Attributes, key.Scopes = s.key.Attributes, s.key.Scopes
		for _, product := range s.products {
			if key.Grant(product) != "" {
				t.Fatalf("%s is attached again, which may reset its status", product)
			}
			key.Products = append(slices.Clone(key.Products), apigee.Grant{Product: product, Status: testProducts[product].InitialStatus()})
		}
		if m.updateApproves {
			key.Status = statusApproved
		}
	case detachProduct:
		setGrant("")
	case revokeProduct:
		setGrant(sources.Revoked)
	case approveProduct:
		setGrant(sources.Approved)
	}
}

// plan returns the planner's steps in the order in which they run.
func (m *model) plan(want wantedApp, rules policy) (appPlan, []step) {
	seen := seenApp{memory: m.memory}
	if m.app != nil {
		app := *m.app
		app.Keys = slices.Clone(app.Keys)
		seen.app = &app
	}
	shared := m.app != nil && slices.ContainsFunc(m.app.Keys, func(k apigee.Key) bool { return !want.lists(k.Key.Reveal()) && k.Key.Reveal() != "generated" })
	owner := planOwner(want.owner, seenOwner{owner: m.owner, shared: shared})
	plan := planApp(want, owner, seen, rules)
	var steps []step
	if plan.needsOwner {
		steps = owner.steps
	}
	steps = slices.Concat(steps, plan.steps)
	for _, key := range plan.keys {
		steps = append(steps, key.steps...)
	}
	return plan, append(steps, plan.closing.steps...)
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

func (d dice) source() wantedApp {
	want := wantedApp{
		owner: sources.Owner{Kind: sources.AppGroup, Inactive: d.oneIn(8), Attributes: d.attributes()},
		app:   sources.App{Revoked: d.oneIn(8), Attributes: d.attributes()},
	}
	for _, name := range []string{"k1", "k2"}[:1+d.IntN(2)] {
		r := d.record(name)
		if d.oneIn(4) {
			r.Secret = sources.Secret{}
		}
		want.keys = append(want.keys, entry{Record: r, fingerprint: fingerprintOf(r.Key)})
	}
	return want
}

func (d dice) org() *model {
	m := &model{memory: memory{holds: map[fingerprint][]string{}, replaced: map[fingerprint]apigee.Key{}}, updateApproves: d.oneIn(5)}
	if d.oneIn(6) {
		return m
	}
	m.owner = &apigee.Owner{Status: pick(d, statusActive, statusActive, statusActive, statusActive, statusInactive), Attributes: d.attributes()}
	if d.oneIn(6) {
		return m
	}
	m.app = &apigee.App{Status: pick(d, statusApproved, statusApproved, statusApproved, statusApproved, statusRevoked), Attributes: d.attributes()}
	for _, name := range []string{"k1", "k2", "stranger"} {
		if d.oneIn(3) {
			continue
		}
		r := d.record(name)
		key := apigee.Key{Key: r.Key, Secret: r.Secret, Status: statusApproved, Scopes: r.Scopes, Attributes: r.Attributes}
		if r.Revoked {
			key.Status = statusRevoked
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

func (want wantedApp) open() map[opening]bool {
	open := map[opening]bool{}
	for _, key := range want.keys {
		for _, grant := range key.Products {
			if !want.owner.Inactive && !want.app.Revoked && !key.Revoked && grant.Status == sources.Approved && !hasExpired(key.Record, testNow) {
				open[opening{key.Key.Reveal(), grant.Product}] = true
			}
		}
	}
	return open
}

func (want wantedApp) lists(key string) bool {
	return slices.ContainsFunc(want.keys, func(e entry) bool { return e.Key.Reveal() == key })
}

// converge runs plans to their end, or with crashes only some steps of each, and checks every state on the way.
func converge(t *testing.T, m *model, want wantedApp, rules policy, crashes *dice) appPlan {
	before, allowed := m.open(), want.open()
	for round := 0; ; round++ {
		plan, steps := m.plan(want, rules)
		if len(steps) == 0 {
			return plan
		}
		if round > 100 || round > 0 && crashes == nil {
			t.Fatalf("%d steps remain in round %d, the first of verb %d", len(steps), round, steps[0].verb)
		}
		if crashes != nil {
			steps = steps[:1+crashes.IntN(min(3, len(steps)))]
		}
		for _, s := range steps {
			m.do(t, s)
			now := m.open()
			for o := range now {
				if !before[o] && !allowed[o] {
					t.Fatalf("verb %d makes %s open %s", s.verb, o.key, o.product)
				}
			}
			for o := range before {
				if !want.lists(o.key) && !now[o] {
					t.Fatalf("verb %d stops %s, which is not the source's", s.verb, o.key)
				}
			}
		}
	}
}

func checkEnd(t *testing.T, m *model, want wantedApp, rules policy, plan appPlan) {
	open, allowed := m.open(), want.open()
	for i, key := range want.keys {
		have, name := m.app.Key(key.Key), key.Key.Reveal()
		if have != nil && key.Revoked && !have.Revoked() && plan.keys[i].outcome != Expired {
			t.Fatalf("%s is revoked in the source and approved in the org", name)
		}
		if plan.keys[i].outcome != Unchanged {
			continue
		}
		for _, product := range productNames {
			o, listed := opening{name, product}, slices.ContainsFunc(key.Products, func(g sources.Grant) bool { return g.Product == product })
			if open[o] != allowed[o] && (listed || rules.prune) {
				t.Fatalf("%s opens %s: %v, but the source says %v", name, product, open[o], allowed[o])
			}
		}
		for _, grant := range key.Products {
			if have.Grant(grant.Product) != grant.Status {
				t.Fatalf("%s has %s %s, not %s", name, grant.Product, have.Grant(grant.Product), grant.Status)
			}
		}
		for _, pair := range [][2]map[string]string{{key.Attributes, have.Attributes}, {want.app.Attributes, m.app.Attributes}, {want.owner.Attributes, m.owner.Attributes}} {
			for attribute, value := range pair[0] {
				if pair[1][attribute] != value {
					t.Fatalf("attribute %s is %q, not %q", attribute, pair[1][attribute], value)
				}
			}
		}
		if len(union(have.Scopes, key.Scopes)) != len(have.Scopes) || !key.Secret.IsZero() && !key.Secret.Equal(have.Secret) ||
			have.Revoked() != key.Revoked || m.app.Revoked() != want.app.Revoked || m.owner.Inactive() != want.owner.Inactive {
			t.Fatalf("%s counts as unchanged, but differs: %+v", name, have)
		}
	}
	if m.app.Key(sources.NewSecret("generated")) != nil {
		t.Fatal("the generated key is left")
	}
}

func (want wantedApp) String() string {
	text := fmt.Sprint("owner off: ", want.owner.Inactive, ", app off: ", want.app.Revoked)
	for _, k := range want.keys {
		text += fmt.Sprint("\n", k.Key.Reveal(), " ", k.Secret.Reveal(), " revoked: ", k.Revoked, k.Products, k.Scopes, k.Attributes, k.ExpiresAt)
	}
	return text
}

func (m *model) String() string {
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
	outcomes, verbs := map[Outcome]int{}, map[verb]int{}
	for seed := range uint64(4000) {
		roll := func() (*model, wantedApp, policy, dice) {
			d := dice{rand.New(rand.NewPCG(seed, 0))}
			m := d.org()
			return m, d.source(), policy{products: testProducts, now: testNow, overwrite: d.oneIn(3), prune: d.oneIn(3), updateApproves: m.updateApproves}, d
		}
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			straight, want, rules, _ := roll()
			defer func() {
				if start, _, _, _ := roll(); t.Failed() {
					t.Logf("org %s\nsource %s\noverwrite %v, prune %v, updates approve %v", start, want, rules.overwrite, rules.prune, rules.updateApproves)
				}
			}()
			first, steps := straight.plan(want, rules)
			for _, key := range first.keys {
				outcomes[key.outcome]++
			}
			for _, s := range steps {
				verbs[s.verb]++
			}
			last := converge(t, straight, want, rules, nil)
			checkEnd(t, straight, want, rules, last)
			for i, key := range first.keys {
				if key.moves() && last.keys[i].outcome != Unchanged && last.keys[i].outcome != Expired {
					t.Fatalf("key %d was planned as %s and ends as %s", i, key.outcome, last.keys[i].outcome)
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
	for _, outcome := range []Outcome{Create, Update, Unchanged, Conflict, Expired} {
		if outcomes[outcome] < 10 {
			t.Errorf("only %d cases had the outcome %s", outcomes[outcome], outcome)
		}
	}
	for v := createOwner; v <= approveProduct; v++ {
		if verbs[v] < 10 {
			t.Errorf("only %d cases had a step of verb %d", verbs[v], v)
		}
	}
}

func TestPlainKeysTakeTheFewestCalls(t *testing.T) {
	plain := func(name string) entry {
		return entry{Record: sources.Record{Key: sources.NewSecret(name), Products: []sources.Grant{{Product: "auto1", Status: sources.Approved}}}}
	}
	_, steps := new(model).plan(wantedApp{keys: []entry{plain("k1"), plain("k2")}}, policy{products: testProducts, now: testNow})
	var got []verb
	for _, s := range steps {
		got = append(got, s.verb)
	}
	if want := []verb{createOwner, createApp, deleteGenerated, createKey, updateKey, createKey, updateKey}; !slices.Equal(got, want) {
		t.Errorf("steps %v, want %v", got, want)
	}
}
