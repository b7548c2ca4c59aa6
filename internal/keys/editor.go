// Package keys takes one key, its app and a change to make by hand, and gives back
// a Report. Every write is read back, so that what is reported is what the org has.
package keys

import (
	"context"
	"fmt"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/scrub"
	"github.com/keyhaul/keyhaul/sources"
)

// An Editor works on one key, for one command. Its methods return an error if
// nothing was tried; a write that fails is told in the Report.
type Editor struct {
	client *apigee.Client
	app    apigee.AppRef
	given  Credential
	note   func(string)

	// key is the key as last read, or nil if it is not in the app.
	key *apigee.Key
	// stale is set from a write until the key has been read again.
	stale bool
	// createdSecret is the secret that the key was created with, for an org whose reads hide it.
	createdSecret sources.Secret
}

// NewEditor makes no call. note takes remarks for the operator as they arise.
func NewEditor(client *apigee.Client, app apigee.AppRef, given Credential, note func(string)) *Editor {
	return &Editor{client: client, app: app, given: given, note: note}
}

// read refreshes e.key.
func (e *Editor) read(ctx context.Context) error {
	key, err := e.client.Key(ctx, e.app, e.given.Key)
	if err != nil {
		return err
	}
	// A value such as ".." may lead a server to something else, which must not be written to.
	if key != nil && !key.Key.Equal(e.given.Key) {
		key = nil
	}
	e.key = key
	e.stale = false
	return nil
}

// load reads a key that must exist.
func (e *Editor) load(ctx context.Context) error {
	if err := e.read(ctx); err != nil {
		return err
	}
	if e.key == nil {
		if _, err := e.loadApp(ctx); err != nil {
			return err
		}
		return fmt.Errorf("the key %s is not in %s%s", e.given.Key.Masked(), e.describeApp(), e.holderHint(ctx))
	}

	bothKnown := !e.given.Secret.IsZero() && !e.key.Secret.IsZero()
	if bothKnown && !e.given.Secret.Equal(e.key.Secret) {
		e.note("The second line is not this key's secret, and is ignored. " +
			"This command takes one key, and a secret cannot be changed.")
	}
	return nil
}

// loadApp reads an app that must exist, or says which of app, owner and org does not.
func (e *Editor) loadApp(ctx context.Context) (*apigee.App, error) {
	app, err := e.client.App(ctx, e.app)
	if app != nil || err != nil {
		return app, err
	}

	missing := e.describeApp()
	owner, err := e.client.Owner(ctx, e.app.Owner)
	if err != nil {
		return nil, err
	}
	if owner == nil {
		if _, err := e.client.Org(ctx); err != nil {
			return nil, err
		}
		missing = e.describeOwner()
	}
	return nil, fmt.Errorf("%s does not exist; check the name, or create it in Apigee or with apply", missing)
}

// loadProducts makes sure that the products exist, and returns the scopes that they allow.
func (e *Editor) loadProducts(ctx context.Context, names []string) (scopes []string, err error) {
	for _, name := range names {
		product, err := e.client.Product(ctx, name)
		if err != nil {
			return nil, err
		}
		if product == nil || product.Name != name {
			return nil, fmt.Errorf("the org has no product %q; nothing was changed", e.scrub(name))
		}
		scopes = append(scopes, product.Scopes...)
	}
	return scopes, nil
}

// holderHint ends a message with the app that holds the key, if a search finds one.
func (e *Editor) holderHint(ctx context.Context) string {
	holder, _ := e.client.Holder(ctx, e.given.Key) // only a hint, so a failed search is no error
	switch {
	case holder == nil:
		return ""
	case holder.AppGroup != "":
		return fmt.Sprintf("; it is in the app %q of appgroup %q", holder.Name, holder.AppGroup)
	}
	return fmt.Sprintf("; it is in a developer's app named %q", holder.Name)
}

func (e *Editor) describeOwner() string {
	return fmt.Sprintf("the %s %q", e.app.Owner.Kind, e.scrub(e.app.Owner.Name))
}

func (e *Editor) describeApp() string {
	return fmt.Sprintf("the app %q of %s", e.scrub(e.app.Name), e.describeOwner())
}

// scrub takes the key and its secret out of text, such as an attribute that repeats one of them.
func (e *Editor) scrub(text string) string {
	if e.key != nil {
		text = scrub.Known(text, e.key.Secret)
	}
	return scrub.Known(text, e.given.Key, e.given.Secret, e.createdSecret)
}
