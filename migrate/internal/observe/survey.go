package observe

import (
	"context"
	"errors"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
)

// Up to this many things are read one by one, with no listing.
const fewReads = 10

// A Scope says what a survey is for.
type Scope struct {
	// UnsavedOnly leaves out the keys that a resumed job's checkpoint tells of.
	UnsavedOnly bool
	// FindHolders is set if the pass will ask which other apps hold the keys. Then even a few keys are worth a listing.
	FindHolders bool
}

// Survey reads the org in bulk.
//
// A page tells of up to 1,000 things, but the org's size is unknown and may
// dwarf the job. So each listing gets a budget in proportion to the single reads
// that it would save, and is dropped when that is spent.
func (o *Observer) Survey(ctx context.Context, scope Scope) error {
	if err := o.cache.reset(); err != nil {
		return err
	}
	if err := o.stage.PublishWanted(scope.UnsavedOnly); err != nil {
		return err
	}
	keys, err := o.cache.file.Count(`SELECT count(*) FROM wanted_by_owner`)
	if err != nil || keys == 0 {
		return err
	}

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return o.surveyOwners(ctx, sources.Developer) })
	group.Go(func() error { return o.surveyOwners(ctx, sources.AppGroup) })
	if keys > fewReads || scope.FindHolders {
		group.Go(func() error { return o.surveyApps(ctx, keys) })
	}
	return group.Wait()
}

func (o *Observer) surveyOwners(ctx context.Context, kind sources.OwnerKind) error {
	wanted, err := o.cache.file.Count(`SELECT count(DISTINCT owner) FROM wanted_by_owner WHERE kind = ?`, string(kind))
	if err != nil || wanted == 0 {
		return err
	}
	if wanted <= fewReads {
		return o.readOwners(ctx, kind)
	}

	// An owner that is listed by name alone is read when its apps have their turn.
	expandNone := func(apigee.OwnerRef) bool { return false }
	early := &earlyEnd{wanted: wanted, anyUnseen: func() (bool, error) { return o.cache.lacksWantedOwner(kind) }}
	listing := until(o.org.Owners(ctx, kind, expandNone), early.isReached)
	ended, err := readPages(listing, wanted/2, func(owner apigee.Owner) error {
		early.shown++
		return o.cache.addOwner(owner.Ref(kind), &owner)
	})
	o.listedAllOwners[kind].Store(ended && !early.reached)
	return err
}

// readOwners reads a few owners while the listings run. One that fails is left for its apps' turn.
func (o *Observer) readOwners(ctx context.Context, kind sources.OwnerKind) error {
	var names []string
	var name string
	query := `SELECT DISTINCT owner FROM wanted_by_owner WHERE kind = ?`
	err := o.cache.file.Lookup(query, []any{string(kind)}, []any{&name}, func() error {
		names = append(names, name)
		return nil
	})
	if err != nil {
		return err
	}

	group, ctx := errgroup.WithContext(ctx)
	for _, name := range names {
		group.Go(func() error {
			ref := apigee.OwnerRef{Kind: kind, Name: name}
			owner, err := o.org.Owner(ctx, ref)
			switch {
			case apigee.IsItemError(err):
				return nil
			case err != nil:
				return err
			case owner == nil:
				o.absentOwners.Store(ref, true)
				return nil
			}
			return o.cache.addOwner(ref, owner)
		})
	}
	return group.Wait()
}

// surveyApps reads the org-wide list. Its first view has the approved apps and keys.
// The others, for what is revoked, are read only if a wanted key has not been seen by then.
func (o *Observer) surveyApps(ctx context.Context, keys int) error {
	budget := max(1, keys/8)
	early := &earlyEnd{wanted: keys, anyUnseen: o.cache.lacksWantedKey}
	live := o.org.Apps(ctx, apigee.Views[0])
	// The whole list also shows which owners are shared, which saves a listing for each that is to be switched off.
	if !o.stage.HasInactiveOwner {
		live = until(live, early.isReached)
	}
	ended, err := readApps(live, budget, func(app apigee.App) error {
		early.shown += len(app.Keys)
		return o.cache.addListedApp(app)
	})
	if err != nil {
		return err
	}
	o.listWasCutShort = !ended
	if err := o.cache.indexApps(); err != nil || !ended {
		return err
	}
	o.hasAllLiveKeys = !early.reached

	anyUnseen, err := o.cache.lacksWantedKey()
	if err != nil {
		return err
	}
	if anyUnseen {
		ended, err = o.readOtherViews(ctx, budget)
	}
	o.listCoversWantedKeys = ended
	return err
}

func (o *Observer) readOtherViews(ctx context.Context, budget int) (allEnded bool, err error) {
	var anyCutShort atomic.Bool
	group, ctx := errgroup.WithContext(ctx)
	for _, view := range apigee.Views[1:] {
		group.Go(func() error {
			ended, err := readApps(o.org.Apps(ctx, view), budget, o.cache.addListedApp)
			if !ended {
				anyCutShort.Store(true)
			}
			return err
		})
	}
	err = group.Wait()
	return !anyCutShort.Load(), err
}

// readApps is readPages for the org-wide list, which an org may not have.
func readApps(view apigee.Pages[apigee.App], budget int, keep func(apigee.App) error) (ended bool, err error) {
	ended, err = readPages(view, budget, keep)
	if errors.Is(err, apigee.ErrNoAppList) {
		return false, nil
	}
	return ended, err
}
