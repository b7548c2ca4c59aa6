package keys

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// throwawayLifetime bounds what a killed command leaves behind.
const throwawayLifetime = 5 * time.Minute

var errWouldOpen = errors.New("attaching products: in this org that approves a revoked key, " +
	"which would work until it is revoked again. Attach them while the app is revoked, or when the key is to work")

// updateRevoked updates a revoked key without opening it. Some orgs may approve a key when they update it.
// There its products are held: they stay revoked until the key is revoked again. The app is never
// revoked for this, since a command that is killed would leave the app's other keys down.
func (e *Editor) updateRevoked(ctx context.Context, update keyUpdate) error {
	wouldOpen, err := e.wouldOpen(ctx, update)
	if err != nil {
		return err
	}
	if !wouldOpen {
		// Even an update that failed may have approved the key.
		updateErr := e.sendUpdate(ctx, update)
		return errors.Join(updateErr, e.revokeAgain(ctx))
	}
	if len(update.newProducts) > 0 {
		return errWouldOpen // a product cannot be held before it is on the key
	}
	return e.updateUnderHold(ctx, update)
}

func (e *Editor) updateUnderHold(ctx context.Context, update keyUpdate) error {
	held := approvedProducts(update.key)
	howToRelease := "revoke the key, then use keys product approve for: " + formatList(held)
	e.note(e.scrub("In this org an update approves a revoked key, so its products are revoked " +
		"until the key is revoked again. If this is cut short, " + howToRelease))

	updateErr := e.writeProducts(ctx, update.key, held, e.productStatusChange(true))
	if updateErr == nil {
		updateErr = e.sendUpdate(ctx, update)
	}
	revokeErr := e.revokeAgain(ctx)

	// A write in doubt may yet land, and approve the key.
	var releaseErr error
	isShut := revokeErr == nil && !rest.InDoubt(updateErr)
	if isShut {
		releaseErr = e.writeProducts(ctx, update.key, held, e.productStatusChange(false))
	}
	if !isShut || releaseErr != nil {
		return errors.Join(updateErr, revokeErr, releaseErr, errors.New("products may be left revoked: "+howToRelease))
	}
	return updateErr
}

func approvedProducts(key apigee.Key) []string {
	var products []string
	for _, grant := range key.Products {
		if grant.Status == sources.Approved {
			products = append(products, grant.Product)
		}
	}
	return products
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

// wouldOpen reports whether the update would let the key through for a moment. It may write, to find out.
func (e *Editor) wouldOpen(ctx context.Context, update keyUpdate) (bool, error) {
	if len(approvedProducts(update.key)) == 0 && len(update.newProducts) == 0 {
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
	err = throwaway.create(ctx, apigee.NewKey{Lifetime: throwawayLifetime})
	// Without a read that shows it absent, the key may be there.
	mayExist := throwaway.key != nil || throwaway.stale
	if mayExist || rest.InDoubt(err) {
		defer e.deleteThrowaway(ctx, throwaway)
	}
	if err != nil {
		return false, err
	}

	if err := throwaway.setRevoked(ctx, true); err != nil {
		return false, err
	}
	return throwaway.testKey(ctx)
}

func (e *Editor) deleteThrowaway(ctx context.Context, throwaway *Editor) {
	if err := throwaway.delete(ctx); err != nil {
		e.note(fmt.Sprintf("The throwaway key %s could not be deleted for certain, and may still be in the app. "+
			"It has no products, and expires in minutes.", throwaway.given.Key.Masked()))
	}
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
