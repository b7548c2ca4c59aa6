package keys

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
)

// A Patch says what to change on a key. All that it does not name is kept.
type Patch struct {
	AddProducts      []string
	SetAttributes    map[string]string
	RemoveAttributes []string
	AddScopes        []string
	RemoveScopes     []string
	// ReplaceScopes makes AddScopes the key's only scopes.
	ReplaceScopes bool
}

// Update applies the patch in one call.
func (e *Editor) Update(ctx context.Context, patch Patch) (Report, error) {
	if err := e.load(ctx); err != nil {
		return Report{}, err
	}
	update, err := patch.updateFor(*e.key)
	if err != nil {
		return Report{}, fmt.Errorf("%s; nothing was changed", e.scrub(err.Error()))
	}
	if update.isDone(e.key) {
		return e.reportUnchanged(), nil
	}
	if _, err := e.loadProducts(ctx, update.newProducts); err != nil {
		return Report{}, err
	}
	return e.change(ctx, Updated, "The key is updated.", func(ctx context.Context) error {
		return e.update(ctx, update)
	})
}

func (p Patch) updateFor(key apigee.Key) (keyUpdate, error) {
	attributes, err := p.attributesFrom(key.Attributes)
	if err != nil {
		return keyUpdate{}, err
	}
	scopes, err := p.scopesFrom(key.Scopes)
	if err != nil {
		return keyUpdate{}, err
	}
	// Adding a product again might reset its status.
	newProducts := slices.DeleteFunc(distinct(p.AddProducts), func(product string) bool {
		return key.Grant(product) != ""
	})

	key.Attributes = attributes
	key.Scopes = scopes
	return keyUpdate{key: key, newProducts: newProducts, scopesOnly: p.ReplaceScopes}, nil
}

func (p Patch) attributesFrom(current apigee.Attributes) (apigee.Attributes, error) {
	attributes := apigee.Attributes{}
	maps.Copy(attributes, current)
	for _, name := range p.RemoveAttributes {
		if _, has := current[name]; !has {
			return nil, fmt.Errorf("the key has no attribute %q", name)
		}
		delete(attributes, name)
	}
	maps.Copy(attributes, p.SetAttributes)
	return attributes, nil
}

func (p Patch) scopesFrom(current []string) ([]string, error) {
	for _, scope := range p.RemoveScopes {
		if !slices.Contains(current, scope) {
			return nil, fmt.Errorf("the key has no scope %q", scope)
		}
	}
	if p.ReplaceScopes {
		return distinct(p.AddScopes), nil
	}
	kept := slices.DeleteFunc(slices.Clone(current), func(scope string) bool {
		return slices.Contains(p.RemoveScopes, scope)
	})
	return distinct(append(kept, p.AddScopes...)), nil
}

// A keyUpdate is one call that sets a key's attributes and scopes to those of key, and attaches products.
type keyUpdate struct {
	key         apigee.Key
	newProducts []string
	scopesOnly  bool
}

func (u keyUpdate) isDone(read *apigee.Key) bool {
	if read == nil {
		return false
	}
	for _, product := range u.newProducts {
		if read.Grant(product) == "" {
			return false
		}
	}
	return maps.Equal(read.Attributes, u.key.Attributes) && slices.Equal(distinct(read.Scopes), u.key.Scopes)
}

// update sends the update, and leaves the key's status as it was.
func (e *Editor) update(ctx context.Context, update keyUpdate) error {
	if update.key.Revoked() {
		return e.updateRevoked(ctx, update)
	}
	return e.sendUpdate(ctx, update)
}

func (e *Editor) sendUpdate(ctx context.Context, update keyUpdate) error {
	return e.writeAndReadBack(ctx, keyWrite{
		what: "updating the key",
		call: func() (err error) {
			if update.scopesOnly {
				_, err = e.client.ReplaceKeyScopes(ctx, e.app, update.key)
			} else {
				_, err = e.client.UpdateKey(ctx, e.app, update.key, update.newProducts)
			}
			return err
		},
		isDone: update.isDone,
	})
}
