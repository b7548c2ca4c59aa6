package rest

import (
	"errors"
	"sync"
	"time"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/sources"
)

// maxFetches is how often a token source that has worked before is asked before the job stops.
const maxFetches = 5

// A tokenCache shares one bearer token among all workers, and renews it once
// when it runs out or is refused.
type tokenCache struct {
	source oauth2.TokenSource

	mu      sync.Mutex
	token   sources.Secret
	renewAt time.Time
	// failure is final, so that the other workers do not each ask a dead source again.
	failure error
}

func (t *tokenCache) get() (sources.Secret, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	expiring := !t.renewAt.IsZero() && time.Now().After(t.renewAt)
	if t.token.IsZero() || expiring {
		t.renew()
	}
	return t.token, t.failure
}

// replace renews a refused token, unless another worker has done so already. It reports
// whether to try again, which also holds after a failure: the next get then returns it.
func (t *tokenCache) replace(refused sources.Secret) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token.Equal(refused) {
		t.renew()
	}
	return t.failure != nil || !t.token.Equal(refused)
}

func (t *tokenCache) renew() {
	if t.failure != nil {
		return
	}
	token, err := t.fetch()
	if err != nil {
		t.failure = stopf("cannot get an access token: %w", err)
		return
	}

	t.token = sources.NewSecret(token.AccessToken)
	t.renewAt = time.Time{}
	if !token.Expiry.IsZero() {
		margin := min(time.Minute, time.Until(token.Expiry)/4)
		t.renewAt = token.Expiry.Add(-margin)
	}
}

func (t *tokenCache) fetch() (*oauth2.Token, error) {
	// A source that has never worked is more likely set up wrongly than down.
	attempts := maxFetches
	if t.token.IsZero() {
		attempts = 1
	}
	token, err := t.source.Token()
	for attempt := 1; err != nil && attempt < attempts; attempt++ {
		time.Sleep(Backoff(attempt))
		token, err = t.source.Token()
	}
	if err != nil {
		return nil, err
	}

	if token.AccessToken == "" || !IsVisibleASCII(token.AccessToken) {
		return nil, errors.New("it is empty or holds spaces or line breaks; give the token alone, with no 'Bearer'")
	}
	return token, nil
}
