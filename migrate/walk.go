package migrate

import (
	"context"
	"iter"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// inParallel gives each piece of work to one of the workers, and stops at the first error.
func inParallel[T any](ctx context.Context, workers int, work iter.Seq2[T, error], do func(context.Context, T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	queue := make(chan T)
	group.Go(func() error {
		defer close(queue)
		started := 0
		for piece, err := range work {
			if err != nil {
				return err
			}
			if started++; started <= workers {
				group.Go(func() error {
					for piece := range queue {
						if err := do(ctx, piece); err != nil {
							return err
						}
					}
					return nil
				})
			}
			select {
			case queue <- piece:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	return group.Wait()
}

// runs groups neighbours that belong together.
func runs[T any](values iter.Seq2[T, error], together func(a, b T) bool) iter.Seq2[[]T, error] {
	return func(yield func([]T, error) bool) {
		var run []T
		for value, err := range values {
			if err != nil {
				yield(nil, err)
				return
			}
			if len(run) > 0 && !together(run[0], value) {
				if !yield(run, nil) {
					return
				}
				run = nil
			}
			run = append(run, value)
		}
		if len(run) > 0 {
			yield(run, nil)
		}
	}
}

// An ownerState is shared by the workers on one owner's apps during one pass.
type ownerState struct {
	ref apigee.OwnerRef

	looked sync.Once
	seen   seenOwner
	plan   ownerPlan
	err    error

	// claimed is set by the first app that needs the owner's plan.
	claimed atomic.Bool
	settled sync.Once
	// failure is why the owner could not be settled, and fatal why the job cannot go on.
	failure *sources.Problem
	fatal   error

	doubts    atomic.Int32
	listed    sync.Once
	listWhole bool
	listErr   error
}

// A stagedApp is one app's rows.
type stagedApp struct {
	owner *ownerState
	rows  []row
}

// apps yields the apps for which take is true, starting with the one whose first row is at from.
func (s *stage) apps(ctx context.Context, from int, take func([]row) bool) iter.Seq2[stagedApp, error] {
	sameApp := func(a, b row) bool { return a.owner != "" && a.owner == b.owner && a.kind == b.kind && a.app == b.app }
	return func(yield func(stagedApp, error) bool) {
		var owner *ownerState
		for rows, err := range runs(s.rows(ctx, from), sameApp) {
			if err != nil {
				yield(stagedApp{}, err)
				return
			}
			if take != nil && !take(rows) {
				continue
			}
			if ref := (apigee.OwnerRef{Kind: sources.OwnerKind(rows[0].kind), Name: rows[0].owner}); owner == nil || owner.ref != ref {
				owner = &ownerState{ref: ref}
			}
			if !yield(stagedApp{owner, rows}, nil) {
				return
			}
		}
	}
}

// wanted opens an app's rows, and reports whether any is valid.
func (s *stage) wanted(app stagedApp) (want wantedApp, valid bool, err error) {
	want = wantedApp{ref: apigee.AppRef{Owner: app.owner.ref, Name: app.rows[0].app}, keys: make([]entry, len(app.rows))}
	for i, r := range app.rows {
		if want.keys[i], err = s.entry(r); err != nil {
			return want, false, err
		}
		if r.valid && !valid {
			want.owner, want.app, valid = want.keys[i].Owner, want.keys[i].App, true
		}
	}
	return want, valid, nil
}
