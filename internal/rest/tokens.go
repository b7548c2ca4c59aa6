package rest

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/sync/semaphore"

	"github.com/keyhaul/keyhaul/sources"
)

// maxFetches is how often a token source that has worked before is asked before the job stops.
const maxFetches = 5

// A ContextTokenSource is an oauth2.TokenSource that can be cancelled.
type ContextTokenSource interface {
	TokenContext(context.Context) (*oauth2.Token, error)
}

// FetchToken asks source for a token until ctx ends. A source that cannot be cancelled is left to finish alone.
func FetchToken(ctx context.Context, source oauth2.TokenSource) (*oauth2.Token, error) {
	if cancellable, ok := source.(ContextTokenSource); ok {
		return cancellable.TokenContext(ctx)
	}

	type result struct {
		token *oauth2.Token
		err   error
	}
	done := make(chan result, 1)
	go func() {
		token, err := source.Token()
		done <- result{token, err}
	}()
	select {
	case fetched := <-done:
		return fetched.token, fetched.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// FetchSecret is FetchToken for a caller that sends the token itself. It refuses one that cannot be sent.
func FetchSecret(ctx context.Context, source oauth2.TokenSource) (sources.Secret, error) {
	token, err := FetchToken(ctx, source)
	if err != nil {
		return sources.Secret{}, err
	}
	return sources.NewSecret(token.AccessToken), checkToken(token)
}

// A tokenCache shares one bearer token among all workers, and renews it once
// when it runs out or is refused.
type tokenCache struct {
	source oauth2.TokenSource

	// lock guards all below. Unlike a mutex, it lets a waiting worker be cancelled.
	lock    *semaphore.Weighted
	token   sources.Secret
	renewAt time.Time
	// failure is final, so that the other workers do not each ask a dead source again.
	failure error
}

func newTokenCache(source oauth2.TokenSource) *tokenCache {
	return &tokenCache{source: source, lock: semaphore.NewWeighted(1)}
}

func (t *tokenCache) get(ctx context.Context) (sources.Secret, error) {
	if err := t.lock.Acquire(ctx, 1); err != nil {
		return sources.Secret{}, err
	}
	defer t.lock.Release(1)

	expiring := !t.renewAt.IsZero() && time.Now().After(t.renewAt)
	if t.token.IsZero() || expiring {
		t.renew(ctx)
	}
	return t.token, cmp.Or(ctx.Err(), t.failure)
}

// replace renews a refused token, unless another worker has done so already. It reports whether
// to try again, which also holds after a failure or a cancellation: the next get then returns it.
func (t *tokenCache) replace(ctx context.Context, refused sources.Secret) bool {
	if err := t.lock.Acquire(ctx, 1); err != nil {
		return true
	}
	defer t.lock.Release(1)

	if t.token.Equal(refused) {
		t.renew(ctx)
	}
	return cmp.Or(ctx.Err(), t.failure) != nil || !t.token.Equal(refused)
}

func (t *tokenCache) renew(ctx context.Context) {
	if t.failure != nil {
		return
	}
	token, err := t.fetch(ctx)
	if err != nil {
		// One caller's cancellation says nothing about the source.
		if ctx.Err() == nil {
			t.failure = stopf("cannot get an access token: %w", err)
		}
		return
	}

	t.token = sources.NewSecret(token.AccessToken)
	t.renewAt = time.Time{}
	if !token.Expiry.IsZero() {
		margin := min(time.Minute, time.Until(token.Expiry)/4)
		t.renewAt = token.Expiry.Add(-margin)
	}
}

func (t *tokenCache) fetch(ctx context.Context) (*oauth2.Token, error) {
	// A source that has never worked is more likely set up wrongly than down.
	attempts := maxFetches
	if t.token.IsZero() {
		attempts = 1
	}
	token, err := FetchToken(ctx, t.source)
	for attempt := 1; err != nil && attempt < attempts; attempt++ {
		if err := Sleep(ctx, Backoff(attempt)); err != nil {
			return nil, err
		}
		token, err = FetchToken(ctx, t.source)
	}
	if err != nil {
		return nil, err
	}

	return token, checkToken(token)
}

func checkToken(token *oauth2.Token) error {
	if token.AccessToken == "" || !IsVisibleASCII(token.AccessToken) {
		return errors.New("it is empty or holds spaces or line breaks; give the token alone, with no 'Bearer'")
	}
	return nil
}
