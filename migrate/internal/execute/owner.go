package execute

import (
	"context"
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

	mu        sync.Mutex
	isSettled bool
	outcome   ownerOutcome
	// err is why the job cannot go on.
	err error
}

type ownerOutcome struct {
	// problem is why the owner could not be made like the source's, or nil. It blocks the owner's keys.
	problem    *sources.Problem
	isInactive bool
}

// settleOwner carries out the owner's plan for the first app that needs it, while the others wait.
func (e *Executor) settleOwner(
	ctx context.Context, owner *sharedOwner, want model.WantedApp, observed model.ObservedOwner, redactor model.Redactor,
) (ownerOutcome, error) {
	owner.mu.Lock()
	defer owner.mu.Unlock()
	if !owner.isSettled {
		owner.isSettled = true
		owner.outcome, owner.err = e.runOwner(ctx, owner.reader, want, observed, redactor)
	}
	return owner.outcome, owner.err
}

// resettleOwner reads the owner afresh and carries out its plan again. It is for a deactivation that had no effect.
func (e *Executor) resettleOwner(
	ctx context.Context, owner *sharedOwner, want model.WantedApp, redactor model.Redactor,
) (ownerOutcome, error) {
	owner.mu.Lock()
	defer owner.mu.Unlock()
	observed, err := owner.reader.Reread(ctx, want.Owner, model.ObservedOwner{})
	if err != nil {
		return ownerOutcome{}, err
	}
	return e.runOwner(ctx, owner.reader, want, observed, redactor)
}

func (e *Executor) runOwner(
	ctx context.Context, reader *observe.Owner, want model.WantedApp, observed model.ObservedOwner, redactor model.Redactor,
) (ownerOutcome, error) {
	run := ownerRun{
		client:   e.Client,
		redactor: redactor,
		reader:   reader,
		log:      e.Journal.NewLog(apigee.AppRef{Owner: want.Ref.Owner}),
		tries:    e.Retry.NewTries(),
		want:     want,
		observed: observed,
	}
	err := run.converge(ctx)
	if run.created {
		e.Ledger.CountOwner()
	}
	outcome := ownerOutcome{problem: run.conflict, isInactive: run.isInactive}
	if apigee.IsItemError(err) {
		outcome.problem = ledger.ExplainFailure(err, "resume")
		err = nil
	}
	// Its apps that are not urgent come later, and must not find it as it was.
	if err == nil && e.Ledger.IsUrgent(want.Keys[0].Position) {
		err = reader.Invalidate()
	}
	return outcome, err
}

// An ownerRun takes one owner to what the source wants.
type ownerRun struct {
	client   *apigee.Client
	redactor model.Redactor
	reader   *observe.Owner
	log      *history.Log
	tries    *write.Tries
	// want is the app that needs the owner.
	want     model.WantedApp
	observed model.ObservedOwner

	conflict *sources.Problem
	lastVerb plan.Verb
	// mayHaveCreated is set once a call to create the owner may have gone through, and created once one is known to have.
	mayHaveCreated, created bool
	isInactive              bool
}

func (r *ownerRun) converge(ctx context.Context) error {
	// The survey may be hours old by now, and an update replaces all of an owner's details.
	if plan.ForOwner(r.want.Owner, r.observed).Has(plan.UpdateOwner) {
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
	observed, err := r.reader.Reread(ctx, r.want.Owner, r.observed)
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
	r.isInactive = r.observed.Owner != nil && r.observed.Owner.Inactive()
	for _, step := range ownerPlan.Steps {
		r.lastVerb = step.Verb
		if err := r.do(ctx, step); err != nil {
			return err
		}
		r.tries.Succeeded()
		if step.Verb == plan.DeactivateOwner {
			r.isInactive = true
		}
	}
	r.created = r.mayHaveCreated
	return nil
}

func (r *ownerRun) do(ctx context.Context, step plan.Step) error {
	send := func() error {
		_, err := sendWithEdits(ctx, r.client, r.log, r.redactor, r.want.Ref, step)
		return err
	}
	if step.Verb != plan.CreateOwner {
		return send()
	}
	detail := history.Detail{
		Attributes: r.redactor.AttributeNames(step.Owner.Attributes),
		UserName:   r.redactor.Name(step.Owner.UserName),
	}
	err := r.log.RecordAndWrite(history.Create, history.NoKey, detail, send)
	if !apigee.NotApplied(err) {
		r.mayHaveCreated = true
	}
	return err
}
