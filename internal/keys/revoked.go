package keys

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/sources"
)

// throwawayLifetime bounds what a killed command leaves behind.
const throwawayLifetime = 5 * time.Minute

// updateRevoked updates a revoked key without opening it. Some orgs may approve a key when they update it.
// Where that would open a product, the app is held: it stays revoked until the key is revoked again.
func (e *Editor) updateRevoked(ctx context.Context, update keyUpdate) error {
	held, err := e.needsHold(ctx, update)
	if err != nil {
		return err
	}
	if held {
		if err := e.holdApp(ctx); err != nil {
			return err
		}
	}

	// Even an update that failed may have approved the key.
	updateErr := e.sendUpdate(ctx, update)
	revokeErr := e.revokeAgain(ctx)
	if !held {
		return errors.Join(updateErr, revokeErr)
	}

	if revokeErr != nil {
		return errors.Join(updateErr, fmt.Errorf("%w; the app is left revoked so that this key stays shut: "+
			"revoke the key, then approve the app in Apigee", revokeErr))
	}
	releaseErr := e.setAppRevoked(ctx, false)
	return errors.Join(updateErr, releaseErr)
}

// revokeAgain revokes the key, unless a fresh read shows it revoked or gone.
func (e *Editor) revokeAgain(ctx context.Context) error {
	if e.key == nil {
		return nil
	}
	if e.key.Revoked() && !e.stale {
		return nil
	}
	return e.setRevoked(ctx, true)
}

// needsHold reports whether the update would let the key through for a moment. It may write, to find out.
func (e *Editor) needsHold(ctx context.Context, update keyUpdate) (bool, error) {
	hasApprovedProduct := slices.ContainsFunc(update.key.Products, func(grant apigee.Grant) bool {
		return grant.Status == sources.Approved
	})
	if !hasApprovedProduct && len(update.newProducts) == 0 {
		return false, nil
	}

	app, err := e.loadApp(ctx)
	if err != nil {
		return false, fmt.Errorf("reading the app: %w", err)
	}
	if app.Revoked() {
		return false, nil
	}

	approves, err := e.runUpdateTest(ctx)
	if err != nil {
		return false, fmt.Errorf("trying on a key without products whether an update leaves it revoked: %w", err)
	}
	return approves, nil
}

func (e *Editor) holdApp(ctx context.Context) error {
	e.note("In this org an update approves a revoked key, so the app is revoked until the key is revoked again. " +
		"If this is cut short, revoke the key, then approve the app in Apigee.")
	holdErr := e.setAppRevoked(ctx, true)
	if holdErr == nil {
		return nil
	}
	// The app may be revoked all the same, and its other keys would stay down.
	releaseErr := e.setAppRevoked(ctx, false)
	return errors.Join(holdErr, releaseErr)
}

func (e *Editor) setAppRevoked(ctx context.Context, revoked bool) error {
	loop := write.Loop{
		Write: func() error { return e.client.SetAppRevoked(ctx, e.app, revoked) },
		Retry: write.UpTo(ctx, maxTries),
	}
	if err := loop.Run(); err != nil {
		return fmt.Errorf("%s the app: %w; see in Apigee that the app is approved", verbFor(revoked), err)
	}
	return nil
}

// runUpdateTest makes the update test on the key itself if that opens nothing and loses nothing,
// or else on a throwaway key.
func (e *Editor) runUpdateTest(ctx context.Context) (approves bool, err error) {
	if len(e.key.Products) > 0 || len(e.key.Scopes) > 0 {
		return e.testThrowawayKey(ctx)
	}

	approves, err = e.testKey(ctx)
	if e.key != nil && !e.key.Revoked() {
		revokeErr := e.setRevoked(ctx, true)
		err = errors.Join(err, revokeErr)
	}
	return approves, err
}

// testThrowawayKey gives the throwaway key an Editor of its own, so that each write to it is read back like any other.
func (e *Editor) testThrowawayKey(ctx context.Context) (approves bool, err error) {
	throwaway := NewEditor(e.client, e.app, Credential{Key: randomValue()}, func(string) {})
	defer func() {
		if throwaway.key == nil {
			return
		}
		if err := throwaway.delete(ctx); err != nil {
			e.note(fmt.Sprintf("The throwaway key %s could not be deleted from the app. "+
				"It has no products, and expires in minutes.", throwaway.given.Key.Masked()))
		}
	}()

	if err := throwaway.create(ctx, apigee.NewKey{Lifetime: throwawayLifetime}); err != nil {
		return false, err
	}
	if err := throwaway.setRevoked(ctx, true); err != nil {
		return false, err
	}
	return throwaway.testKey(ctx)
}

// testKey makes the update test on the Editor's key, which must be revoked and have no products.
func (e *Editor) testKey(ctx context.Context) (approves bool, err error) {
	test := write.UpdateTest{Client: e.client, App: e.app}
	return test.OnKeyReadBack(ctx, *e.key, func(update func() error) (*apigee.Key, error) {
		// Nothing in the key shows that this update was applied, so only a good reply will do.
		var updateErr error
		err := e.writeAndReadBack(ctx, keyWrite{
			what: "updating the key",
			call: func() error {
				updateErr = update()
				return updateErr
			},
			isDone: func(read *apigee.Key) bool { return updateErr == nil && read != nil },
		})
		return e.key, err
	})
}
