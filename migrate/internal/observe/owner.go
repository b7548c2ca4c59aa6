package observe

import (
	"context"
	"math"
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
	observed model.ObservedOwner
	readErr  error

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
		if assumeAbsent {
			return
		}
		owner, err := o.observer.surveyedOwner(ctx, o.ref)
		if err != nil {
			o.readErr = err
			return
		}
		o.observed, o.readErr = o.complete(ctx, want, owner)
	})
	return o.observed, o.readErr
}

// Reread returns the owner as the org has it now, whatever was seen before.
func (o *Owner) Reread(ctx context.Context, want sources.Owner) (model.ObservedOwner, error) {
	owner, err := o.observer.org.Owner(ctx, o.ref)
	if err != nil {
		return model.ObservedOwner{}, err
	}
	return o.complete(ctx, want, owner)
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

// complete finds out, if the source switches the owner off, whether that would stop a key that it does not list.
func (o *Owner) complete(ctx context.Context, want sources.Owner, owner *apigee.Owner) (model.ObservedOwner, error) {
	observed := model.ObservedOwner{Owner: owner}
	isActive := owner != nil && !owner.Inactive()
	if !isActive || !want.Inactive {
		return observed, nil
	}

	_, err := readPages(o.observer.org.AppsOf(ctx, o.ref), math.MaxInt, func(app apigee.App) error {
		for _, key := range app.Keys {
			isListed, err := o.observer.stage.HasKeyIn(o.app(app.Name), o.observer.hasher.Key(key.Key))
			if err != nil {
				return err
			}
			if !isListed && !key.IsGenerated(app) {
				observed.HasKeysNotInSource = true
			}
		}
		return nil
	})
	return observed, err
}

func (o *Owner) app(name string) apigee.AppRef { return apigee.AppRef{Owner: o.ref, Name: name} }
