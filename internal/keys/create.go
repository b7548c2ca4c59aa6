package keys

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/reason"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// A Draft describes a key to create.
type Draft struct {
	Products, Scopes []string
	Attributes       map[string]string
	Revoked          bool
	// With neither, the key never expires.
	ExpiresAt time.Time
	Lifetime  time.Duration
	// CreatePath takes the second of the two paths that create a developer's key.
	CreatePath bool
}

// Create creates the key without products, revokes it if it is to be revoked,
// and only then attaches its products. If a step fails, no later one runs.
func (e *Editor) Create(ctx context.Context, draft Draft) (Report, error) {
	if err := e.checkDraft(ctx, draft); err != nil {
		return Report{}, err
	}
	if err := e.read(ctx); err != nil {
		return Report{}, err
	}
	if e.key != nil {
		return e.reportFailure(reason.DuplicateKey, "The app has this key already, and it is left as it is. "+
			"Change it with the other keys commands, or delete it first."), nil
	}

	message := "The key is created."
	if e.given.Secret.IsZero() {
		message = "The key is created, with a random secret."
	}
	return e.change(ctx, Created, message, func(ctx context.Context) error { return e.writeDraft(ctx, draft) })
}

func (e *Editor) writeDraft(ctx context.Context, draft Draft) error {
	err := e.create(ctx, apigee.NewKey{
		Attributes: draft.Attributes,
		ExpiresAt:  draft.ExpiresAt,
		Lifetime:   draft.Lifetime,
		CreatePath: draft.CreatePath,
	})
	if rest.Status(err) == http.StatusConflict && e.key == nil {
		hint := cmp.Or(e.holderHint(ctx), "; another app holds it, or it was deleted a moment ago")
		return fmt.Errorf("%w%s", err, hint)
	}
	if err != nil {
		return err
	}

	if draft.Revoked {
		if err := e.setRevoked(ctx, true); err != nil {
			return err
		}
	}

	if len(draft.Products) == 0 {
		return nil
	}
	key := *e.key
	key.Scopes = distinct(draft.Scopes)
	key.Attributes = draft.Attributes
	return e.update(ctx, keyUpdate{key: key, newProducts: distinct(draft.Products)})
}

// create sends key with the given value, and with the given secret or a random one.
func (e *Editor) create(ctx context.Context, key apigee.NewKey) error {
	key.Key = e.given.Key
	key.Secret = e.given.Secret
	if key.Secret.IsZero() {
		key.Secret = randomValue()
	}
	e.createdSecret = key.Secret

	return e.writeAndReadBack(ctx, keyWrite{
		what: "creating the key",
		call: func() error {
			_, err := e.client.CreateKey(ctx, e.app, key)
			return err
		},
		isDone: func(read *apigee.Key) bool {
			if read == nil {
				return false
			}
			// With another secret, it is a key that someone else created meanwhile.
			return read.Secret.IsZero() || read.Secret.Equal(key.Secret)
		},
	})
}

func randomValue() sources.Secret { return sources.NewSecret(rand.Text() + rand.Text()) }

// checkDraft refuses, before any write, a key that could only be made in part.
func (e *Editor) checkDraft(ctx context.Context, draft Draft) error {
	if draft.CreatePath && e.app.Owner.Kind != sources.Developer {
		return errors.New("--create-path is for a developer's key; an AppGroup has only one path")
	}
	record := sources.Record{Name: "key", Key: e.given.Key, Secret: e.given.Secret, Attributes: draft.Attributes}
	if err := validate(ctx, record); err != nil {
		return err
	}

	if _, err := e.loadApp(ctx); err != nil {
		return err
	}
	// Only after a first reply does the client know the server's clock.
	if !draft.ExpiresAt.IsZero() && draft.ExpiresAt.Before(e.client.Now().Add(time.Second)) {
		return errors.New("the time of expiry has passed; nothing was changed")
	}

	allowed, err := e.loadProducts(ctx, draft.Products)
	if err != nil {
		return err
	}
	for _, scope := range draft.Scopes {
		if !slices.Contains(allowed, scope) {
			return fmt.Errorf("none of the key's products has the scope %q; they allow: %s",
				e.scrub(scope), formatList(distinct(allowed)))
		}
	}
	return nil
}

// validate holds a key to the rules that a migration holds it to.
func validate(ctx context.Context, record sources.Record) error {
	source, err := sources.Mapping{}.Apply(oneRecord(record))
	if err != nil {
		return err
	}
	return source.Read(ctx, refuseProblems{})
}

// oneRecord is a source of a single record.
type oneRecord sources.Record

func (r oneRecord) Read(_ context.Context, sink sources.Sink) error {
	return sink.Add(sources.Record(r))
}

// refuseProblems is a sink that fails at a record with a problem.
type refuseProblems struct{}

func (refuseProblems) Warn(sources.Problem) {}

func (refuseProblems) Add(r sources.Record) error {
	if r.Problem != nil {
		return errors.New(r.Problem.Message)
	}
	return nil
}
