package execute

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/keyhaul/keyhaul/internal/apigee"
	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/migrate/internal/model"
	"github.com/keyhaul/keyhaul/migrate/internal/plan"
	"github.com/keyhaul/keyhaul/sources"
)

// errSurprise means that a reply showed the org to be other than the plan expected. Like
// an unclear reply, it calls for a new look and a new plan.
var errSurprise error = surprise{}

type surprise struct{}

func (surprise) Error() string { return "the org did not end up as planned" }

func (surprise) Is(target error) bool { return target == rest.ErrUnclear }

// A finding is what a read shows, beside what a step expects.
type finding int

const (
	asExpected finding = iota
	// notYet may be a write that has been acknowledged and is still to take effect.
	notYet
	changed
)

// Check makes the read that a step stands for, and returns an error unless the org
// is as the step expects. It gives a write that does not show yet lag to do so.
func Check(ctx context.Context, client *apigee.Client, app apigee.AppRef, step plan.Step, lag time.Duration) error {
	deadline := time.Now().Add(lag)
	for attempt := 0; ; attempt++ {
		found, err := look(ctx, client, app, step)
		if err != nil || found == asExpected {
			return err
		}
		if found == changed || time.Now().After(deadline) {
			return errSurprise
		}
		if err := rest.Sleep(ctx, min(rest.Backoff(attempt), lag/2)); err != nil {
			return err
		}
	}
}

func look(ctx context.Context, client *apigee.Client, ref apigee.AppRef, step plan.Step) (finding, error) {
	switch step.Verb {
	case plan.CheckOwner:
		owner, err := client.Owner(ctx, ref.Owner)
		if owner == nil || !owner.Inactive() {
			return notYet, err
		}
	case plan.CheckApp:
		app, err := client.App(ctx, ref)
		if app == nil || isAppMoreOpen(*app, step.App) {
			return notYet, err
		}
	case plan.CheckLifted:
		return lookIfLifted(ctx, client, ref, step.Key)
	case plan.CheckProducts:
		key, err := client.Key(ctx, ref, step.Key.Key)
		if key == nil || !model.ContainsAll(key.Products, step.Key.Products) {
			return notYet, err
		}
	default:
		key, err := client.Key(ctx, ref, step.Key.Key)
		if key == nil || isKeyMoreOpen(*key, step.Key) {
			return notYet, err
		}
		differs := step.Verb == plan.RereadKey && !isSameKey(*key, step.Key)
		if differs || hasFurtherAttribute(*key, step.Key) {
			return changed, nil
		}
	}
	return asExpected, nil
}

func lookIfLifted(ctx context.Context, client *apigee.Client, ref apigee.AppRef, lifted apigee.Key) (finding, error) {
	if lifted.Key.IsZero() {
		app, err := client.App(ctx, ref)
		if app == nil || app.Revoked() {
			return notYet, err
		}
		return asExpected, nil
	}
	key, err := client.Key(ctx, ref, lifted.Key)
	if key == nil || key.Revoked() {
		return notYet, err
	}
	return asExpected, nil
}

// isAppMoreOpen is true of an expected key that does not show, too: the read may lag.
func isAppMoreOpen(app, expected apigee.App) bool {
	if expected.Revoked() && !app.Revoked() {
		return true
	}
	findKey := app.KeyFinder()
	return slices.ContainsFunc(expected.Keys, func(expected apigee.Key) bool {
		key := findKey(expected.Key)
		return key == nil || isKeyMoreOpen(*key, expected)
	})
}

func isKeyMoreOpen(key, expected apigee.Key) bool {
	// A key with no scopes has all those of its products.
	hasLostScopes := len(expected.Scopes) > 0 && len(key.Scopes) == 0
	isNotRevoked := expected.Revoked() && !key.Revoked()
	if hasLostScopes || isNotRevoked {
		return true
	}
	return slices.ContainsFunc(key.Products, func(grant apigee.Grant) bool {
		return grant.Status == sources.Approved && expected.Grant(grant.Product) != sources.Approved
	})
}

// hasFurtherAttribute reports whether someone has added one, which an update as planned would drop.
func hasFurtherAttribute(key, expected apigee.Key) bool {
	for name := range key.Attributes {
		if _, isExpected := expected.Attributes[name]; !isExpected {
			return true
		}
	}
	return false
}

func isSameKey(a, b apigee.Key) bool {
	sameAccess := a.Revoked() == b.Revoked() && model.SameSet(a.Products, b.Products) && model.SameSet(a.Scopes, b.Scopes)
	sameCredential := a.Secret.Equal(b.Secret) && a.ExpiresAt == b.ExpiresAt
	return sameAccess && sameCredential && maps.Equal(a.Attributes, b.Attributes)
}
