package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/apigee/write"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

const (
	// maxTries is how often a call with no clear reply is sent.
	maxTries = 8
	// keyLifetime bounds what a killed run leaves behind.
	keyLifetime = 10 * time.Minute
	// A read is repeated at this interval, for up to maxReadLag, until it shows a write.
	pollInterval = 200 * time.Millisecond
	maxReadLag   = 10 * time.Second
	// An action that does not show within actionLag is sent again, up to maxActions times in all.
	actionLag  = 2 * time.Second
	maxActions = 5
)

// retry repeats a call, which must be safe to repeat, until its reply is clear.
func retry(ctx context.Context, client *apigee.Client, call func() error) error {
	// Unlike a write, a read waits out an outage, which would otherwise use up the tries.
	awaitOrg := func() error {
		_, err := client.Call(ctx, rest.Request{Path: absentDeveloper})
		if rest.IsStop(err) {
			return err
		}
		return ctx.Err()
	}
	return write.Loop{Write: call, Retry: write.UpTo(ctx, maxTries), Look: awaitOrg}.Run()
}

// A sandbox is where one probe works: in apps of its own, under a throwaway owner.
//
// It keeps the first error, so that a probe reads as a plain list of steps. After that error
// a method with no error result does nothing and gives zero values, and the probe's answer is dropped.
// A method that returns an error makes one try, and is for use inside do or refuses.
type sandbox struct {
	ctx    context.Context
	client *apigee.Client
	owner  apigee.OwnerRef
	// report holds the answers of earlier probes.
	report *Report
	err    error
}

// do makes a call that is safe to repeat.
func (s *sandbox) do(call func() error) {
	if s.err == nil {
		s.err = retry(s.ctx, s.client, call)
	}
}

// refuses is do for a call that Apigee may say no to.
func (s *sandbox) refuses(call func() error) bool {
	wasRefused := false
	s.do(func() error {
		err := call()
		wasRefused = refusesContent(err)
		if wasRefused {
			return nil
		}
		return err
	})
	return wasRefused
}

// refusesContent reports whether err is a clear no to what was sent, and not to who sent it or where.
func refusesContent(err error) bool {
	switch rest.Status(err) {
	case http.StatusBadRequest, http.StatusConflict, http.StatusPreconditionFailed, http.StatusUnprocessableEntity:
		return rest.IsRefusal(err)
	}
	return false
}

// require fails the probe if what it builds on is not so.
func (s *sandbox) require(condition bool, otherwise string) {
	if s.err == nil && !condition {
		s.err = errors.New(otherwise)
	}
}

// skip ends the probe without a failure, since this org gives it nothing to work with.
func (s *sandbox) skip(why string) {
	if s.err == nil {
		s.err = notPossible(why)
	}
}

// await repeats a read until it shows what was written, and reports whether it did in time.
func (s *sandbox) await(limit time.Duration, shows func() bool) bool {
	deadline := time.Now().Add(limit)
	for !shows() {
		if s.err != nil || time.Now().After(deadline) {
			return false
		}
		s.err = rest.Sleep(s.ctx, pollInterval)
	}
	return true
}

// act sets a status, and fails the probe unless a read shows it. Apigee may acknowledge
// an action before it takes effect, or without that.
func (s *sandbox) act(what string, send func() error, shows func() bool) {
	for range maxActions {
		s.do(func() error { return ignoreNoEffect(send()) })
		shown := s.await(actionLag, shows)
		if shown || s.err != nil {
			return
		}
	}
	s.require(false, what+" does not show it")
}

// ignoreNoEffect is for a caller that reads the status itself.
func ignoreNoEffect(err error) error {
	// An AppGroup's action may be answered with a 400 and be applied all the same.
	mayComeLate := rest.IsRefusal(err) && rest.InDoubt(err)
	if mayComeLate || errors.Is(err, apigee.ErrNoEffect) {
		return nil
	}
	return err
}

// mustRead reads a thing that the probe has made.
func mustRead[T any](s *sandbox, what string, get func() (*T, error)) T {
	var found *T
	s.do(func() (err error) {
		found, err = get()
		return err
	})
	s.require(found != nil, "a throwaway "+what+" has gone; is another doctor --write running?")
	if found == nil {
		var zero T
		return zero
	}
	return *found
}

// get and post make calls that the client would not make.
func (s *sandbox) get(path string, query url.Values, reply any) error {
	return s.client.JSON(s.ctx, rest.Request{Path: path, Query: query}, reply)
}

// post sends an action if body is nil.
func (s *sandbox) post(path string, query url.Values, body any, hide ...sources.Secret) error {
	req := rest.Request{Method: http.MethodPost, Path: path, Query: query, Hide: hide}
	if body != nil {
		req.Body = func() (any, error) { return body, nil }
	}
	return s.client.JSON(s.ctx, req, nil)
}

func (s *sandbox) appsPath() string {
	if s.owner.Kind == sources.AppGroup {
		return rest.Path("appgroups", s.owner.Name, "apps")
	}
	return rest.Path("developers", s.owner.Name, "apps")
}

func (s *sandbox) appPath(name string, below ...string) string {
	return s.appsPath() + rest.Path(name) + rest.Path(below...)
}

func (s *sandbox) ref(app apigee.App) apigee.AppRef {
	return apigee.AppRef{Owner: s.owner, Name: app.Name}
}

// createApp takes a new name each time, so that it can be repeated.
func (s *sandbox) createApp(suffix string, attributes apigee.Attributes) (apigee.App, error) {
	app := apigee.App{Name: appPrefix + randomWord() + suffix, Attributes: attributes}
	created, err := s.client.CreateApp(s.ctx, s.ref(app), app)
	created.Name = app.Name
	return created, err
}

func (s *sandbox) newApp() (app apigee.App) {
	s.do(func() (err error) {
		app, err = s.createApp("", nil)
		return err
	})
	return app
}

func (s *sandbox) readApp(app apigee.App) apigee.App {
	return mustRead(s, "app", func() (*apigee.App, error) { return s.client.App(s.ctx, s.ref(app)) })
}

func (s *sandbox) revokeApp(app apigee.App) {
	s.act("an app that was revoked",
		func() error { return s.client.SetAppRevoked(s.ctx, s.ref(app), true) },
		func() bool { return s.readApp(app).Revoked() })
}

func (s *sandbox) setOwnerInactive(inactive bool) {
	read := func() (*apigee.Owner, error) { return s.client.Owner(s.ctx, s.owner) }
	s.act("an owner whose status was set",
		func() error { return s.client.SetOwnerInactive(s.ctx, s.owner, inactive) },
		func() bool { return mustRead(s, "owner", read).Inactive() == inactive })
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

// A throwawayKey is a key and its app.
type throwawayKey struct {
	value apigee.Key
	app   apigee.App
}

func randomValue() string { return rand.Text() + rand.Text() }

func sampleAttributes(count int) apigee.Attributes {
	attributes := apigee.Attributes{}
	for i := range count {
		attributes[fmt.Sprint("trial", i)] = marker
	}
	return attributes
}

func withOneAttribute(body *keyBody) { body.Attributes = sampleAttributes(1) }

// createKey takes new random values each time, so that it can be repeated. adjust may be nil.
func (s *sandbox) createKey(app apigee.App, adjust func(*keyBody)) (throwawayKey, error) {
	body := keyBody{Key: randomValue(), Secret: randomValue(), Lifetime: strconv.Itoa(int(keyLifetime.Seconds()))}
	if adjust != nil {
		adjust(&body)
	}
	value := apigee.Key{
		Key:        sources.NewSecret(body.Key),
		Secret:     sources.NewSecret(body.Secret),
		Attributes: body.Attributes,
	}
	err := s.post(s.appPath(app.Name, "keys"), nil, body, value.Key, value.Secret)
	return throwawayKey{value: value, app: app}, err
}

func (s *sandbox) newKey(app apigee.App, adjust func(*keyBody)) (key throwawayKey) {
	s.do(func() (err error) {
		key, err = s.createKey(app, adjust)
		return err
	})
	return key
}

// offerKey is newKey, in a new app, for a key that Apigee may refuse.
func (s *sandbox) offerKey(adjust func(*keyBody)) (key throwawayKey, accepted bool) {
	app := s.newApp()
	wasRefused := s.refuses(func() (err error) {
		key, err = s.createKey(app, adjust)
		return err
	})
	return key, !wasRefused
}

func (s *sandbox) readKey(key throwawayKey) apigee.Key {
	return mustRead(s, "key", func() (*apigee.Key, error) { return s.client.Key(s.ctx, s.ref(key.app), key.value.Key) })
}

func (s *sandbox) revokeKey(key throwawayKey) {
	s.act("a key that was revoked",
		func() error { return s.client.SetKeyRevoked(s.ctx, s.ref(key.app), key.value, true) },
		func() bool { return s.readKey(key).Revoked() })
}

func (s *sandbox) deleteKey(key throwawayKey) {
	s.do(func() error { return rest.IgnoreMissing(s.client.DeleteKey(s.ctx, s.ref(key.app), key.value)) })
}

// updateKey is the call with which a job attaches products and sets scopes and attributes.
func (s *sandbox) updateKey(key throwawayKey, products ...string) error {
	_, err := s.client.UpdateKey(s.ctx, s.ref(key.app), key.value, products)
	return err
}

func (s *sandbox) postKey(key throwawayKey, query url.Values, body any) error {
	path := s.appPath(key.app.Name, "keys", key.value.Key.Reveal())
	return s.post(path, query, body, key.value.Key, key.value.Secret)
}
