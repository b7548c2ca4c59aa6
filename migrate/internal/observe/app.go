package observe

import (
	"context"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
)

// ListedApp is what the org-wide list showed of an app, or nil. It makes no call. The
// list may hide revoked apps and keys: what it shows exists, but what it lacks may too.
func (o *Owner) ListedApp(name string) (*apigee.App, error) {
	return o.observer.cache.listedApp(idInList(o.ref, o.owner), name)
}

// ListCoversWantedKeys reports whether the survey read the org-wide list to its end, or until it had shown every wanted key.
func (o *Observer) ListCoversWantedKeys() bool { return o.listCoversWantedKeys }

// Once so many of one owner's apps have been asked for, a list of all its apps may take fewer calls.
const worthListing = 3

// ReadApp returns an app with all its keys, or nil if there is none.
func (o *Owner) ReadApp(ctx context.Context, name string) (*apigee.App, error) {
	if o.appReads.Add(1) < worthListing {
		return o.readAndKeepApp(ctx, name)
	}

	o.listOnce.Do(func() { o.listedApps, o.listErr = o.listApps(ctx) })
	if o.listErr != nil && !apigee.IsItemError(o.listErr) {
		return nil, o.listErr
	}
	app, err := o.observer.cache.ownedApp(o.app(name))
	if err != nil {
		return nil, err
	}
	if app != nil || o.listedApps {
		return app, nil
	}
	return o.readAndKeepApp(ctx, name)
}

func (o *Owner) readAndKeepApp(ctx context.Context, name string) (*apigee.App, error) {
	app, err := o.observer.org.App(ctx, o.app(name))
	if app == nil {
		return nil, err
	}
	return app, o.observer.cache.addOwnedApp(o.ref, *app)
}

// KnownApp is the app as this pass last saw it, or nil. It makes no call.
func (o *Owner) KnownApp(name string) (*apigee.App, error) {
	app, err := o.observer.cache.ownedApp(o.app(name))
	if app != nil || err != nil {
		return app, err
	}
	return o.ListedApp(name)
}

// listApps caches the owner's apps, if enough of them are wanted, and reports whether it has them all.
func (o *Owner) listApps(ctx context.Context) (ended bool, err error) {
	wanted, err := o.observer.stage.CountApps(o.ref)
	if err != nil || wanted <= 2*worthListing {
		return false, err
	}
	return readPages(o.observer.org.AppsOf(ctx, o.ref), wanted/2, func(app apigee.App) error {
		return o.observer.cache.addOwnedApp(o.ref, app)
	})
}

// ReadAppWithKeys reads an app. One that has just been created can show no key
// for a moment, so one that shows none is read again, at most rereads times.
func ReadAppWithKeys(ctx context.Context, org Reader, ref apigee.AppRef, rereads int) (*apigee.App, error) {
	for attempt := 0; ; attempt++ {
		app, err := org.App(ctx, ref)
		if err != nil {
			return nil, err
		}
		showsNoKey := app != nil && len(app.Keys) == 0
		if !showsNoKey || attempt == rereads {
			return app, nil
		}
		if err := rest.Sleep(ctx, rest.Backoff(attempt)); err != nil {
			return nil, err
		}
	}
}
