package observe

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/sources"
)

// An Owner reads one owner, once, and its apps. The workers on those apps share it.
type Owner struct {
	observer *Observer
	ref      apigee.OwnerRef

	readOnce sync.Once
	// owner is nil if there is none.
	owner   *apigee.Owner
	readErr error

	sharedOnce sync.Once
	isShared   bool
	sharedErr  error

	appReads   atomic.Int32
	listOnce   sync.Once
	listedApps bool
	listErr    error
}

// Owner makes no call.
func (o *Observer) Owner(ref apigee.OwnerRef) *Owner { return &Owner{observer: o, ref: ref} }

// Observe returns the owner as the org has it, and the same to each later caller. It comes
// before the other methods. assumeAbsent saves the read for an owner that is known not to exist.
func (o *Owner) Observe(ctx context.Context, want sources.Owner, assumeAbsent bool) (model.ObservedOwner, error) {
	o.readOnce.Do(func() {
		if !assumeAbsent {
			o.owner, o.readErr = o.observer.surveyedOwner(ctx, o.ref)
		}
	})
	if o.readErr != nil || !isToBeSwitchedOff(o.owner, want) {
		return model.ObservedOwner{Owner: o.owner}, o.readErr
	}
	o.sharedOnce.Do(func() { o.isShared, o.sharedErr = o.findOthersKeys(ctx) })
	return model.ObservedOwner{Owner: o.owner, IsShared: o.isShared}, o.sharedErr
}

// Reread returns the owner as the org has it now. Whether it is shared is taken from before, if that is known.
func (o *Owner) Reread(ctx context.Context, want sources.Owner, before model.ObservedOwner) (model.ObservedOwner, error) {
	owner, err := o.observer.org.Owner(ctx, o.ref)
	observed := model.ObservedOwner{Owner: owner, IsShared: before.IsShared}
	if err != nil || isToBeSwitchedOff(before.Owner, want) {
		return observed, err
	}
	if isToBeSwitchedOff(owner, want) {
		observed.IsShared, err = o.findOthersKeys(ctx)
	}
	return observed, err
}

// Invalidate makes the next Owner for this ref read it anew. It is for an owner that the job has written to.
func (o *Owner) Invalidate() error {
	o.observer.absentOwners.Delete(o.ref)
	return o.observer.cache.addOwner(o.ref, &apigee.Owner{})
}

func isToBeSwitchedOff(owner *apigee.Owner, want sources.Owner) bool {
	isActive := owner != nil && !owner.Inactive()
	return isActive && want.Inactive
}

// surveyedOwner makes a call only if the survey neither has the owner nor proves it absent.
func (o *Observer) surveyedOwner(ctx context.Context, ref apigee.OwnerRef) (*apigee.Owner, error) {
	owner, isListed, err := o.cache.owner(ref)
	if err != nil || owner != nil {
		return owner, err
	}
	_, readAsAbsent := o.absentOwners.Load(ref)
	missingFromFullList := !isListed && o.listedAllOwners[ref.Kind].Load()
	if readAsAbsent || missingFromFullList {
		return nil, nil
	}

	owner, err = o.org.Owner(ctx, ref)
	if owner == nil {
		return nil, err
	}
	return owner, o.cache.addOwner(ref, owner)
}

// findOthersKeys reports whether switching the owner off would stop a key that the source does not list under it.
func (o *Owner) findOthersKeys(ctx context.Context) (found bool, err error) {
	observer, now := o.observer, o.observer.org.Now()
	consider := func(app apigee.App) error {
		for _, key := range app.Keys {
			if app.Revoked() || !model.IsLive(key, now) {
				continue
			}
			isListed, err := observer.stage.HasKeyIn(o.app(app.Name), observer.hasher.Key(key.Key))
			if err != nil {
				return err
			}
			found = found || !isListed
		}
		return nil
	}

	id := idInList(o.ref, o.owner)
	if !observer.hasAllLiveKeys || id == "" {
		err = observer.org.AppsOf(ctx, o.ref).ForEach(consider)
		return found, err
	}
	apps, err := observer.cache.listedAppsOf(id)
	if err != nil {
		return false, err
	}
	for _, app := range apps {
		if err := consider(app); err != nil {
			return false, err
		}
	}
	return found, nil
}

func (o *Owner) app(name string) apigee.AppRef { return apigee.AppRef{Owner: o.ref, Name: name} }
