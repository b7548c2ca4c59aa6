package rest

import (
	"errors"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/sources"
)

// A tokenCache shares one bearer token among all workers, and renews it once
// when it runs out or is refused.
type tokenCache struct {
	source oauth2.TokenSource

	mu      sync.Mutex
	token   sources.Secret
	renewAt time.Time
	failure error
}

func (t *tokenCache) get() (sources.Secret, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token.IsZero() || !t.renewAt.IsZero() && time.Now().After(t.renewAt) {
		t.fetch()
	}
	return t.token, t.failure
}

// replace reports whether there is a token other than the refused one to try.
func (t *tokenCache) replace(refused sources.Secret) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token.Equal(refused) {
		t.fetch()
	}
	return t.failure != nil || !t.token.Equal(refused)
}

func (t *tokenCache) fetch() {
	if t.failure != nil {
		return
	}
	token, err := t.source.Token()
	// A source that has worked before gets the benefit of the doubt.
	for attempt := 1; err != nil && !t.token.IsZero() && attempt < 5; attempt++ {
		time.Sleep(Backoff(attempt))
		token, err = t.source.Token()
	}
	if err == nil && (token.AccessToken == "" || strings.ContainsFunc(token.AccessToken, notInToken)) {
		err = errors.New("it is empty or holds spaces or line breaks; give the token alone, with no 'Bearer'")
	}
	if err != nil {
		t.failure = stop("cannot get an access token: %w", err)
		return
	}
	t.token, t.renewAt = sources.NewSecret(token.AccessToken), time.Time{}
	if !token.Expiry.IsZero() {
		t.renewAt = token.Expiry.Add(-min(time.Minute, time.Until(token.Expiry)/4))
	}
}

func notInToken(r rune) bool { return r <= ' ' || r > '~' }
