// Package keys reads and changes one key by hand. Every write is read back,
// so that what is reported is what the org has.
package keys

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

const maxTries = 4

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
	// created is the secret that the key was created with, for an org whose reads hide it.
	created sources.Secret
}

// NewEditor makes no call. note takes remarks for the operator as they arise.
func NewEditor(client *apigee.Client, app apigee.AppRef, given Credential, note func(string)) *Editor {
	return &Editor{client: client, app: app, given: given, note: note}
}

// Place names the app that holds a key.
func Place(developer, appGroup, app string) (apigee.AppRef, error) {
	owner := apigee.OwnerRef{Kind: sources.AppGroup, Name: appGroup}
	switch {
	case (developer == "") == (appGroup == ""):
		return apigee.AppRef{}, errors.New("name the key's owner with either --developer or --appgroup")
	case developer != "" && !strings.Contains(developer, "@"):
		return apigee.AppRef{}, errors.New("--developer takes an e-mail; for an AppGroup, use --appgroup")
	case developer != "":
		owner = apigee.OwnerRef{Kind: sources.Developer, Name: strings.ToLower(strings.TrimSpace(developer))}
	}
	// As a path segment, a name of dots alone would point elsewhere.
	if strings.Trim(app, ".") == "" || strings.Trim(owner.Name, ".") == "" {
		return apigee.AppRef{}, errors.New("name the key's app with --app; no name may be empty or dots alone")
	}
	return apigee.AppRef{Owner: owner, Name: app}, nil
}

func (e *Editor) describeOwner() string {
	return fmt.Sprintf("the %s %q", e.app.Owner.Kind, e.scrub(e.app.Owner.Name))
}

func (e *Editor) describeApp() string {
	return fmt.Sprintf("the app %q of %s", e.scrub(e.app.Name), e.describeOwner())
}

func (e *Editor) read(ctx context.Context) error {
	key, err := e.client.Key(ctx, e.app, e.given.Key)
	if err != nil {
		return err
	}
	// A value such as ".." may lead a server to something else, which must not be written to.
	if key != nil && !key.Key.Equal(e.given.Key) {
		key = nil
	}
	e.key, e.stale = key, false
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
		return fmt.Errorf("the key %s is not in %s%s", e.given.Key.Masked(), e.describeApp(), e.elsewhere(ctx))
	}
	if !e.given.Secret.IsZero() && !e.key.Secret.IsZero() && !e.given.Secret.Equal(e.key.Secret) {
		e.note("The second line is not this key's secret, and is ignored. This command takes one key, and a secret cannot be changed.")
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
	if owner, err := e.client.Owner(ctx, e.app.Owner); owner == nil && err == nil {
		if _, err := e.client.Org(ctx); err != nil {
			return nil, err
		}
		missing = e.describeOwner()
	}
	return nil, fmt.Errorf("%s does not exist; check the name, or create it in Apigee or with apply", missing)
}

// elsewhere names the app that holds the key, if a search finds one.
func (e *Editor) elsewhere(ctx context.Context) string {
	holder, _ := e.client.Holder(ctx, e.given.Key) // only a hint, so a failed search is no error
	switch {
	case holder == nil:
		return ""
	case holder.AppGroup != "":
		return fmt.Sprintf("; it is in the app %q of appgroup %q", holder.Name, holder.AppGroup)
	}
	return fmt.Sprintf("; it is in a developer's app named %q", holder.Name)
}

// write makes a call that is safe to repeat until a read shows that it is done.
func (e *Editor) write(ctx context.Context, what string, call func() error, done func() bool) error {
	for try := 1; ; try++ {
		e.stale = true
		err := call()
		if readErr := e.read(ctx); readErr != nil {
			return fmt.Errorf("%s: %w", what, errors.Join(err, fmt.Errorf("reading it back: %w", readErr)))
		}
		switch {
		case done():
			if err != nil {
				e.note(fmt.Sprintf("There was no clear answer to %s, but the key was read back and shows that it is done.", what))
			}
			return nil
		case err == nil:
			err = fmt.Errorf("%w: Apigee accepted the call, but the key does not show it", rest.ErrUnclear)
		}
		if try == maxTries || !errors.Is(err, rest.ErrUnclear) {
			return fmt.Errorf("%s: %w", what, err)
		}
		if err := rest.Sleep(ctx, rest.Backoff(try-1)); err != nil {
			return err
		}
	}
}

// change runs writes to their end even after an interrupt, since one may have
// to be taken back by the next, and reports how they went.
func (e *Editor) change(ctx context.Context, outcome Outcome, message string, writes func(context.Context) error) (Report, error) {
	if err := ctx.Err(); err != nil {
		return Report{}, err
	}
	err := writes(context.WithoutCancel(ctx))
	if err == nil {
		return e.report(outcome, "", message), nil
	}
	code, state := sources.Reason(reason.Refused), "The key is as shown."
	if e.stale || errors.Is(err, rest.ErrUnclear) {
		code = reason.Unconfirmed
	}
	if e.stale {
		state = "The key's state is not known; look at it with keyhaul keys get."
	} else if e.key == nil {
		state = "The key is not in the app."
	}
	return e.report(Failed, code, fmt.Sprintf("Failed at %s. %s", strings.ReplaceAll(strings.TrimSuffix(err.Error(), "."), "\n", "; "), state)), nil
}
