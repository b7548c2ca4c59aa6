package doctor

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// keyLifetime bounds what a killed run leaves behind.
const keyLifetime = 10 * time.Minute

// A trial is one probe's work, in apps of its own. After the first error its
// methods do nothing and return zero values, and the probe's answer is dropped.
type trial struct {
	ctx    context.Context
	client *apigee.Client
	owner  apigee.OwnerRef
	report *Report
	err    error
}

// do makes a call that is safe to repeat.
func (t *trial) do(call func() error) {
	if t.err == nil {
		t.err = insist(t.ctx, call)
	}
}

// refuses is do for a call that Apigee may say no to.
func (t *trial) refuses(call func() error) (isRefused bool) {
	t.do(func() error {
		err := call()
		switch rest.Status(err) {
		case http.StatusBadRequest, http.StatusConflict, http.StatusPreconditionFailed, http.StatusUnprocessableEntity:
			if isRefused = !errors.Is(err, rest.ErrUnclear); isRefused {
				return nil
			}
		}
		return err
	})
	return isRefused
}

// require ends the trial if what it builds on is not so.
func (t *trial) require(condition bool, otherwise string) {
	if t.err == nil && !condition {
		t.err = errors.New(otherwise)
	}
}

// await repeats a read for up to ten seconds, until it shows what was written.
func (t *trial) await(shows func() bool) bool {
	for deadline := time.Now().Add(10 * time.Second); !shows(); {
		if t.err != nil || time.Now().After(deadline) {
			return false
		}
		t.err = rest.Sleep(t.ctx, 200*time.Millisecond)
	}
	return true
}

// send makes a call that the client would not make. A nil body makes it an action.
func (t *trial) send(method, path string, query url.Values, body, reply any, hide ...sources.Secret) error {
	req := rest.Request{Method: method, Path: path, Query: query, Hide: hide}
	if body != nil {
		req.Body = func() (any, error) { return body, nil }
	}
	return t.client.JSON(t.ctx, req, reply)
}

func (t *trial) ownerPath() string {
	if t.owner.Kind == sources.AppGroup {
		return rest.Path("appgroups", t.owner.Name)
	}
	return rest.Path("developers", t.owner.Name)
}

func (t *trial) appPath(app apigee.App, below ...string) string {
	return t.ownerPath() + rest.Path("apps", app.Name) + rest.Path(below...)
}

func (t *trial) ref(app apigee.App) apigee.AppRef {
	return apigee.AppRef{Owner: t.owner, Name: app.Name}
}

// createApp takes a new name each time, so that it can be repeated.
func (t *trial) createApp(suffix string, attributes apigee.Attributes) (apigee.App, error) {
	app := apigee.App{Name: appPrefix + randomWord() + suffix, Attributes: attributes}
	created, err := t.client.CreateApp(t.ctx, t.ref(app), app)
	created.Name = app.Name
	return created, err
}

func (t *trial) newApp() (app apigee.App) {
	t.do(func() (err error) {
		app, err = t.createApp("", nil)
		return err
	})
	return app
}

func (t *trial) readApp(app apigee.App) apigee.App {
	return read(t, "app", func() (*apigee.App, error) { return t.client.App(t.ctx, t.ref(app)) })
}

func (t *trial) revokeApp(app apigee.App) {
	t.do(func() error { return t.client.SetAppRevoked(t.ctx, t.ref(app), true) })
	t.require(t.readApp(app).Revoked(), "an app that was revoked does not show it")
}

func read[T any](t *trial, what string, get func() (*T, error)) T {
	var found *T
	t.do(func() (err error) {
		found, err = get()
		return err
	})
	t.require(found != nil, "a throwaway "+what+" has gone; is another doctor --write running?")
	return *cmp.Or(found, new(T))
}

// A keyBody is a key as any call might send it.
type keyBody struct {
	Key        string            `json:"consumerKey,omitempty"`
	Secret     string            `json:"consumerSecret,omitempty"`
	Lifetime   string            `json:"expiresInSeconds,omitempty"`
	Status     string            `json:"status,omitempty"`
	Scopes     []string          `json:"scopes,omitzero"`
	Attributes apigee.Attributes `json:"attributes,omitzero"`
}

// A trialKey is a key and its app.
type trialKey struct {
	value apigee.Key
	app   apigee.App
}

func randomValue() string { return rand.Text() + rand.Text() }

// createKey takes new random values each time, so that it can be repeated. adjust may be nil.
func (t *trial) createKey(app apigee.App, adjust func(*keyBody)) (trialKey, error) {
	body := keyBody{Key: randomValue(), Secret: randomValue(), Lifetime: strconv.Itoa(int(keyLifetime.Seconds()))}
	if adjust != nil {
		adjust(&body)
	}
	key := trialKey{apigee.Key{Key: sources.NewSecret(body.Key), Secret: sources.NewSecret(body.Secret), Attributes: body.Attributes}, app}
	return key, t.send(http.MethodPost, t.appPath(app, "keys"), nil, body, nil, key.value.Key, key.value.Secret)
}

func (t *trial) newKey(app apigee.App, adjust func(*keyBody)) (key trialKey) {
	t.do(func() (err error) {
		key, err = t.createKey(app, adjust)
		return err
	})
	return key
}

// offerKey is newKey, in a new app, for a key that Apigee may refuse.
func (t *trial) offerKey(adjust func(*keyBody)) (key trialKey, accepted bool) {
	app := t.newApp()
	accepted = !t.refuses(func() (err error) {
		key, err = t.createKey(app, adjust)
		return err
	})
	return key, accepted
}

func (t *trial) readKey(key trialKey) apigee.Key {
	return read(t, "key", func() (*apigee.Key, error) { return t.client.Key(t.ctx, t.ref(key.app), key.value.Key) })
}

func (t *trial) revokeKey(key trialKey) {
	t.do(func() error { return t.client.SetKeyRevoked(t.ctx, t.ref(key.app), key.value, true) })
	t.require(t.readKey(key).Revoked(), "a key that was revoked does not show it")
}

func (t *trial) deleteKey(key trialKey) {
	t.do(func() error {
		if err := t.client.DeleteKey(t.ctx, t.ref(key.app), key.value); !rest.IsMissing(err) {
			return err
		}
		return nil
	})
}

// update is the call with which a job attaches products and sets scopes and attributes.
func (t *trial) update(key trialKey, products ...string) error {
	_, err := t.client.UpdateKey(t.ctx, t.ref(key.app), key.value, products)
	return err
}

func (t *trial) postKey(key trialKey, query url.Values, body any) error {
	return t.send(http.MethodPost, t.appPath(key.app, "keys", key.value.Key.Reveal()), query, body, nil, key.value.Key, key.value.Secret)
}
