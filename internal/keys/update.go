package keys

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/sources"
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
	// MayClearScopes allows taking the last scope away, which gives the key all those of its products.
	MayClearScopes bool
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
	clearsScopes := len(scopes) == 0 && len(key.Scopes) > 0
	if clearsScopes && !p.MayClearScopes {
		return keyUpdate{}, errors.New("a key with no scopes gets every scope of its products, " +
			"so taking the last one away can widen its access; to do that all the same, pass --on-conflict overwrite")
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
	kept := without(current, p.RemoveScopes)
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
		isDone:  update.isDone,
		explain: func(read *apigee.Key) error { return e.explainKeptScopes(update, read) },
	})
}

// explainKeptScopes gives an error if the org has added the update's scopes to the key's old ones.
func (e *Editor) explainKeptScopes(update keyUpdate, read *apigee.Key) error {
	if read == nil || e.app.Owner.Kind != sources.AppGroup {
		return nil
	}
	kept := without(read.Scopes, update.key.Scopes)
	missing := without(update.key.Scopes, read.Scopes)
	if len(kept) == 0 || len(missing) > 0 {
		return nil
	}
	return fmt.Errorf("the key still has the scopes %s: hybrid before 1.14.3, and 1.15.0, only add to the scopes "+
		"of an AppGroup's key; upgrade it, or delete the key and create it again", formatList(kept))
}

// without returns those of the names that are not among others.
func without(names, others []string) []string {
	return slices.DeleteFunc(distinct(names), func(name string) bool { return slices.Contains(others, name) })
}
