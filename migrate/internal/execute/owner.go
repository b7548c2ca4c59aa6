package execute

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/migrate/internal/history"
	"github.com/keyhaul/keyhaul/migrate/internal/ledger"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/observe"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// A sharedOwner is what the workers on one owner's apps share.
type sharedOwner struct {
	reader *observe.Owner

	settleOnce sync.Once
	// problem is why the owner could not be made like the source's, and err why the job cannot go on.
	problem *sources.Problem
	err     error
}

// settleOwner carries out the owner's plan for the first app that needs it, while the others wait.
// It returns the problem that blocks the owner's keys, or nil.
func (e *Executor) settleOwner(
	ctx context.Context, owner *sharedOwner, want model.WantedApp, observed model.ObservedOwner,
) (*sources.Problem, error) {
	owner.settleOnce.Do(func() {
		run := ownerRun{
			client:   e.Client,
			reader:   owner.reader,
			log:      e.Journal.NewLog(apigee.AppRef{Owner: want.Ref.Owner}),
			tries:    e.Retry.NewTries(),
			want:     want,
			observed: observed,
		}
		err := run.converge(ctx)
		if run.created {
			e.Ledger.CountOwner()
		}
		if apigee.IsItemError(err) {
			owner.problem = ledger.ExplainFailure(err, "resume")
			return
		}
		owner.problem = run.conflict
		owner.err = err
	})
	return owner.problem, owner.err
}

// An ownerRun takes one owner to what the source wants.
type ownerRun struct {
	client *apigee.Client
	reader *observe.Owner
	log    *history.Log
	tries  *write.Tries
	// want is the app that needs the owner.
	want     model.WantedApp
	observed model.ObservedOwner

	conflict *sources.Problem
	lastVerb plan.Verb
	// mayHaveCreated is set once a call to create the owner may have gone through, and created once one is known to have.
	mayHaveCreated, created bool
	changesRecorded         bool
}

func (r *ownerRun) converge(ctx context.Context) error {
	// The survey may be hours old by now, and an update replaces all of an owner's details.
	if r.observed.Owner != nil {
		if err := r.reread(ctx); err != nil {
			return err
		}
	}
	return write.Loop{
		Write: func() error { return r.planAndWrite(ctx) },
		Retry: func(err error) error {
			id := write.ID{Name: string(r.lastVerb), CreatesParent: r.lastVerb == plan.CreateOwner}
			return r.tries.Retry(ctx, id, err)
		},
		Look: func() error { return r.reread(ctx) },
	}.Run()
}

func (r *ownerRun) reread(ctx context.Context) error {
	observed, err := r.reader.Reread(ctx, r.want.Owner)
	if err != nil {
		return err
	}
	r.observed = observed
	if r.mayHaveCreated && observed.Owner != nil {
		r.created = true
	}
	return nil
}

func (r *ownerRun) planAndWrite(ctx context.Context) error {
	ownerPlan := plan.ForOwner(r.want.Owner, r.observed)
	r.conflict = ownerPlan.Conflict
	if err := r.recordChanges(ownerPlan); err != nil {
		return err
	}
	for _, step := range ownerPlan.Steps {
		r.lastVerb = step.Verb
		if err := r.do(ctx, step); err != nil {
			return err
		}
		r.tries.Succeeded()
	}
	r.created = r.mayHaveCreated
	return nil
}

// recordChanges tells a later rollback, once, what an owner that the job did not create had before.
func (r *ownerRun) recordChanges(ownerPlan plan.OwnerPlan) error {
	wasThere := r.observed.Owner != nil && !r.created
	isFirstChange := len(ownerPlan.Steps) > 0 && !r.changesRecorded
	if !wasThere || !isFirstChange {
		return nil
	}
	r.changesRecorded = true
	changes := model.RedactChanges(ownerPlan.Changes, model.SecretsOf(r.want.Keys, nil))
	_, err := r.log.Record(history.Change, history.NoKey, history.Detail{Changes: changes})
	return err
}

func (r *ownerRun) do(ctx context.Context, step plan.Step) error {
	send := func() error {
		_, err := Send(ctx, r.client, r.want.Ref, step)
		return err
	}
	if step.Verb != plan.CreateOwner {
		return send()
	}
	detail := history.Detail{Attributes: slices.Sorted(maps.Keys(step.Owner.Attributes)), UserName: step.Owner.UserName}
	err := r.log.RecordAndWrite(history.Create, history.NoKey, detail, send)
	if !apigee.NotApplied(err) {
		r.mayHaveCreated = true
	}
	return err
}
