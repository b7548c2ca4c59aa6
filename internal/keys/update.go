package keys

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// An update is one call that sets a key's attributes and scopes to those of key, and attaches products.
type update struct {
	key        apigee.Key
	products   []string
	scopesOnly bool
}

func (u update) isDone(read *apigee.Key) bool {
	return read != nil && maps.Equal(read.Attributes, u.key.Attributes) && slices.Equal(distinct(read.Scopes), u.key.Scopes) &&
		!slices.ContainsFunc(u.products, func(product string) bool { return read.Grant(product) == "" })
}

// update sends u. Apigee does not document whether that approves a revoked key.
// Where it would open a product, the app stays revoked until the key is so again.
func (e *Editor) update(ctx context.Context, u update) error {
	if !u.key.Revoked() {
		return e.send(ctx, u)
	}
	held := false
	if len(u.products) > 0 || slices.ContainsFunc(u.key.Products, func(g apigee.Grant) bool { return g.Status == sources.Approved }) {
		var err error
		if held, err = e.holdAppIfNeeded(ctx); err != nil {
			return err
		}
	}
	sendErr := e.send(ctx, u)
	var err error
	if e.key != nil && (e.stale || !e.key.Revoked()) {
		err = e.setRevoked(ctx, true)
	}
	switch {
	case held && err != nil:
		err = fmt.Errorf("%w; the app is left revoked so that this key stays shut: revoke the key, then approve the app in Apigee", err)
	case held:
		err = e.setAppRevoked(ctx, false)
	}
	return errors.Join(sendErr, err)
}

func (e *Editor) send(ctx context.Context, u update) error {
	return e.write(ctx, "updating the key", func() (err error) {
		if u.scopesOnly {
			_, err = e.client.ReplaceKeyScopes(ctx, e.app, u.key)
		} else {
			_, err = e.client.UpdateKey(ctx, e.app, u.key, u.products)
		}
		return err
	}, func() bool { return u.isDone(e.key) })
}

func (e *Editor) holdAppIfNeeded(ctx context.Context) (held bool, err error) {
	app, err := e.loadApp(ctx)
	if err != nil {
		return false, fmt.Errorf("reading the app: %w", err)
	}
	if app.Revoked() {
		return false, nil
	}
	approves, err := e.updateApproves(ctx)
	if err != nil {
		return false, fmt.Errorf("trying on a key without products whether an update leaves it revoked: %w", err)
	}
	if !approves {
		return false, nil
	}
	e.note("In this org an update approves a revoked key, so the app is revoked until the key is revoked again. If this is cut short, revoke the key, then approve the app in Apigee.")
	if err := e.setAppRevoked(ctx, true); err != nil {
		return false, errors.Join(err, e.setAppRevoked(ctx, false))
	}
	return true, nil
}

// updateApproves tries an update on a revoked key without products, which opens
// nothing either way: the key itself if it is bare, or else a throwaway one.
func (e *Editor) updateApproves(ctx context.Context) (approves bool, err error) {
	trial := e
	if len(e.key.Products)+len(e.key.Scopes) > 0 {
		trial = NewEditor(e.client, e.app, Credential{Key: randomValue()}, func(string) {})
		defer func() {
			if trial.key != nil && trial.delete(ctx) != nil {
				e.note(fmt.Sprintf("The throwaway key %s could not be deleted from the app. It has no products, and expires in minutes.", trial.given.Key.Masked()))
			}
		}()
		if err := trial.create(ctx, apigee.NewKey{Lifetime: 5 * time.Minute}); err != nil {
			return false, err
		}
		if err := trial.setRevoked(ctx, true); err != nil {
			return false, err
		}
	}
	// Nothing in the key shows that this update was applied, so only a clear reply will do.
	key, answered := *trial.key, false
	err = trial.write(ctx, "updating the key", func() error {
		_, err := e.client.UpdateKey(ctx, e.app, key, nil)
		answered = err == nil
		return err
	}, func() bool { return answered && trial.key != nil })
	if trial == e && e.key != nil && !e.key.Revoked() {
		return true, errors.Join(err, e.setRevoked(ctx, true))
	}
	return err == nil && !trial.key.Revoked(), err
}

func (e *Editor) setAppRevoked(ctx context.Context, revoked bool) (err error) {
	for try := range maxTries {
		if err = e.client.SetAppRevoked(ctx, e.app, revoked); !errors.Is(err, rest.ErrUnclear) || rest.Sleep(ctx, rest.Backoff(try)) != nil {
			break
		}
	}
	if err != nil {
		verb, _ := verbFor(revoked)
		return fmt.Errorf("%s the app: %w; see in Apigee that the app is approved", verb, err)
	}
	return nil
}

func randomValue() sources.Secret { return sources.NewSecret(rand.Text() + rand.Text()) }
