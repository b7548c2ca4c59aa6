package rest

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/oauth2"
)

// slowTokens cannot be cancelled.
type slowTokens struct{}

func (slowTokens) Token() (*oauth2.Token, error) {
	time.Sleep(time.Minute)
	return &oauth2.Token{AccessToken: "token"}, nil
}

func TestCancellationEndsTheWaitForAToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &fakeServer{answer: always(200, "{}")}
		client := server.connect(t)
		client.tokens = newTokenCache(slowTokens{})
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)

		var callers sync.WaitGroup
		for _, method := range []string{"GET", "POST", "GET"} {
			callers.Go(func() {
				_, err := client.Call(ctx, Request{Method: method})
				if took := time.Since(server.start); !errors.Is(err, context.Canceled) || took != time.Second {
					t.Errorf("a %s got %v after %s", method, err, took)
				}
			})
		}
		callers.Wait()

		if err := plainRead(t.Context(), client); err != nil {
			t.Errorf("a later call got %v", err)
		}
	})
}
