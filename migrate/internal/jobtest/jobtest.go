// Package jobtest wires the stages together for their own tests. In go a simulated
// org and a source as CSV; out come the parts of a run, on a real checkpoint.
package jobtest

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyhaul/keyhaul/checkpoint"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/result"
	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/testkit/apigeetest"
	"github.com/keyhaul/keyhaul/migrate/internal/compare"
	"github.com/keyhaul/keyhaul/migrate/internal/execute"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/migrate/internal/scratch"
	"github.com/keyhaul/keyhaul/migrate/internal/stage"
	"github.com/keyhaul/keyhaul/sources"
	"github.com/keyhaul/keyhaul/sources/file"
)

// Products are those of an org from NewOrg.
var Products = []sim.Product{
	{Name: "gold", Scopes: []string{"read", "write"}},
	{Name: "silver"},
	{Name: "manual", Manual: true},
}

// NewOrg starts an org with Products and these owners.
func NewOrg(t *testing.T, owners ...sim.Owner) *apigeetest.Org {
	t.Helper()
	return apigeetest.NewOrg(t, sim.Config{Products: Products}, owners...)
}

// Team is the AppGroup "team" with the app "app", which holds these keys.
func Team(keys ...sim.Key) sim.Owner {
	return sim.Owner{Kind: sim.AppGroup, Name: "team", Apps: []sim.App{{Name: "app", Keys: keys}}}
}

// Key is an approved key with these products approved.
func Key(value string, products ...string) sim.Key {
	key := sim.Key{Key: value}
	for _, product := range products {
		key.Products = append(key.Products, sim.Grant{Product: product})
	}
	return key
}

// A Job is a checkpoint and the org that it belongs to.
type Job struct {
	Org   *apigeetest.Org
	Store *checkpoint.Store
	// Policy gives each run its flags.
	Policy plan.Policy

	t *testing.T
}

// New returns a job that has not run yet.
func New(t *testing.T, org *apigeetest.Org) *Job {
	t.Helper()
	store, err := checkpoint.Open(filepath.Join(t.TempDir(), "job.db"), checkpoint.Create)
	Must(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return &Job{Org: org, Store: store, t: t}
}

// A Run is what one command opens.
type Run struct {
	File    *scratch.File
	Hasher  model.Hasher
	Journal *history.Journal
	Retry   *write.RetryPolicy
	// Stage is nil in a run with no source.
	Stage *stage.Stage

	job *Job
}

// Open starts a run with no source.
func (j *Job) Open() *Run {
	j.t.Helper()
	saved, err := j.Store.Job()
	Must(j.t, err)
	staging, err := scratch.Open()
	Must(j.t, err)
	j.t.Cleanup(staging.Close)
	return &Run{
		File:    staging,
		Hasher:  model.NewHasher(saved.Salt),
		Journal: history.Open(j.Store, saved, j.Org.Client.Now),
		Retry:   write.NewRetryPolicy(40 * time.Millisecond),
		job:     j,
	}
}

// Stage starts a run on a source.
func (j *Job) Stage(csv string) *Run {
	j.t.Helper()
	run := j.Open()
	source, err := sources.Mapping{}.Apply(file.New([]string{"-"}, file.Options{Stdin: strings.NewReader(csv)}))
	Must(j.t, err)
	run.Stage, err = stage.Load(j.t.Context(), source, run.File, run.Hasher, NoMeter{})
	Must(j.t, err)
	return run
}

// A Planned run is ready for its first write.
type Planned struct {
	Comparer *compare.Comparer
	Work     *compare.Workload
	Executor *execute.Executor
}

// Plan stages and plans a source, and saves the plan. All of it has one worker, so calls come in a fixed order.
func (j *Job) Plan(csv string) *Planned {
	j.t.Helper()
	ctx, client := j.t.Context(), j.Org.Client
	run := j.Stage(csv)
	var catalog observe.Catalog
	Must(j.t, catalog.Read(ctx, client, run.Stage.Products))
	scan, err := run.Journal.Scan(ctx, run.File)
	Must(j.t, err)
	for _, app := range scan.Unfinished {
		Must(j.t, run.Stage.AddUnlisted(app.Ref, app.Keys))
	}
	var updates execute.UpdateBehaviours
	policy := func(kind sources.OwnerKind) plan.Policy {
		policy := j.Policy
		policy.UpdateApproves = updates.Of(kind).Approves()
		policy.Products = catalog.Products()
		policy.Now = client.Now()
		return policy
	}

	comparer := &compare.Comparer{
		Org: client, File: run.File, Stage: run.Stage, Hasher: run.Hasher, Journal: run.Journal,
		Policy: policy, Catalog: &catalog, Meter: NoMeter{}, Workers: 1,
	}
	work, err := comparer.Plan(ctx, compare.Pass{})
	Must(j.t, err)
	work.Ledger.MarkPending()
	saved, err := work.Ledger.Save(ctx, j.Store, run.Stage)
	Must(j.t, err)
	executor := &execute.Executor{
		Client: client, Stage: run.Stage, Hasher: run.Hasher, Journal: run.Journal, Ledger: saved,
		Policy: policy, Catalog: &catalog, Updates: &updates, Retry: run.Retry, Meter: NoMeter{}, Workers: 1,
	}
	return &Planned{Comparer: comparer, Work: work, Executor: executor}
}

// Execute makes the writes, and does not verify them.
func (p *Planned) Execute(ctx context.Context) error { return p.Executor.Run(ctx, p.Work.Observer, 0) }

// Apply plans and executes a source, and returns the items.
func (j *Job) Apply(csv string) []result.Item {
	j.t.Helper()
	planned := j.Plan(csv)
	Must(j.t, planned.Execute(j.t.Context()))
	return Items(j.t, planned.Work.Ledger)
}

// Actions lists the action of each entry in the journal.
func (j *Job) Actions() []history.Action {
	j.t.Helper()
	var actions []history.Action
	for entry, err := range j.Store.Journal() {
		Must(j.t, err)
		actions = append(actions, history.Action(entry.Action))
	}
	return actions
}

// Items reads all of a ledger.
func Items(t *testing.T, items *ledger.Ledger) []result.Item {
	t.Helper()
	var all []result.Item
	for item, err := range items.Items() {
		Must(t, err)
		all = append(all, item)
	}
	return all
}

// ExpectOutcomes fails the test unless the items have these outcomes, in order.
func ExpectOutcomes(t *testing.T, items []result.Item, want ...result.Outcome) {
	t.Helper()
	if len(items) != len(want) {
		t.Fatalf("the items are %+v, want %v", items, want)
	}
	for i, item := range items {
		if item.Outcome != want[i] {
			t.Errorf("item %d is %s (%s), want %s", i, item.Outcome, item.Message, want[i])
		}
	}
}

// ExpectOpen fails the test unless the key opens these products and no other.
func ExpectOpen(t *testing.T, org *apigeetest.Org, key string, want ...string) {
	t.Helper()
	var open []string
	for _, product := range Products {
		if opens, _ := org.Opens(key, product.Name); opens {
			open = append(open, product.Name)
		}
	}
	if !model.SameSet(open, want) {
		t.Errorf("%s opens %v, want %v", key, open, want)
	}
}

// Must ends the test on an error.
func Must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// NoMeter is a model.Meter that no one looks at.
type NoMeter struct{}

// Begin does nothing.
func (NoMeter) Begin(model.Phase, int, int) {}

// AddDone does nothing.
func (NoMeter) AddDone(int) {}

// AddFailed does nothing.
func (NoMeter) AddFailed() {}
