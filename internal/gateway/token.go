package gateway

import (
	"context"
	"fmt"

	"golang.org/x/oauth2"

	"github.com/keyhaul/keyhaul/internal/rest"
	"github.com/keyhaul/keyhaul/sources"
)

// BearerTokens are the source's own tokens, for a Live that RenewsToken. They are nil if it has none.
func (s Settings) BearerTokens() oauth2.TokenSource {
	if s.Tokens == nil && !s.Token.IsZero() {
		return rest.FixedToken(s.Token)
	}
	return s.Tokens
}

// Open is New for any Settings: it also serves a gateway that takes only a fixed token. It makes no call.
func (l Live) Open(s Settings) (sources.Source, error) {
	source, err := l.New(s)
	if err != nil || s.Tokens == nil || l.RenewsToken {
		return source, err
	}
	return oneTokenSource{live: l, settings: s}, nil
}

// A oneTokenSource fetches its token when it is read, so that the token is fresh and the wait can be cancelled.
type oneTokenSource struct {
	live     Live
	settings Settings
}

func (o oneTokenSource) Read(ctx context.Context, sink sources.Sink) error {
	token, err := rest.FetchSecret(ctx, o.settings.Tokens)
	if err != nil {
		return fmt.Errorf("%s: cannot get an access token: %w", o.live.Prefix, err)
	}
	o.settings.Token = token
	source, err := o.live.New(o.settings)
	if err != nil {
		return err
	}
	return source.Read(ctx, sink)
}
